"""The steps of taking wagons and of leaving them."""

from link.telegrams.model import Job
from wayside.dispatch.crest.bowl_trips import BowlTrips
from wayside.dispatch.model import Engine, Train
from wayside.dispatch.planning.arrivals import Arrivals
from wayside.dispatch.running import Running
from wayside.dispatch.states import Outcome
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.interface import RequestKind
from wayside.tasks.holding import Holding
from wayside.tasks.tuning import TUNING as ZONES
from wayside.track.topology import NEAR_M


def tail_from_m(station: Station, holding: Holding, train: Train) -> float:
    """The nearest that a waiting train can begin. Only its declared length is known, and roughly where heads stop."""
    end_m = holding.way.path.distance_of_place(station.graph.tracks[train.track].spans[-1].end)
    gap_m = station.settings.head_gap_m + (train.head_gap_m or 0.0)
    return 0.0 if end_m is None else end_m - gap_m - train.length_m * (1 + ZONES.length_doubt)


class Wagons:
    def __init__(self, station: Station, arrivals: Arrivals, running: Running, bowl_trips: BowlTrips) -> None:
        self._station, self._arrivals, self._running, self._bowl_trips = station, arrivals, running, bowl_trips

    def couple(self, now_s: float, engine: Engine) -> Outcome | None:
        station, holding, train, move = self._station, engine.placed, engine.own_train, engine.moves[0]
        if engine.job is Job.COUPLE and engine.at_rest:
            if engine.report is not None and engine.report.wagons_side:
                self.take_as_coupled(engine)
                self._running.end(engine)
                return Outcome.DONE
            if holding.head_m > move.end_m - TUNING.track_end_m - 2 * holding.bound_m:
                station.log.incident("train-not-found", engine.address, locomotive=engine.name, track=train.track)
                engine.cancel_work()
                return None
        intent = self._bowl_trips.advance(now_s, engine, move)
        if not intent.wagons_sections:
            intent.wagons_from_m = tail_from_m(station, holding, train)
            intent.wagons_sections = frozenset(station.topology.track_sections[train.track])
        if engine.job is not Job.COUPLE and holding.ahead.at_m < move.end_m - NEAR_M:
            station.keeper.refresh(now_s, holding, intent)
        reaches = holding.ahead.at_m >= move.end_m - NEAR_M or engine.job is Job.COUPLE
        self._running.drive(engine, move, Job.COUPLE if reaches else Job.RUN)
        return None

    def take_as_coupled(self, engine: Engine) -> None:
        """Wagons met far from where the train must end are not that train."""
        station, holding, train = self._station, engine.placed, engine.own_train
        if holding.head_m < tail_from_m(station, holding, train) - TUNING.stray_m:
            station.log.alarm("unknown-wagons", engine.address, locomotive=engine.name)
            engine.unknown_wagons, engine.working, engine.train = True, False, None
            train.locomotive, train.to_hump = None, False
            return
        train.coupled = True
        holding.wagons_m, holding.wagons_ahead = train.length_m, True
        station.log.event("train-coupled", locomotive=engine.name, train=train.listed.name, track=train.track)

    def unsecure(self, now_s: float, engine: Engine) -> None:
        """The confirmation brings the new orders. A locomotive that is latched may have a fault in its brake."""
        engine.give(Job.STAND)
        if not engine.latched:
            self._station.staff_done(engine, RequestKind.UNSECURE, engine.own_train.track)

    def uncouple(self, now_s: float, engine: Engine) -> Outcome | None:
        engine.give(Job.STAND)
        place, wagons = self._arrivals.place_of(engine), engine.own_train.left
        if place is None:
            return Outcome.DONE if self._station.staff_done(engine) else None
        if not self._station.staff_done(engine, RequestKind.DETACH, place[0], wagons):
            return None
        self._arrivals.leave_wagons(engine, *place)
        return Outcome.DONE
