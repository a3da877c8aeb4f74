"""The push and the humping: hands trains to the hump controller in turn, and follows what it says."""

import math

from link.telegrams.model import Job, StopReason
from wayside.commands import RouteKind
from wayside.dispatch.crest.bowl import BowlPreparation
from wayside.dispatch.model import Engine, Move, MoveKind
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.running import Running
from wayside.dispatch.states import Outcome, State
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.hump.model import HumpOutput, HumpRefusal, Pusher, PushLack
from wayside.interface import RequestKind
from wayside.tasks.holding import Holding, Intent
from wayside.track.field import PROCEED
from wayside.track.topology import NEAR_M
from yard.model import Aspect
from yard.trains.model import SortingList


class Pushing:
    def __init__(self, station: Station, trips: Trips, running: Running, bowl: BowlPreparation) -> None:
        self._station, self._trips, self._running, self._bowl = station, trips, running, bowl
        self.output = HumpOutput()
        self.pusher: Engine | None = None
        """The locomotive whose train the hump controller has."""
        self.gone_at_load = 0
        self.opened = False
        """The hump signal has been open for this train."""
        self.route_set = False
        self._load_at_s = self._loaded_at_s = -math.inf

    def tick(self, now_s: float) -> None:
        station, engine, pusher = self._station, self.pusher, None
        if station.hump is None:
            return
        if engine is not None and (holding := engine.holding) and (crest_m := holding.way.crest_m) is not None:
            toward = 1 if holding.wagons_ahead else -1
            before_m = (crest_m - holding.centre_m) * toward - holding.locomotive_m / 2
            lack = PushLack.ROUTE if self.route_set else self._lack(engine)
            pusher = Pusher(before_m, holding.speed_mps * toward, self.route_set, now_s - holding.heard_at_s, lack)
        self._bowl.watch(now_s, engine.train if engine else None)
        station.hump.wagons_before = self.gone_at_load
        self.output = station.hump.tick(now_s, station.field.seen, pusher)
        for event in station.hump.take_events():
            code, params = event.code, {} if event.cut is None else {"cut": event.cut}
            if event.alarm:
                station.log.add_alarm(code, event.cut or 0, params, event.text, active=False)
            else:
                station.log.add(code, params, event.text)

    def check_route(self) -> None:
        """The hump signal may be open only while the train's whole way is proven and consented to."""
        station, engine = self._station, self.pusher
        push = engine.push if engine else None
        self.route_set = False
        if engine is None or push is None or engine.train is None or engine.holding is None:
            return
        route = self._running.route_of(push)
        backing = engine.state is State.DRAWING_BACK and engine.link_up and self._has_signal_too_near(engine)
        if route is not None and route.backing != backing:
            route.backing = backing
            station.interlocking.touch()
        if engine.halting or engine.state not in (State.PUSHING, State.DRAWING_BACK, State.STOPPING_FOR_BACK):
            return
        if not station.field.fresh or (engine.report and engine.report.stop_reason is StopReason.CONSIST_TOO_HEAVY):
            return
        if self._running.lacks_consent(engine):
            return
        if route is not None:
            self.route_set = route.ready and route.kind is RouteKind.MAIN_PUSH
        elif push.past_signal:
            self.route_set = True
        elif not station.settings.own_interlocking and push.active:
            self.route_set = self._lies_right(engine.holding, push)

    def _has_signal_too_near(self, engine: Engine) -> bool:
        holding = engine.placed
        return any(0 < each.at_m - holding.head_m < self.stopping_m(engine) for each in holding.way.signals)

    def _lies_right(self, holding: Holding, push: Move) -> bool:
        ahead = (passage for passage in push.way.path.switches if holding.head_m < passage.at_m < push.end_m)
        return push.allowed_m >= push.end_m and all(self._station.field.lies(s.switch, s.position) for s in ahead)

    def _lack(self, engine: Engine) -> PushLack:
        if not self._station.field.fresh:
            return PushLack.INDICATIONS
        if self._running.lacks_consent(engine):
            return PushLack.CONSENT
        return PushLack.LOCOMOTIVE if engine.halting or engine.state is not State.PUSHING else PushLack.ROUTE

    def look_ahead(self, now_s: float) -> None:
        """Has the bowl prepared for a train whose locomotive is still on its way to it."""
        engines = [engine for engine in self._station.engines.values() if engine is not self.pusher]
        if self.pusher is not None and not any(engine.push for engine in engines):
            coming = (engine.train for engine in engines if engine.train and engine.train.to_hump)
            if train := min(coming, key=lambda train: (not train.coupled, train.id), default=None):
                self._bowl.ready_for(now_s, train, self.pusher.train)

    def tracks_at_work(self) -> set[int]:
        return self._bowl.tracks_at_work()

    def _take_turn(self, now_s: float, engine: Engine) -> None:
        """Loads the engine's train once it is the first in line and the bowl is ready for it."""
        station, train = self._station, engine.own_train
        line = sorted((p.rank, e.address) for e in station.engines.values() if e is not self.pusher and (p := e.push))
        line = [place for place in line if station.engines[place[1]].state is not State.FINISHING]
        if station.hump is None or line[0][1] != engine.address:
            return
        before = self.pusher
        if not self._bowl.ready_for(now_s, train, before.train if before else None):
            return
        if before is not None or now_s < self._load_at_s:
            return
        try:
            rest = SortingList(train.listed.name, tuple(train.cuts_left())) if train.gone else train.listed
            station.hump.load(rest, engine.locomotive.type, train.track, self._bowl.shoes)
        except HumpRefusal as refusal:
            self._load_at_s = now_s + TUNING.load_retry_s
            station.log.alarm("hump-refused", engine.address, train=train.listed.name, reason=str(refusal))
            return
        station.log.clear("hump-refused", engine.address)
        self._bowl.train_loaded()
        self._loaded_at_s = now_s
        self.pusher, self.gone_at_load, self.opened, self.output = engine, train.gone, False, HumpOutput()
        station.revision += 1

    def give_up(self, engine: Engine) -> None:
        """Its push is over before the last cut. What is left is loaded anew when it comes again."""
        if engine is self.pusher and self._station.hump is not None:
            self._station.hump.unload()
            self.pusher, self.route_set = None, False

    def count_gone(self, engine: Engine) -> None:
        train, holding = engine.own_train, engine.placed
        gone = len(train.wagons) if self.output.finished else self.gone_at_load + self.output.wagons_gone
        if gone != train.gone:
            train.gone = gone
            holding.wagons_m = train.length_m
            self._station.revision += 1

    def push(self, now_s: float, engine: Engine) -> Outcome | None:
        station, holding, train, push = self._station, engine.placed, engine.own_train, engine.own_push
        if engine is not self.pusher:
            self._take_turn(now_s, engine)
        else:
            if train.left:
                self.count_gone(engine)
            if not train.left:
                self.pusher, self.route_set, holding.wagons_m = None, False, 0.0
                station.log.event("train-humped", train=train.listed.name, wagons=len(train.wagons), track=train.track)
                return Outcome.LAST_CUT
        intent = self._running.advance(now_s, engine, push)
        if engine is not self.pusher:
            self._running.drive(engine, push, Job.PUSH)
            return None
        aspect = station.interlocking.hump_aspect
        if not self.opened and aspect in PROCEED and self.output.set_speed_mps:
            self.opened = True
            station.revision += 1
        if not push.past_signal and holding.head_m > push.end_m and holding.ahead.at_m > push.end_m + NEAR_M:
            push.past_signal = True
            station.revision += 1
        if push.past_signal or (self.opened and push.routed_m >= push.end_m - NEAR_M):
            self._over_crest(engine, holding, push, intent)
        self.check_route()
        if aspect is Aspect.BACK:
            return Outcome.BACK
        if self.output.set_down is not None and self.route_set and holding.standstill:
            return Outcome.NO_HUMP_CUT
        self._running.drive(engine, push, Job.HUMP if self.output.humping else Job.PUSH)
        return None

    def _over_crest(self, engine: Engine, holding: Holding, push: Move, intent: Intent) -> None:
        """The zone runs on down the way of the leading cut."""
        cut, crest_m = engine.own_train.leading_cut(), push.way.crest_m or push.end_m
        number = self.output.leading_track or cut.track
        descent = self._station.topology.descents[number]
        if turned := holding.way.legs[-1] != descent.path.legs[-1]:
            self._station.keeper.continue_on(holding, self._trips.over_crest(push.way, number))
        beyond_m = min(cut.length_m + TUNING.beyond_cut_m, descent.track_end_m - descent.crest_m)
        if intent.end.at_m != crest_m + beyond_m or turned:
            intent.end = holding.way.limit_at(crest_m + beyond_m)
        intent.rolling_from_m = crest_m
        intent.passed_m = push.end_m + NEAR_M if push.past_signal else -math.inf

    def come_to_stand(self, now_s: float, engine: Engine) -> Outcome | None:
        """After the last cut."""
        if engine.report is not None and engine.report.standstill and not engine.report.job_done:
            engine.give(Job.STAND)
        if not engine.at_rest:
            return None
        if engine.train is not None:
            del self._station.trains[engine.train.id]
        engine.train = None
        self._running.end(engine)
        return Outcome.DONE

    def must_stop(self, engine: Engine) -> bool:
        """For a push: the hump signal calls for a stop."""
        push = engine.push
        if engine is not self.pusher or push is None:
            return False
        if self._station.interlocking.hump_aspect in PROCEED and self.output.set_speed_mps > 0:
            return False
        route = self._running.route_of(push)
        pulling_up = route is None or route.parts[0].kind is not RouteKind.MAIN_PUSH
        hump, just_loaded = self._station.hump, self._station.log.now_s < self._loaded_at_s + TUNING.planning_s
        being_planned = just_loaded and hump is not None and hump.signal.by_hand is hump.signal.latched is None
        return self.opened or not (pulling_up or being_planned)

    def stopping_m(self, engine: Engine) -> float:
        """A generous guess at how far the consist runs once it is told to stop."""
        holding, declared = engine.holding, engine.locomotive.type
        if holding is None or holding.standstill:
            return 0.0
        speed_mps, mass_t = abs(holding.speed_mps), declared.mass_t + (engine.train.mass_t if engine.train else 0.0)
        deceleration_mps2 = 0.5 * declared.brake_force_kn(declared.brake_steps_mpa[-1], speed_mps) / mass_t
        return speed_mps * TUNING.slow_stop_s + speed_mps**2 / (2 * deceleration_mps2) + 10.0

    def stop_for_back(self, now_s: float, engine: Engine) -> Outcome | None:
        station, holding, push = self._station, engine.placed, engine.own_push
        engine.give(Job.STAND)
        self.count_gone(engine)
        if not station.staff_done(engine):
            return None
        has_air = engine.own_train.air_brakes
        if station.interlocking.hump_aspect is not Aspect.BACK and not has_air:
            return Outcome.CALLED_OFF
        if not engine.at_rest:
            return None
        # So far over the crest, its way back has been released, and the locomotive alone may not hold it on the fall.
        is_far = self._locked_from_m(push, holding.rear_m) + holding.length_m > push.end_m
        if is_far and not has_air and not station.staff_done(engine, RequestKind.CONNECT_AIR):
            return None
        way = holding.way.reversed()
        push.past_signal = False
        back = Move(MoveKind.DRAW_BACK, way, 0.0, way.length_m - holding.rear_m)
        if is_far:
            self._running.release_route(push)
            back.end_m = min(way.length_m - push.end_m + holding.length_m + TUNING.before_signal_m, way.length_m)
            back.mark_m = back.end_m
        self.step_aside(engine, back)
        station.log.event("drawing-back", locomotive=engine.name)
        return Outcome.DONE

    def _locked_from_m(self, push: Move, rear_m: float) -> float:
        """How far back the push's own way still reaches."""
        route = self._running.route_of(push)
        from_m = route.locked[0].start_m if route else 0.0
        if route is None and self._station.settings.own_interlocking:
            from_m = push.way.section_at(rear_m).start_m
        return max(from_m, push.start_m - 10.0, 0.0)

    def step_aside(self, engine: Engine, move: Move) -> None:
        """Begins another move in the middle of the push, which keeps its place in line."""
        push = engine.own_push
        push.active, move.rank = False, push.rank
        engine.moves.insert(0, move)
        self._running.begin(engine, move)
        move.start_m = engine.placed.rear_m

    def draw_back(self, now_s: float, engine: Engine) -> Outcome | None:
        """Goes back over the push route, as far as it is locked, for as long as the hump signal says so."""
        station, holding, back, push = self._station, engine.placed, engine.moves[0], engine.own_push
        if station.interlocking.hump_aspect is not Aspect.BACK or not station.staff_done(engine):
            engine.give(Job.STAND)
            if not engine.at_rest or not station.staff_done(engine):
                return None
            if engine.own_train.air_brakes:
                # Cuts roll only with their air bled, and that is safe only on the rise.
                if holding.rear_m > back.way.length_m - push.end_m - TUNING.at_mark_m:
                    station.staff_done(engine, RequestKind.BLEED_AIR)
                return None
            self.resume(engine)
            return Outcome.CALLED_OFF
        if back.mark_m is not None:
            self._running.advance(now_s, engine, back)
            self._running.drive(engine, back, Job.RUN)
            return None
        length_m = back.way.length_m
        from_m = self._locked_from_m(push, length_m - holding.head_m)
        station.claims.keep(engine.address, push, from_m)
        back.end_m = max(length_m - from_m, holding.head_m)
        locked_m = back.end_m if station.settings.own_interlocking else -math.inf
        engine.intent = Intent(back.way.limit_at(back.end_m), locked_m)
        self._running.drive(engine, back, Job.RUN)
        return None

    def resume(self, engine: Engine) -> None:
        """Ends the move aside, and turns the standing train toward the hump again."""
        holding, push = engine.placed, engine.own_push
        self._running.end(engine)
        push.way = holding.way.reversed()
        self._running.begin(engine, push)
        push.past_signal = holding.head_m > push.end_m
