"""Takes a cut that may not roll free down to its track, and brings the rest of the train back before the crest."""

from link.telegrams.model import Job, Limit, LimitKind
from wayside.dispatch.crest.bowl_trips import BowlTrips
from wayside.dispatch.crest.pushing import Pushing
from wayside.dispatch.model import Engine, Move, MoveKind
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.running import Running
from wayside.dispatch.states import Outcome
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.events.messages import Refusal
from wayside.hump.model import SetDown
from wayside.interface import RequestKind
from wayside.safety.humping_check import SHORTEST_SEEN_M
from wayside.tasks.holding import Intent
from yard.norms.skid import GUARD_SHOE_BEFORE_END_M


class SettingDown:
    def __init__(self, station: Station, trips: Trips, running: Running, pushing: Pushing, bowl: BowlTrips) -> None:
        self._station, self._trips, self._running = station, trips, running
        self._pushing, self._bowl_trips = pushing, bowl

    def _wanted(self, engine: Engine) -> SetDown:
        if self._pushing.output.set_down is None:
            raise Refusal("no-set-down", locomotive=engine.name)
        return self._pushing.output.set_down

    def connect_air(self, now_s: float, engine: Engine) -> Outcome | None:
        engine.give(Job.STAND)
        if self._pushing.output.set_down is None:
            return Outcome.CALLED_OFF if self._station.staff_done(engine) else None
        kind = None if engine.own_train.air_brakes else RequestKind.CONNECT_AIR
        return Outcome.DONE if engine.at_rest and self._station.staff_done(engine, kind) else None

    def await_descent(self, now_s: float, engine: Engine) -> Outcome | None:
        station, holding, push, wanted = self._station, engine.placed, engine.own_push, self._pushing.output.set_down
        if not (engine.at_rest and station.staff_done(engine)):
            return None
        if wanted is None:
            self._bowl_trips.give_back(push)
            return Outcome.CALLED_OFF
        mark_m = self._place_m(engine, wanted)
        if mark_m is None or not self._bowl_trips.borrow(engine, push, wanted.track):
            return None
        way, descent = self._trips.over_crest(push.way, wanted.track), station.topology.descents[wanted.track]
        mark_m += (way.crest_m or 0.0) + descent.track_start_m - descent.crest_m
        station.keeper.continue_on(holding, way)
        end_m = mark_m + TUNING.cut_short_of_wagons_m / 2
        self._pushing.step_aside(engine, Move(MoveKind.INTO_BOWL, way, holding.rear_m, end_m, mark_m))
        station.log.event("set-down-began", locomotive=engine.name, cut=wanted.cut, bowl_track=wanted.track)
        return Outcome.DONE

    def _place_m(self, engine: Engine, wanted: SetDown) -> float | None:
        """How far into the track the cut's front goes: near what stands there, which leaves room for later cuts."""
        station, train = self._station, engine.own_train
        track, free_m = station.graph.bowl_tracks[wanted.track], station.field.seen.free_m.get(wanted.track)
        least_m = sum(wagon.length_m for wagon in train.wagons[train.gone :][: wanted.wagons]) + TUNING.inside_m
        if free_m is None or (station.hump is not None and station.hump.rolling):
            return None
        room_m = free_m - TUNING.cut_short_of_wagons_m
        if room_m < least_m and free_m < track.length_m - SHORTEST_SEEN_M:
            station.staff_done(engine, RequestKind.CLEAR_TRACK, track.id)
            return None
        return min(room_m, max(track.length_m - GUARD_SHOE_BEFORE_END_M - TUNING.inside_m, least_m))

    def go_down(self, now_s: float, engine: Engine) -> Outcome | None:
        station, down, number = self._station, engine.moves[0], self._wanted(engine).track
        sections = frozenset(station.topology.track_sections[station.graph.bowl_tracks[number].id])
        locked = self._bowl_trips.borrow(engine, engine.own_push, number) and not self._running.lacks_consent(engine)
        engine.intent = Intent(Limit(down.end_m, LimitKind.WAGONS), down.end_m if locked else 0.0, sections, down.end_m)
        if station.hump is not None and station.hump.way_misleads:
            # The blades under it have not moved, so the way that it came is the one way known to be whole.
            engine.give(Job.STAND)
            if not engine.at_rest:
                return None
            self._running.end(engine)
            self._turn_back(engine)
            return Outcome.CALLED_OFF
        if not self._running.arrived(engine, down):
            self._running.drive(engine, down, Job.RUN)
            return None
        self._running.end(engine)
        return Outcome.DONE

    def detach(self, now_s: float, engine: Engine) -> Outcome | None:
        train, holding, wanted = engine.own_train, engine.placed, self._wanted(engine)
        track = self._station.graph.bowl_tracks[wanted.track].id
        if not (engine.at_rest and self._station.staff_done(engine, RequestKind.DETACH, track, wanted.wagons)):
            return None
        train.gone += wanted.wagons
        holding.wagons_m = train.length_m
        self._turn_back(engine)
        return Outcome.DONE

    def _turn_back(self, engine: Engine) -> None:
        holding, push = engine.placed, engine.own_push
        self._running.release_route(push)
        way = holding.way.reversed()
        signal_m = way.length_m - push.end_m
        mark_m = min(signal_m + holding.length_m + TUNING.before_signal_m, way.length_m - 1.0)
        end_m = min(mark_m + TUNING.inside_m, way.length_m)
        self._pushing.step_aside(engine, Move(MoveKind.OUT_OF_BOWL, way, 0.0, end_m, mark_m, signal_m))

    def come_back(self, now_s: float, engine: Engine) -> Outcome | None:
        station, back = self._station, engine.moves[0]
        self._running.advance(now_s, engine, back)
        if not self._running.arrived(engine, back):
            self._running.drive(engine, back, Job.RUN)
            return None
        self._bowl_trips.give_back(engine.own_push)
        is_detached = engine.own_train.gone > self._pushing.gone_at_load + self._pushing.output.wagons_gone
        if station.hump is not None and is_detached:
            station.hump.set_down_done()
            station.log.event("set-down-ended", locomotive=engine.name)
        self._pushing.resume(engine)
        return Outcome.DONE

    def bleed_air(self, now_s: float, engine: Engine) -> Outcome | None:
        if self._pushing.output.set_down is not None:
            return Outcome.NO_HUMP_CUT if self._station.staff_done(engine) else None
        kind = RequestKind.BLEED_AIR if engine.own_train.air_brakes and engine.own_train.left else None
        return Outcome.DONE if self._station.staff_done(engine, kind) else None
