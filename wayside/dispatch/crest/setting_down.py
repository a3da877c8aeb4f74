"""Takes a cut that may not roll free down to its track, and brings the rest of the train back before the crest."""

from link.telegrams.model import Job, Limit, LimitKind
from wayside.dispatch.crest.humping import Humping
from wayside.dispatch.model import Engine, Move, MoveKind, Stage
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.running import Running
from wayside.dispatch.station import Station
from wayside.hump.model import HumpRefusal, SetDown
from wayside.interface import RequestKind
from wayside.safety.humping_check import SHORTEST_SEEN_M
from wayside.tasks.holding import Intent
from yard.norms.skid import GUARD_SHOE_BEFORE_END_M

STAGES = frozenset({Stage.CONNECTING_AIR, Stage.SETTING_DOWN, Stage.DETACHING, Stage.LEAVING_BOWL, Stage.BLEEDING_AIR})
_SHORT_OF_WAGONS_M = 8.0
_INSIDE_M = 15.0
_BEFORE_SIGNAL_M = 25.0


class SettingDown:
    def __init__(self, station: Station, trips: Trips, running: Running, humping: Humping) -> None:
        self._station, self._trips, self._running, self._humping = station, trips, running, humping

    def step(self, now_s: float, engine: Engine, push: Move) -> None:
        stage = engine.stage
        if stage is Stage.CONNECTING_AIR:
            self._prepare(engine, push)
        elif stage is Stage.SETTING_DOWN:
            self._go_down(engine, engine.moves[0])
        elif stage is Stage.DETACHING:
            self._detach(engine, push)
        elif stage is Stage.LEAVING_BOWL:
            self._come_back(now_s, engine, engine.moves[0], push)
        elif self._humping.output.set_down is not None:
            engine.stage = Stage.CONNECTING_AIR if self._done(engine, None) else stage
        elif self._done(engine, RequestKind.BLEED_AIR):
            engine.stage = Stage.NONE
        if engine.stage is not stage:
            self._station.revision += 1
            self._humping.check_route()

    def _done(self, engine: Engine, kind: RequestKind | None, wagons: int = 0, bowl_track: int | None = None) -> bool:
        """Asks ground staff once, and tells when they have confirmed. With no kind it only waits for them."""
        station = self._station
        if engine.request is None and kind is not None:
            track = None if bowl_track is None else station.graph.bowl_tracks[bowl_track].id
            engine.request = station.requests.make(kind, engine.address, track, bowl_track, wagons)
            station.revision += 1
        if station.requests.is_open(engine.request):
            return False
        engine.request = None
        return True

    def _prepare(self, engine: Engine, push: Move) -> None:
        station, train, holding, wanted = self._station, engine.train, engine.holding, self._humping.output.set_down
        assert train is not None and holding is not None and station.hump is not None
        engine.give(Job.STAND)
        if wanted is None:
            if self._done(engine, None):
                engine.stage = Stage.BLEEDING_AIR if train.air_brakes else Stage.NONE
            return
        if not engine.at_rest or not self._done(engine, None if train.air_brakes else RequestKind.CONNECT_AIR):
            return
        mark_m = self._place_m(engine, wanted)
        try:
            if mark_m is None or not station.hump.borrow_route(wanted.track):
                return
        except HumpRefusal as refusal:
            station.log.alarm("hump-refused", engine.address, train=train.listed.name, reason=str(refusal))
            return
        station.log.clear("hump-refused", engine.address)
        way = self._trips.over_crest(push.way, wanted.track)
        descent = station.topology.descents[wanted.track]
        mark_m += (way.crest_m or 0.0) + descent.track_start_m - descent.crest_m
        down = Move(MoveKind.INTO_BOWL, way, holding.rear_m, mark_m + _SHORT_OF_WAGONS_M / 2, mark_m, rank=push.rank)
        station.keeper.continue_on(holding, way)
        push.active = False
        engine.moves.insert(0, down)
        self._running.begin(engine, down)
        engine.stage = Stage.SETTING_DOWN
        station.log.event("set-down-began", locomotive=engine.name, cut=wanted.cut, bowl_track=wanted.track)

    def _place_m(self, engine: Engine, wanted: SetDown) -> float | None:
        """How far into the track the cut's front goes: near what stands there, which leaves room for later cuts."""
        station, train = self._station, engine.train
        assert train is not None
        track, free_m = station.graph.bowl_tracks[wanted.track], station.field.seen.free_m.get(wanted.track)
        least_m = sum(wagon.length_m for wagon in train.wagons[train.gone :][: wanted.wagons]) + _INSIDE_M
        if free_m is None or (station.hump is not None and station.hump.rolling):
            return None
        if free_m - _SHORT_OF_WAGONS_M < least_m and free_m < track.length_m - SHORTEST_SEEN_M:
            self._done(engine, RequestKind.CLEAR_TRACK, bowl_track=wanted.track)
            return None
        before_shoe_m = max(track.length_m - GUARD_SHOE_BEFORE_END_M - _INSIDE_M, least_m)
        return min(free_m - _SHORT_OF_WAGONS_M, before_shoe_m)

    def _go_down(self, engine: Engine, down: Move) -> None:
        station, wanted = self._station, self._humping.output.set_down
        assert wanted is not None and station.hump is not None
        sections = station.topology.track_sections[station.graph.bowl_tracks[wanted.track].id]
        locked = station.hump.borrow_route(wanted.track) and station.interlocking.consent
        engine.intent = Intent(
            Limit(down.end_m, LimitKind.WAGONS), down.end_m if locked else 0.0, frozenset(sections), down.end_m
        )
        if self._running.arrived(engine, down):
            self._running.end(engine)
            engine.stage = Stage.DETACHING
        else:
            self._running.drive(engine, down, Job.RUN)

    def _detach(self, engine: Engine, push: Move) -> None:
        train, holding, wanted = engine.train, engine.holding, self._humping.output.set_down
        assert train is not None and holding is not None and wanted is not None
        if not engine.at_rest or not self._done(engine, RequestKind.DETACH, wanted.wagons, wanted.track):
            return
        train.gone += wanted.wagons
        holding.wagons_m = train.length_m
        self._running.release_route(push)
        way = holding.way.reversed()
        signal_m = way.length_m - push.end_m
        mark_m = min(signal_m + holding.length_m + _BEFORE_SIGNAL_M, way.length_m - 1.0)
        end_m = min(mark_m + _INSIDE_M, way.length_m)
        engine.moves.insert(0, Move(MoveKind.OUT_OF_BOWL, way, 0.0, end_m, mark_m, signal_m, rank=push.rank))
        self._running.begin(engine, engine.moves[0])
        engine.stage = Stage.LEAVING_BOWL

    def _come_back(self, now_s: float, engine: Engine, back: Move, push: Move) -> None:
        station = self._station
        assert station.hump is not None and engine.train is not None
        self._running.advance(now_s, engine, back)
        if not self._running.arrived(engine, back):
            self._running.drive(engine, back, Job.RUN)
            return
        self._running.end(engine)
        station.hump.return_route()
        station.hump.set_down_done()
        self._humping.resume(engine, push)
        engine.stage = Stage.BLEEDING_AIR if engine.train.left else Stage.NONE
        station.log.event("set-down-ended", locomotive=engine.name)
