"""Makes each tick's scene from the inputs."""

import math

from link.telegrams.model import Job, LimitKind, StopReason
from link.telegrams.passages import passage_in
from onboard.equipment import HEARTBEAT_TIMEOUT_S, TICK_S, Actuation, Feedback
from onboard.events import Code, Event
from onboard.interface import Inputs
from onboard.positioning.locator import Locator
from onboard.positioning.readings import Doubt, Estimate, SensorSetup
from onboard.situation.couplers import Couplers, range_at_m
from onboard.situation.forces import Gauges, SlackWatch
from onboard.situation.load import Load
from onboard.situation.placement import Placer
from onboard.situation.progress import Progress
from onboard.situation.ranging import RangeWatch
from onboard.situation.references import PassageReader, most_push_mps2
from onboard.situation.route import Route
from onboard.situation.scene import Scene
from onboard.situation.task import RouteTask
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType

_LONGEST_STEP_S = 1.0
_STANDS_AFTER_S, _STANDS_AFTER_S_PER_WAGON = 0.5, 0.04
_BEYOND_ZONE_M = 5.0
_SILENT = Feedback(0, 0, 0.0, 0.0, False, None, None)


def _plausible(feedback: Feedback) -> bool:
    total = feedback.effort_kn + feedback.cylinder_mpa + (feedback.range_front_m or 0) + (feedback.range_rear_m or 0)
    return math.isfinite(total)


class Observer:
    def __init__(self, graph: Graph, yard_check: int, locomotive: LocomotiveType, sensors: SensorSetup) -> None:
        self._graph, self._locomotive = graph, locomotive
        self.locator, self.task, self._placer = Locator(graph, sensors), RouteTask(graph, yard_check), Placer()
        self._gauges, self._slack, self._couplers = Gauges(locomotive), SlackWatch(), Couplers()
        self.progress = Progress(self._couplers)
        self._now_s: float | None = None
        self._feedback, self._feedback_s = _SILENT, -math.inf
        self._load: Load | None = None
        self._forward, self._centre_m, self._standing_s = 0, 0.0, 0.0
        self._ranges, self._passages = {side: RangeWatch(side) for side in (1, -1)}, PassageReader()

    def observe(self, inputs: Inputs, commanded: Actuation, at_mark: bool, events: list[Event]) -> Scene:
        """`commanded` and `at_mark` come from the tick before."""
        now_s, locator = inputs.now_s, self.locator
        step_s = TICK_S if self._now_s is None else min(max(now_s - self._now_s, 0.0), _LONGEST_STEP_S)
        self._now_s = now_s
        if inputs.feedback and _plausible(inputs.feedback):
            self._feedback, self._feedback_s = inputs.feedback, now_s
        if inputs.odometer:
            locator.add_odometer(inputs.odometer)
        for fix in inputs.fixes:
            locator.add_fix(fix)
        if inputs.order and (hints := self.task.take(inputs.order, now_s - inputs.order_age_s, events)):
            locator.add_hints(hints)
        scene = self._scene(inputs, step_s, locator.estimate(now_s), commanded, at_mark, events)
        if inputs.odometer:
            self._tell_locator(scene, inputs)
        return scene

    def _tell_locator(self, scene: Scene, inputs: Inputs) -> None:
        locator, estimate = self.locator, scene.estimate
        self._passages.note(scene.now_s, estimate.distance_m)
        hints = inputs.order.hints if inputs.order and not scene.other_yard else None
        passage = passage_in(hints) if hints else None
        if passage and (errors_m := self._passages.error_m(scene, passage, inputs.order_age_s)):
            locator.add_border(passage.section, *errors_m)
        locator.note_push(most_push_mps2(scene))
        if estimate.wheel_doubt_m:
            locator.limit_wheel_doubt(min(watch.wheel_doubt_m for watch in self._ranges.values()))

    def before_the_first_tick(self) -> Scene:
        return self._scene(Inputs(0.0), 0.0, Estimate(0.0, None, 0.0, 0.0, 0.0, False), Actuation(), False, [])

    def _scene(
        self,
        inputs: Inputs,
        step_s: float,
        estimate: Estimate,
        commanded: Actuation,
        at_mark: bool,
        events: list[Event],
    ) -> Scene:
        now_s, task, couplers, feedback = inputs.now_s, self.task, self._couplers, self._feedback
        route, train = task.route, task.train
        self._standing_s = self._standing_s + step_s if estimate.standstill else 0.0

        placement = self._placer.update(route.path if route else None, estimate)
        forward, wagons_way = placement.forward, (1 if train.ahead else -1) if train.wagons else 0
        if not forward and placement.centre_m is not None:
            forward = couplers.wagons_side * wagons_way
        if forward and not self._forward and self._load:
            events.append(Event(Code.ORIENTED))
        self._forward, speed_mps = forward, estimate.speed_mps * forward
        if route is None or placement.centre_m is None:
            self._load = None
        else:
            self._centre_m, self._load = placement.centre_m, self._load_on(route, placement.centre_m)

        forces = self._gauges.read(step_s, commanded, feedback, train, estimate.speed_mps)
        couplers.update(step_s, feedback, forward * wagons_way, task.order.job, self.progress.state)
        if inputs.feedback:
            self._watch_ranges(estimate, feedback, forward if wagons_way <= 0 and self._load else 0)
        if self._ranges[1].warns(now_s) or self._ranges[-1].warns(now_s):
            estimate.doubts |= Doubt.RANGE.value
        scene = Scene(
            self._graph,
            self._locomotive,
            now_s,
            step_s,
            inputs.link_up,
            task.order,
            task.sent_s,
            task.other_yard,
            route,
            train,
            self.progress.state,
            commanded,
            feedback,
            now_s - self._feedback_s > HEARTBEAT_TIMEOUT_S,
            forces,
            self._slack.update(step_s, commanded, forces, train, speed_mps),
            couplers.closed_sides,
            couplers.wagons_side,
            self._ranges[forward].range_m if forward and wagons_way <= 0 else None,
            estimate,
            inputs.odometer is not None,
            self._standing_s,
            self._standing_s >= _STANDS_AFTER_S + _STANDS_AFTER_S_PER_WAGON * len(train.wagons),
            placement,
            forward,
            speed_mps,
            self._centre_m,
            self._load,
            self._load.index(self._centre_m) if self._load else 0,
        )
        state = self.progress.update(scene, at_mark, events)
        return scene if state is scene.job_state else scene._replace(job_state=state, wagons_side=couplers.wagons_side)

    def _watch_ranges(self, estimate: Estimate, feedback: Feedback, leading_side: int) -> None:
        for side, watch in self._ranges.items():
            reading_m = range_at_m(feedback, side)
            watch.update(estimate, reading_m, stands=side == leading_side and self._stands_ahead(reading_m or 0.0))

    def _stands_ahead(self, range_m: float) -> bool:
        """Wagons that are to be coupled to stand, and so does what is before a buffer stop. Others may roll."""
        route, job = self.task.route, self.task.order.job
        if route is None or not (job is Job.COUPLE or (job is Job.RUN and route.zone.ahead.kind is LimitKind.BUFFER)):
            return False
        return self._centre_m + self._locomotive.length_m / 2 + range_m < route.ahead_m + _BEYOND_ZONE_M

    def restart(self, reason: StopReason) -> None:
        """A person has ended a stop, so what was in doubt gets another try."""
        self.locator.trust_odometer_again()
        self._placer.forget_doubts(position_lost=reason is StopReason.POSITION_LOST)
        self.progress.restart()

    def _load_on(self, route: Route, centre_m: float) -> Load:
        load, train, crest_m = self._load, self.task.train, self.task.crest_m()
        same = load and load.path is route.path and load.train is train and load.crest_m == crest_m
        if load and same and load.covers(centre_m):
            return load
        return Load(route.path, self._locomotive, train, centre_m, crest_m)
