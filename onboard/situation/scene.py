"""Everything that the computer knows in this tick. Protection and driving both read it, and neither writes it."""

import math

from link.telegrams.model import Hints, Job, Order
from onboard.equipment import HEARTBEAT_TIMEOUT_S, TICK_S, Actuation, Feedback
from onboard.events import Code, Event
from onboard.interface import Inputs
from onboard.positioning.locator import Locator
from onboard.positioning.readings import Estimate, SensorSetup, TrackHints
from onboard.situation.consist import NO_TRAIN, WagonList
from onboard.situation.jobs import Progress, Stage
from onboard.situation.load import Load
from onboard.situation.motion import Motion
from onboard.situation.placement import Placement
from onboard.situation.response import Response, air_brake_kn
from onboard.situation.route import Route, UnusableZoneError
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType

_LONGEST_STEP_S = 1.0
_LONG_TRAIN = 8
_STRETCHING_MPS = 0.3
_RECOIL_KN = 60.0
_SILENT = Feedback(0, 0, 0.0, 0.0, False, None, None)


def _plausible(feedback: Feedback) -> bool:
    total = feedback.effort_kn + feedback.cylinder_mpa + (feedback.range_front_m or 0) + (feedback.range_rear_m or 0)
    return math.isfinite(total)


def _speeds_of(order: Order) -> tuple[object, ...]:
    """All in a route task that can lower the permitted speed."""
    zone = order.zone and (order.zone.ahead, order.zone.occupied_from_m)
    return order.job, order.set_speed_mps, order.steps, order.limit_mps, order.restrictions, zone


class Scene:
    """Distances and speeds run along the zone. The consist's places hold only while there is a `load`."""

    def __init__(self, graph: Graph, yard_check: int, locomotive: LocomotiveType, sensors: SensorSetup) -> None:
        self.graph, self.yard_check, self.locomotive = graph, yard_check, locomotive
        self.locator = Locator(graph, sensors)
        self.placement, self.wagon_list, self.progress = Placement(), WagonList(), Progress()
        self.response, self.motion = Response(locomotive), Motion(locomotive)
        self.half_m = locomotive.length_m / 2
        self.now_s, self.step_s = -math.inf, TICK_S
        self.estimate = Estimate(0.0, None, 0.0, 0.0, 0.0, False)
        self.feedback, self._feedback_s = _SILENT, -math.inf
        self.commanded = Actuation()
        """What the gate passed in the tick before."""
        self.link_up = self.other_yard = self.has_news = self.task_changed = False
        self.order, self.order_s = Order(yard_check), -math.inf
        self.route: Route | None = None
        self.train = NO_TRAIN
        self.load: Load | None = None
        self.forward = self.index = 0
        self.centre_m = self.lead_m = self.tail_m = self.speed_mps = self.standing_s = self.air_kn = 0.0
        self.has_odometer_reading = False
        self._hints: tuple[Hints, TrackHints] | None = None
        self._refused = self._braking = False
        self._pushed_m = self._started_at_m = self._jolted_s = self._learnt_s = 0.0

    @property
    def standing(self) -> bool:
        """For long enough that the wagons have stopped running in and out."""
        return self.standing_s >= 0.5 + 0.04 * len(self.train.wagons)

    @property
    def equipment_silent(self) -> bool:
        """`feedback` is then the last that came, and says nothing about the present."""
        return self.now_s - self._feedback_s > HEARTBEAT_TIMEOUT_S

    @property
    def bunched(self) -> bool:
        """The wagons have been pushed together, and the brake has not pulled them apart since."""
        return self._pushed_m > self.train.slack_m

    @property
    def humping(self) -> bool:
        return self.load is not None and self.load.crest_m is not None

    @property
    def range_ahead_m(self) -> float | None:
        """To the nearest vehicle, if the locomotive leads."""
        leads = self.forward and not (self.train.wagons and self.train.ahead)
        return self.progress.couplers[self.forward].range_m if leads else None

    def update(self, inputs: Inputs, events: list[Event]) -> None:
        if self.now_s > -math.inf:
            self.step_s = min(max(inputs.now_s - self.now_s, 0.0), _LONGEST_STEP_S)
        self.now_s, self.link_up = inputs.now_s, inputs.link_up
        if inputs.feedback and _plausible(inputs.feedback):
            self.feedback, self._feedback_s = inputs.feedback, inputs.now_s
        self.has_odometer_reading = inputs.odometer is not None
        if inputs.odometer:
            self.locator.add_odometer(inputs.odometer)
        for fix in inputs.fixes:
            self.locator.add_fix(fix)
        self.has_news, self.task_changed = inputs.order is not None, False
        if inputs.order:
            self._take(inputs.order, inputs.now_s - inputs.order_age_s, events)
        self.estimate = estimate = self.locator.estimate(inputs.now_s)
        self.standing_s = self.standing_s + self.step_s if estimate.standstill else 0.0
        self._place(events)
        self.response.update(self.step_s, self.commanded, self.feedback, estimate.speed_mps)
        self._learn()
        self._follow_job(events)

    def _take(self, order: Order, sent_s: float, events: list[Event]) -> None:
        self.other_yard, self.order_s = order.yard_check != self.yard_check, sent_s
        if self.other_yard:
            self.route = None
            return
        self.task_changed, self.order = _speeds_of(order) != _speeds_of(self.order), order
        self.progress.take(order)
        if order.zone is None:
            self.route = None
        elif self.route is None or order.zone != self.route.zone:
            self._take_zone(order, events)
        if order.consist:
            self.wagon_list.take(order.consist, order.page)
        train = NO_TRAIN if order.job is Job.COUPLE else self.wagon_list.train(order.consist)
        if train.list_id != self.train.list_id:
            self.motion.new_train()
        self.train = train
        if order.hints:
            self._take_hints(order.hints, sent_s)

    def _take_zone(self, order: Order, events: list[Event]) -> None:
        assert order.zone
        before = self.route
        try:
            self.route, self._refused = Route(self.graph, order.zone, before), False
        except UnusableZoneError as error:
            if not self._refused:
                events.append(Event(Code.ORDER_REFUSED, str(error)))
            self.route, self._refused = None, True
            return
        # While humping, the zone follows each cut down its own route, which is no news to anyone.
        if not before or (before.ahead_name != self.route.ahead_name and not self.humping):
            events.append(Event(Code.ROUTE_CHANGED, f"up to {self.route.ahead_name}"))

    def _take_hints(self, hints: Hints, sent_s: float) -> None:
        if self._hints is None or hints != self._hints[0]:
            yard, positions, clear = self.graph.yard, dict(hints.switches), set(hints.clear_sections)
            switches = tuple(map(positions.get, range(len(yard.switches))))
            sections = tuple(False if index in clear else None for index in range(len(yard.sections)))
            self._hints = (hints, TrackHints(sent_s, switches, sections))
        known = self._hints[1]
        self.locator.add_hints(TrackHints(sent_s, known.switch_positions, known.sections_occupied))

    def _place(self, events: list[Event]) -> None:
        placement, route, train = self.placement, self.route, self.train
        placement.update(route.path if route else None, self.estimate)
        forward = placement.forward
        if not forward and train.wagons and placement.centre_m is not None:
            forward = self.progress.wagons_side * (1 if train.ahead else -1)
        if forward and not self.forward and self.load:
            self.task_changed = True
            events.append(Event(Code.ORIENTED))
        self.forward = forward
        self.speed_mps = self.estimate.speed_mps * forward
        if route is None or placement.centre_m is None:
            self.load, self.has_news = None, True
            return
        self.centre_m = centre_m = placement.centre_m
        self.lead_m = centre_m + self.half_m + train.length_m * train.ahead
        self.tail_m = centre_m - self.half_m - train.length_m * (not train.ahead)
        load = self.load
        if load is None or self.has_news or not load.covers(centre_m):
            self.load = load = self._load_on(route)
            self.air_kn = air_brake_kn(train, self.speed_mps)
        self.index = load.index(centre_m)

    def _load_on(self, route: Route) -> Load:
        load, train, centre_m = self.load, self.train, self.centre_m
        # A push whose zone runs over the crest turns into humping there.
        over = self.order.job is Job.HUMP or (self.order.job is Job.PUSH and route.ahead_m > (route.crest_m or 0.0) + 1)
        crest_m = route.crest_m if over and train.ahead else None
        if (
            load
            and load.path is route.path
            and load.train is train
            and load.crest_m == crest_m
            and load.covers(centre_m)
        ):
            return load
        return Load(route.path, self.locomotive, train, centre_m, crest_m)

    def _learn(self) -> None:
        estimate, response, motion, load = self.estimate, self.response, self.motion, self.load
        if self.speed_mps <= 0 or self.step_s > HEARTBEAT_TIMEOUT_S:
            self._started_at_m = estimate.distance_m
        if self.speed_mps < 0 or (response.brake_kn > 5 and self.speed_mps > _STRETCHING_MPS):
            self._pushed_m = 0.0
        elif self.commanded.notch:
            self._pushed_m += self.speed_mps * self.step_s
        if estimate.slipping or estimate.sliding or estimate.odometer_dead or self.feedback.slip_relay:
            motion.follow(self.speed_mps if estimate.slipping or not self.feedback.slip_relay else motion.speed_mps)
        elif load is None or self.speed_mps <= 0 or abs(estimate.distance_m - self._started_at_m) <= self.train.slack_m:
            motion.follow(self.speed_mps, 0.002 * len(self.train.wagons))
            self._jolted_s = self.now_s
        elif self.air_kn and response.air_share > 0.03:
            # Too little is known of the wagons' brakes to learn anything while they are on.
            motion.follow(self.speed_mps, 0.002 * len(self.train.wagons))
            self._jolted_s = self.now_s
        elif self.now_s - self._learnt_s > (0.15 if len(self.train.wagons) > _LONG_TRAIN else 0.0):
            step_s = min(self.now_s - self._learnt_s, 2 * self.step_s)
            effort_kn = response.effort_kn * self.feedback.reverser * self.forward
            motion.predict(step_s, load, self.index, effort_kn, response.brake_kn)
            wagons, braking = len(self.train.wagons), response.brake_kn > 5
            if not braking or self.commanded.notch:
                motion.set_brake_aside()
            if braking != self._braking or response.dropped_kn > _RECOIL_KN or response.takes_up_slack:
                self._braking, self._jolted_s = braking, self.now_s
            # After each of these, as after a start, the slack runs through the train for a while.
            jolted = self.now_s - self._jolted_s < 0.25 * wagons
            swing_mps = 0.0004 * wagons * (10 if jolted else 3 if braking else 1)
            # At first a change of effort moves only the near wagons, which must not pass for a light train.
            swing_mps *= 1 + 16 * motion.mass_sigma
            # The wheel's speed is a mean over its last pulses, so it is older the slower the wheel turns.
            since_mps = motion.acceleration_mps2 * (0.13 + 0.06 / max(self.speed_mps, 0.1))
            motion.correct(self.speed_mps + since_mps, 0.01 + swing_mps + abs(since_mps))
            if wagons >= _LONG_TRAIN and load.crest_m is None and not jolted and load.is_even(self.index):
                motion.watch_for_change(step_s)
        else:
            return
        self._learnt_s = self.now_s

    def _follow_job(self, events: list[Event]) -> None:
        progress, train, forward = self.progress, self.train, self.forward
        side = forward * (1 if train.ahead else -1) if train.wagons else 0
        progress.watch_couplers(self.step_s, self.feedback, side)
        if progress.stage is Stage.DONE:
            return
        if progress.job is Job.COUPLE and forward:
            pulling = self.feedback.reverser == -forward
            pull_kn = (self.response.effort_kn - self.response.brake_kn) * pulling
            progress.couple(self.step_s, forward, self.estimate.distance_m * forward, self.standing, pull_kn)
            if progress.done:
                events.append(Event(Code.COUPLED))
        elif progress.job is Job.UNCOUPLE:
            progress.uncouple(self.step_s, self.commanded.uncouple)
            if progress.done:
                events.append(Event(Code.UNCOUPLED))
