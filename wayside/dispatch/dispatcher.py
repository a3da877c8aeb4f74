"""Decides, on each report, what a locomotive does next."""

from dataclasses import replace

from link.telegrams.model import Job
from wayside.dispatch.crest import setting_down
from wayside.dispatch.crest.bowl import Bowl
from wayside.dispatch.crest.bowl_trips import BowlTrips
from wayside.dispatch.crest.humping import Humping
from wayside.dispatch.model import Engine, Move, MoveKind, Stage, Train
from wayside.dispatch.planning.arrivals import Arrivals
from wayside.dispatch.planning.choosing import Planning
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.running import Running
from wayside.dispatch.station import Station
from wayside.events.messages import Refusal
from wayside.interface import RequestKind
from wayside.safety.humping_check import HumpingCheck
from wayside.tasks.holding import Holding, Intent
from wayside.track.topology import NEAR_M
from wayside.track.way import Way
from yard.model import Aspect

_ORIENTING_M = 14.0
_STRAY_M = 100.0
_LENGTH_DOUBT = 0.02


class Dispatcher:
    def __init__(self, station: Station) -> None:
        self._station = station
        check = HumpingCheck(station.topology.descents)
        self.arrivals = Arrivals(station, check)
        self.trips = Trips(station, self.arrivals)
        self.running = Running(station)
        self.planning = Planning(station, self.trips, self.arrivals)
        self.humping = Humping(station, self.trips, self.running, Bowl(station, check))
        self._bowl_trips = BowlTrips(station, self.running)
        self._setting_down = setting_down.SettingDown(station, self.trips, self.running, self.humping)

    def step(self, now_s: float, engine: Engine) -> None:
        holding = engine.holding
        if holding is None or engine.report is None:
            return
        if engine.halting:
            self._halt(engine)
        elif engine.off_way_since_s is not None:
            engine.give(Job.STAND)
        elif not self._orient(engine, holding):
            if not engine.moves:
                self._stand(now_s, engine)
            if engine.moves:
                self._work(now_s, engine, holding)
        if not engine.settled and engine.move is None and not engine.orienting and engine.at_rest:
            self._station.keeper.settle(holding)
            engine.settled = True

    def _orient(self, engine: Engine, holding: Holding) -> bool:
        """A locomotive that does not know which way it faces finds out by a short move. True until it has."""
        assert engine.report is not None
        position = engine.report.position
        held = engine is self.humping.pusher and self._station.interlocking.hump_aspect in (None, Aspect.STOP)
        wanted = (engine.moves or engine.start_toward) and not held
        if position is None or position.facing or not wanted:
            if engine.orienting and (position is not None or not wanted):
                engine.orienting = False
                engine.give(Job.STAND)
            return engine.orienting
        if not engine.orienting:
            engine.give(Job.STAND)
            if engine.at_rest:
                if engine.moves and engine.move is None:
                    self._station.keeper.turn(holding, engine.moves[0].way)
                self._station.keeper.settle(holding, _ORIENTING_M)
                engine.orienting, engine.intent = True, None
                engine.give(Job.RUN)
        return True

    def _stand(self, now_s: float, engine: Engine) -> None:
        engine.give(Job.STAND)
        train = engine.train
        if engine.stage is Stage.UNCOUPLING:
            self._uncouple(engine)
        elif train is not None and train.coupled and train.secured:
            if not self._station.requests.is_open(engine.request):
                engine.request = self._station.requests.make(RequestKind.UNSECURE, engine.address, train.track)
                self._station.revision += 1
        elif engine.at_rest:
            if engine.start_toward:
                self._start(engine)
            else:
                self.planning.plan(now_s, engine)

    def _uncouple(self, engine: Engine) -> None:
        station, place = self._station, self.arrivals.place_of(engine)
        assert engine.train is not None
        if engine.request is None and place is not None:
            engine.request = station.requests.make(
                RequestKind.DETACH, engine.address, place[0], None, engine.train.left
            )
            station.revision += 1
        elif not station.requests.is_open(engine.request):
            engine.request, engine.stage = None, Stage.NONE
            if place is not None:
                self.arrivals.leave_wagons(engine, *place)

    def _start(self, engine: Engine) -> None:
        holding, position = engine.holding, engine.report.position if engine.report else None
        if holding is None or position is None or not position.facing:
            return
        along = position.facing * engine.start_toward * (holding.way.path.direction_on(position.element) or 1)
        way = holding.way if along > 0 else holding.way.reversed()
        engine.moves, engine.start_toward = [Move(MoveKind.ON_SIGNALS, way, 0.0, way.length_m)], 0

    def _work(self, now_s: float, engine: Engine, holding: Holding) -> None:
        stage, move = engine.stage, engine.moves[0]
        if stage is Stage.FINISHING:
            self.humping.come_to_stand(engine)
            if engine.stage is stage:
                return
            stage, move = engine.stage, engine.moves[0]
        if stage is not Stage.NONE:
            push = engine.push
            assert push is not None
            if stage is Stage.STOPPING_FOR_BACK:
                self.humping.stop_for_back(engine, push)
            elif stage is Stage.DRAWING_BACK:
                self.humping.draw_back(engine, move, push)
            else:
                self._setting_down.step(now_s, engine, push)
            return
        if not move.active and not self._begin(engine, holding, move):
            return
        if move.kind is MoveKind.PUSH:
            self.humping.push(now_s, engine, move)
        elif move.kind is MoveKind.ON_SIGNALS:
            self._follow_signals(engine, holding, move)
        elif move.kind is MoveKind.COUPLE:
            self._couple(now_s, engine, holding, move)
        else:
            self._run(now_s, engine, move)
        self.planning.watch(now_s, engine)

    def _begin(self, engine: Engine, holding: Holding, move: Move) -> bool:
        if not engine.at_rest:
            engine.give(Job.STAND)
            return False
        if not self._air_suits(engine, move):
            return False
        if move.kind is MoveKind.LEAVE:
            self._from_beyond_crest(holding, move)
        if not self.running.begin(engine, move):
            engine.halting = True
            return False
        self._station.log.event("movement-began", locomotive=engine.name, section=self._station.whereabouts(engine))
        return True

    def _air_suits(self, engine: Engine, move: Move) -> bool:
        """The locomotive alone cannot hold wagons on the way down the hump, and cuts roll only with their air bled."""
        train, requests = engine.train, self._station.requests
        if requests.is_open(engine.request):
            return False
        engine.request = None
        if train is None or not train.coupled:
            return True
        if not train.air_brakes and any(later.bowl_track for later in engine.moves):
            engine.request = requests.make(RequestKind.CONNECT_AIR, engine.address)
        elif train.air_brakes and move.kind is MoveKind.PUSH:
            engine.request = requests.make(RequestKind.BLEED_AIR, engine.address)
        self._station.revision += engine.request is not None
        return engine.request is None

    def _from_beyond_crest(self, holding: Holding, move: Move) -> None:
        """The way out was planned from the crest, and the locomotive may have stopped past its element."""
        under = [leg.reversed() for leg in reversed(holding.way.legs_between(0.0, holding.head_m + 20.0))]
        if move.way.legs[0] in under[1:]:
            way = Way(move.way.topology, [*under[: under.index(move.way.legs[0])], *move.way.legs])
            shift_m = way.length_m - move.way.length_m
            assert move.mark_m is not None and move.clear_m is not None
            move.way, move.end_m = way, move.end_m + shift_m
            move.mark_m, move.clear_m = move.mark_m + shift_m, move.clear_m + shift_m

    def _advance(self, now_s: float, engine: Engine, move: Move) -> Intent:
        if move.bowl_track is None:
            return self.running.advance(now_s, engine, move)
        self._bowl_trips.advance(now_s, engine, move)
        assert engine.intent is not None
        return engine.intent

    def _run(self, now_s: float, engine: Engine, move: Move) -> None:
        if not self.running.arrived(engine, move):
            self._advance(now_s, engine, move)
            self.running.drive(engine, move, Job.RUN)
            return
        self._bowl_trips.give_back(move)
        self.running.end(engine)
        if not engine.moves:
            if engine.destination and self.trips.is_at(engine, engine.destination):
                engine.destination = None
            self._station.log.event("movement-ended", locomotive=engine.name, section=self._station.whereabouts(engine))

    def _follow_signals(self, engine: Engine, holding: Holding, move: Move) -> None:
        self.running.follow_signals(engine, move)
        assert engine.intent is not None
        beside = self.trips.ends.train_beside(holding)
        if beside is not None and beside[1] > 0:
            engine.intent = self._up_to_wagons(engine.intent, holding, beside[0])
            if not engine.intent.wagons_sections:
                engine.intent.end = holding.way.limit_at(max(engine.intent.wagons_from_m, holding.head_m))
        self.running.drive(engine, move, Job.RUN)

    def _up_to_wagons(self, intent: Intent, holding: Holding, train: Train) -> Intent:
        """Only the declared length is known, and roughly where a train's head stops."""
        station = self._station
        end_m = holding.way.path.distance_of_place(station.graph.tracks[train.track].spans[-1].end)
        gap_m = station.settings.head_gap_m + (train.head_gap_m or 0.0)
        from_m = 0.0 if end_m is None else end_m - gap_m - train.length_m * (1 + _LENGTH_DOUBT)
        return replace(intent, wagons_from_m=from_m)

    def _couple(self, now_s: float, engine: Engine, holding: Holding, move: Move) -> None:
        station, train, report = self._station, engine.train, engine.report
        assert train is not None and report is not None
        if engine.job is Job.COUPLE and engine.at_rest:
            if report.wagons_side:
                self._coupled(engine, holding)
                self.running.end(engine)
                return
            if holding.head_m > move.end_m - 15.0 - 2 * holding.bound_m:
                station.log.incident("train-not-found", engine.address, locomotive=engine.name, track=train.track)
                engine.halting, engine.working, train.to_hump = True, False, False
                return
        intent = self._advance(now_s, engine, move)
        if not intent.wagons_sections:
            intent = engine.intent = self._up_to_wagons(intent, holding, train)
            intent.wagons_sections = frozenset(station.topology.track_sections[train.track])
        if engine.job is not Job.COUPLE and holding.ahead.at_m < move.end_m - NEAR_M:
            station.keeper.refresh(now_s, holding, intent)
        reaches = holding.ahead.at_m >= move.end_m - NEAR_M or engine.job is Job.COUPLE
        self.running.drive(engine, move, Job.COUPLE if reaches else Job.RUN)

    def _coupled(self, engine: Engine, holding: Holding) -> None:
        """Wagons met far from where the train must end are not that train."""
        train = engine.train
        assert train is not None
        if holding.head_m < self._up_to_wagons(Intent(holding.ahead), holding, train).wagons_from_m - _STRAY_M:
            self._station.log.alarm("unknown-wagons", engine.address, locomotive=engine.name)
            engine.unknown_wagons, engine.working, engine.train = True, False, None
            train.locomotive, train.to_hump = None, False
            return
        train.coupled = True
        holding.wagons_m, holding.wagons_ahead = train.length_m, True
        self._station.log.event("train-coupled", locomotive=engine.name, train=train.listed.name, track=train.track)

    def _halt(self, engine: Engine) -> None:
        """Moves are given up only at rest, and a route that needed consent only once that is withdrawn."""
        station, holding, report = self._station, engine.holding, engine.report
        assert holding is not None and report is not None
        engine.give(Job.STAND)
        if engine is self.humping.pusher and engine.stage is Stage.NONE and engine.push:
            self.humping.count_gone(engine)
            self.humping.check_route()
        if not engine.at_rest or engine.stage in setting_down.STAGES:
            return
        if engine.moves and engine.moves[0].borrowed and self._bowl_trips.on_descent(engine):
            return
        if engine.train is not None and engine.train.coupled and not engine.train.left:
            # Only its way out from the crest is left, which it is better to finish.
            engine.halting = False
            return
        routes = [route for move in engine.moves if (route := self.running.route_of(move))]
        try:
            for route in routes:
                station.interlocking.check_consent_gone(route)
        except Refusal:
            return
        coupling = engine.move is not None and engine.move.kind is MoveKind.COUPLE
        self.humping.give_up(engine)
        while engine.moves:
            self._bowl_trips.give_back(engine.moves[0])
            self.running.end(engine)
        engine.halting, engine.stage, engine.orienting = False, Stage.NONE, False
        train = engine.train
        if train is not None and not train.coupled:
            if coupling and report.wagons_side:
                self._coupled(engine, holding)
            elif not train.to_hump:
                train.locomotive, engine.train = None, None
        station.revision += 1
