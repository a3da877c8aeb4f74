"""Decides, on each report, what a locomotive does next: takes the step of its state, unless a pause comes first."""

from collections.abc import Callable

from link.telegrams.model import Job, Report
from wayside.dispatch.crest.bowl import BowlPreparation
from wayside.dispatch.crest.bowl_trips import BowlTrips
from wayside.dispatch.crest.pushing import Pushing
from wayside.dispatch.crest.setting_down import SettingDown
from wayside.dispatch.model import Engine
from wayside.dispatch.moving import Moving
from wayside.dispatch.planning.arrivals import Arrivals
from wayside.dispatch.planning.choosing import Planning
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.rejoining import Rejoining, has_lost_wagons
from wayside.dispatch.running import Running
from wayside.dispatch.states import ROWS, Cue, Outcome, State
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.dispatch.wagons import Wagons
from wayside.events.messages import Refusal
from wayside.safety.humping_check import HumpingCheck
from yard.model import Aspect

Step = Callable[[float, Engine], Outcome | None]
"""One look at a state's work. None while it has to wait."""


class Dispatcher:
    def __init__(self, station: Station) -> None:
        self._station = station
        check = HumpingCheck(station.topology.descents)
        self.arrivals = Arrivals(station, check)
        self.trips = Trips(station, self.arrivals)
        self.running = Running(station)
        self.planning = Planning(station, self.trips, self.arrivals)
        self.pushing = pushing = Pushing(station, self.trips, self.running, BowlPreparation(station, check))
        self._bowl_trips = BowlTrips(station, self.running)
        self._wagons = wagons = Wagons(station, self.arrivals, self.running, self._bowl_trips)
        moving = Moving(station, self.trips, self.planning, self.running, self._bowl_trips)
        setting_down = SettingDown(station, self.trips, self.running, pushing, self._bowl_trips)
        self._rejoining = Rejoining(station, self.running)
        self._steps: dict[State, Step] = {
            State.IDLE: moving.find_way,
            State.FINDING_WAY: moving.find_way,
            State.SETTING_OUT: moving.set_out,
            State.CHANGING_AIR: moving.change_air,
            State.RUNNING: moving.run,
            State.ON_SIGNALS: moving.follow_signals,
            State.REJOINING: self._rejoining.close_up,
            State.COUPLING: wagons.couple,
            State.UNSECURING: wagons.unsecure,
            State.UNCOUPLING: wagons.uncouple,
            State.PUSHING: pushing.push,
            State.FINISHING: pushing.come_to_stand,
            State.STOPPING_FOR_BACK: pushing.stop_for_back,
            State.DRAWING_BACK: pushing.draw_back,
            State.CONNECTING_AIR: setting_down.connect_air,
            State.AWAITING_DESCENT: setting_down.await_descent,
            State.SETTING_DOWN: setting_down.go_down,
            State.DETACHING: setting_down.detach,
            State.LEAVING_BOWL: setting_down.come_back,
            State.BLEEDING_AIR: setting_down.bleed_air,
        }

    def step(self, now_s: float, engine: Engine) -> None:
        station, holding, report = self._station, engine.holding, engine.report
        if holding is None or report is None:
            return
        before = engine.state, engine.pause, engine.job_id
        try:
            if engine.halting:
                self._halt(engine, report)
            elif engine.off_way_since_s is not None:
                engine.give(Job.STAND)
            elif not self._orient(engine, report):
                self._work(now_s, engine)
        except Refusal as refusal:
            # One locomotive's work that makes no sense must not end the supervision of all.
            station.log.incident("work-failed", engine.address, locomotive=engine.name, reason=str(refusal))
            engine.cancel_work()
            engine.cue(Cue.HALT)
            engine.give(Job.STAND)
        if not engine.settled and engine.move is None and not engine.orienting and engine.at_rest:
            station.keeper.settle(holding)
            engine.settled = True
        if before != (engine.state, engine.pause, engine.job_id):
            station.revision += 1
            self.pushing.check_route()

    def _work(self, now_s: float, engine: Engine) -> None:
        """One step for each report, but setting out takes no report of its own."""
        while True:
            state = engine.state
            step = self._rejoining.turn_back if has_lost_wagons(engine) else self._steps[state]
            if outcome := step(now_s, engine):
                engine.go(outcome)
            if engine.state is state or State.SETTING_OUT not in (state, engine.state):
                break
        if engine.state in (State.RUNNING, State.COUPLING, State.PUSHING):
            self.planning.watch(now_s, engine)

    def _orient(self, engine: Engine, report: Report) -> bool:
        """True while the work has to wait for the locomotive to find out which way it faces."""
        station, holding, position = self._station, engine.placed, report.position
        if not engine.orienting and (position is None or position.facing):
            return False
        wanted = self._is_to_move(engine)
        if engine.orienting:
            if not wanted or (position is not None and position.facing):
                engine.cue(Cue.ORIENTED)
                engine.give(Job.STAND)
            return engine.orienting
        if wanted and engine.at_rest and engine.state is State.SETTING_OUT:
            station.keeper.turn(holding, engine.moves[0].way)
        if not wanted or (engine.moves and holding.own_track_to_m() < holding.head_m + TUNING.least_orienting_m):
            return False
        engine.give(Job.STAND)
        if engine.at_rest:
            station.keeper.settle(holding, TUNING.orienting_m)
            engine.intent = None
            engine.cue(Cue.DISORIENTED)
            engine.give(Job.RUN)
        return True

    def _is_to_move(self, engine: Engine) -> bool:
        """Not on shoes, nor while staff are at its wagons, nor against the hump signal."""
        station, state = self._station, engine.state
        if engine.on_shoes or station.requests.is_open(engine.request):
            return False
        if engine is self.pushing.pusher and station.interlocking.hump_aspect in (None, Aspect.STOP):
            return False
        starts = state is State.SETTING_OUT or (state is State.FINDING_WAY and engine.start_toward != 0)
        return starts or ROWS[state].waits_for == "authority"

    def may_give_up(self, engine: Engine) -> bool:
        """Nothing is left standing between the crest and a bowl track."""
        stranded = engine.state is State.RUNNING and engine.moves[0].borrowed and self._bowl_trips.on_descent(engine)
        return engine.can(Outcome.GIVEN_UP) and not stranded

    def _halt(self, engine: Engine, report: Report) -> None:
        """Moves are given up only at rest, and a route that needed consent only once that is withdrawn."""
        station, train = self._station, engine.train
        engine.give(Job.STAND)
        if engine is self.pushing.pusher and engine.state is State.PUSHING and train is not None:
            self.pushing.count_gone(engine)
            self.pushing.check_route()
        if not engine.at_rest:
            return
        if engine.state is State.REJOINING:
            engine.go(self._rejoining.resume(engine))
            return
        if train is not None and train.coupled and not train.left and engine.state is not State.LEAVING_BOWL:
            # Only its way out from the crest is left, which it is better to finish.
            engine.cue(Cue.GO_ON)
            return
        routes = [route for move in engine.moves if (route := self.running.route_of(move))]
        if not self.may_give_up(engine):
            # It may have been told to go on while its route was still being released.
            if train is not None and train.to_hump and all(route.release_at_s is None for route in routes):
                engine.cue(Cue.GO_ON)
            return
        if any(map(station.interlocking.consent_holds, routes)):
            return
        self.pushing.give_up(engine)
        while engine.moves:
            self._bowl_trips.give_back(engine.moves[0])
            self.running.end(engine)
        if train is not None and not train.coupled:
            if engine.state is State.COUPLING and report.wagons_side:
                self._wagons.take_as_coupled(engine)
            elif not train.to_hump:
                train.locomotive, engine.train = None, None
        engine.cue(Cue.GO_ON)
        engine.go(Outcome.GIVEN_UP)
