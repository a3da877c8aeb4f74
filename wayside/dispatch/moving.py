"""The steps of a trip: finding a way, setting out on each of its moves, and running."""

from link.telegrams.model import Job
from wayside.dispatch.crest.bowl_trips import BowlTrips
from wayside.dispatch.model import Engine, Move, MoveKind
from wayside.dispatch.planning.choosing import Planning
from wayside.dispatch.planning.holding import check_own_track
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.running import Running
from wayside.dispatch.states import Cue, Outcome
from wayside.dispatch.station import Station
from wayside.dispatch.wagons import tail_from_m
from wayside.events.messages import Refusal
from wayside.interface import RequestKind
from wayside.tasks.holding import Holding
from wayside.track.way import Way


class Moving:
    def __init__(self, station: Station, trips: Trips, planning: Planning, running: Running, bowl: BowlTrips) -> None:
        self._station, self._trips, self._planning = station, trips, planning
        self._running, self._bowl_trips = running, bowl

    def find_way(self, now_s: float, engine: Engine) -> Outcome | None:
        engine.give(Job.STAND)
        if not engine.at_rest:
            return None
        if not engine.start_toward:
            self._planning.plan(now_s, engine)
            return None
        if engine.on_shoes:
            return None if engine.latched else self._free_for_start(engine)
        holding, position = engine.placed, engine.report.position if engine.report else None
        if position is None or not position.facing:
            return None
        along = position.facing * engine.start_toward * (holding.way.path.direction_on(position.element) or 1)
        way = holding.way if along > 0 else holding.way.reversed()
        engine.moves, engine.start_toward = [Move(MoveKind.ON_SIGNALS, way, 0.0, way.length_m)], 0
        return Outcome.NEW_ORDERS

    def _free_for_start(self, engine: Engine) -> Outcome:
        try:
            check_own_track(self._station, engine)
        except Refusal as refusal:
            self._planning.refuse(engine, refusal)
        else:
            self._station.log.clear("cannot-hold", engine.address)
            self._station.staff_done(engine, RequestKind.UNSECURE, engine.own_train.track)
        return Outcome.NEW_ORDERS

    def set_out(self, now_s: float, engine: Engine) -> Outcome | None:
        station, move = self._station, engine.moves[0]
        if not engine.at_rest:
            engine.give(Job.STAND)
            return None
        if not station.staff_done(engine) or _air_work(engine):
            return Outcome.NEEDS_STAFF
        if move.kind is MoveKind.LEAVE:
            _start_beyond_crest(engine.placed, move)
        if not self._running.begin(engine, move):
            engine.cue(Cue.HALT)
            return None
        station.log.event("movement-began", locomotive=engine.name, section=station.whereabouts(engine))
        return Outcome.DONE

    def change_air(self, now_s: float, engine: Engine) -> Outcome | None:
        return Outcome.DONE if self._station.staff_done(engine, _air_work(engine)) else None

    def run(self, now_s: float, engine: Engine) -> Outcome | None:
        move = engine.moves[0]
        if not self._running.arrived(engine, move):
            self._bowl_trips.advance(now_s, engine, move)
            self._running.drive(engine, move, Job.RUN)
            return None
        self._bowl_trips.give_back(move)
        self._running.end(engine)
        if not engine.moves:
            if engine.destination and self._trips.is_at(engine, engine.destination):
                engine.destination = None
            self._station.log.event("movement-ended", locomotive=engine.name, section=self._station.whereabouts(engine))
        return Outcome.DONE

    def follow_signals(self, now_s: float, engine: Engine) -> None:
        holding, move = engine.placed, engine.moves[0]
        intent = self._running.follow_signals(engine, move)
        beside = self._trips.ends.train_beside(holding)
        if beside is not None and beside[1] > 0:
            intent.wagons_from_m = tail_from_m(self._station, holding, beside[0])
            if not intent.wagons_sections:
                intent.end = holding.way.limit_at(max(intent.wagons_from_m, holding.head_m))
        self._running.drive(engine, move, Job.RUN)


def _air_work(engine: Engine) -> RequestKind | None:
    """The locomotive alone cannot hold wagons on the way down the hump, and cuts roll only with their air bled."""
    train = engine.train
    if train is None or not train.coupled:
        return None
    if train.air_brakes:
        return RequestKind.BLEED_AIR if engine.moves[0].kind is MoveKind.PUSH else None
    return RequestKind.CONNECT_AIR if any(move.bowl_track for move in engine.moves) else None


def _start_beyond_crest(holding: Holding, move: Move) -> None:
    """The way out was planned from the crest, and the locomotive may have stopped past its element."""
    under = [leg.reversed() for leg in reversed(holding.way.legs_between(0.0, holding.head_m + 20.0))]
    if move.way.legs[0] in under[1:]:
        way = Way(move.way.topology, [*under[: under.index(move.way.legs[0])], *move.way.legs])
        shift_m = way.length_m - move.way.length_m
        move.way, move.end_m = way, move.end_m + shift_m
        move.mark_m, move.clear_m = (None if at_m is None else at_m + shift_m for at_m in (move.mark_m, move.clear_m))
