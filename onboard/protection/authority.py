"""How fast the consist may go here and now, and how far: the braking curves for both of its ends."""

import math

import numpy as np

from link.telegrams.model import Job
from onboard.protection import braking, limits
from onboard.protection.curves import Curve, Limit, Work, after_delay
from onboard.situation.jobs import Stage
from onboard.situation.load import Table
from onboard.situation.response import SERVICE_STEP
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS, cast_iron_friction
from yard.rules import CLOSING_MPS

ORIENTING_M = 12.0
"""The longest move in search of the orientation."""

_VEHICLE_MOVED_M = 0.4
_LAST_METRES_M = 12.0
_FAR_M = 50.0
_END_MOVED_M = 0.01
_RECKON_AHEAD = 1.01
_MEAN_SPEED_SHARE = 0.7
"""Of the first speed: the mean over the distance of a stop."""
MOVING_JOBS = (Job.RUN, Job.COUPLE, Job.PUSH, Job.HUMP)


class Authority:
    """All that follows `valid` holds only while that is true. Positions are those of the locomotive's centre."""

    def __init__(self) -> None:
        self.pull_up = self.wagons_in_sight = False
        self.valid = False
        self.limits: list[Limit] = []
        self.vehicle_m: float | None = None
        self.cannot_hold_m: float | None = None
        self.end_m = self.delay_s = self.force_kn = 0.0
        self.margin_m = self.last_margin_m = 0.0
        """How far the leading end may be ahead of its declared place: in a stop from here, and in one at the end."""
        self.stretch_m = self._full_stretch_m = 0.0
        """How much longer than declared the train is likely to be once it has stopped."""
        self._rise_stops_it = self._stays_bunched = False
        self.deceleration_mps2 = 0.0
        self.runaway_mps2 = 0.0
        """How fast a falling track speeds the consist up until the brake acts."""
        self._inertia_t: Table = np.ones(1)
        self.ceiling_mps = 0.0
        """From the speed limits and the curves that lead down to them."""
        self.stopping_mps = 0.0
        """From the curve to the end of the zone."""
        self.backward_mps = 0.0
        self._friction = self._spare_mps2 = self._reckoned_m = self._braked_mps = self._mean_mps2 = 0.0
        self._reckoned_end_m = 0.0
        self._curve: Curve | None = None
        self._backward: Work | None = None
        self._tables_from: tuple[object, ...] = ()
        self._limits_from: tuple[object, ...] = ()
        self._hold_from: tuple[object, ...] = ()
        self._task: tuple[object, ...] = ()

    @property
    def work(self) -> Work:
        assert self._curve
        return self._curve.work

    def update(self, scene: Scene, *, manual: bool) -> None:
        route, load, order = scene.route, scene.load, scene.order
        task = (order.job_id, route and route.ahead_name, manual)
        if task != self._task:
            self._task, self.pull_up, self.wagons_in_sight = task, False, False
        self.valid = route is not None and load is not None
        if route is None or load is None:
            self.ceiling_mps = self.stopping_mps = self.backward_mps = self._reckoned_m = 0.0
            self.cannot_hold_m = None
            return
        self._watch_vehicle(scene)
        self._prepare(scene, manual)
        assert self._curve
        centre_m = scene.centre_m
        self.end_m = limits.end_of_authority_m(scene, self.vehicle_m, stand_off=manual and not self.pull_up)
        self._look_to_the_end(scene)
        self._set_margins(scene)
        self.deceleration_mps2 = self.work.deceleration_at(centre_m)
        self.runaway_mps2 = self._runaway_mps2(scene, self.deceleration_mps2)
        self.ceiling_mps = min(self._curve.move_to(centre_m), self._curve.ceiling_mps)
        self._follow_stop_curve(centre_m)
        self.backward_mps = self._backward_speed(scene) if self.may_go_back(scene) else 0.0

    def _set_margins(self, scene: Scene) -> None:
        """In the last metres of a rise, a bunched train has too little speed left to run its slack out."""
        base_m = scene.placement.bound_m + braking.length_error_m(len(scene.train.wagons) * scene.train.ahead)
        self.stretch_m = self._full_stretch_m
        self.margin_m = self.last_margin_m = base_m + self.stretch_m
        share = min(max(self.end_m - scene.centre_m - base_m, 0.0) / _LAST_METRES_M, 1.0)
        self._stays_bunched = self._rise_stops_it and (scene.bunched or (self._stays_bunched and share < 1))
        if self._stays_bunched and self.stretch_m > 0:
            self.margin_m, self.last_margin_m, self.stretch_m = (
                base_m + share * self.stretch_m,
                base_m,
                -self.stretch_m / 2,
            )

    def _look_to_the_end(self, scene: Scene) -> None:
        order, load, centre_m = scene.order, scene.load, scene.centre_m
        assert load
        hold_from = (load, round(self.end_m), order.stop_mark_m, order.job)
        if hold_from != self._hold_from:
            self._hold_from = hold_from
            mark_m = math.inf if order.stop_mark_m is None else order.stop_mark_m - (scene.lead_m - centre_m)
            to_m = max(min(self.end_m, mark_m), centre_m)
            found_m = braking.cannot_hold_at_m(scene.locomotive, load, centre_m, to_m)
            self.cannot_hold_m = found_m if order.job in MOVING_JOBS else None
            self._full_stretch_m = braking.stretch_m(scene.locomotive, load, to_m)
            self._rise_stops_it = braking.rise_does_half(load, to_m, self.force_kn)

    def _follow_stop_curve(self, centre_m: float) -> None:
        """Far from the end, the curve is worked out a little ahead, and that serves until the consist is there."""
        room_m = self.end_m - self.margin_m - centre_m
        near_enough = self._reckoned_m <= room_m <= self._reckoned_m * _RECKON_AHEAD**2
        if near_enough and room_m > _FAR_M and self.end_m <= self._reckoned_end_m + _END_MOVED_M:
            return
        self._reckoned_end_m = self.end_m
        self._reckoned_m = reckoned_m = room_m / _RECKON_AHEAD if room_m > _FAR_M else room_m
        if room_m <= 0:
            self._braked_mps = self.stopping_mps = 0.0
            return
        self._braked_mps = min(
            self.stoppable_mps(centre_m, room_m), self.stoppable_mps(centre_m + room_m - reckoned_m, reckoned_m)
        )
        self._mean_mps2 = max(self._braked_mps**2 / (2 * reckoned_m), self.deceleration_mps2)
        self.stopping_mps = self.stopping_after(self.delay_s)

    def stopping_after(self, delay_s: float) -> float:
        """The highest speed that still stops in the zone if the brake acts only after this delay."""
        return max(after_delay(self._braked_mps, self._mean_mps2, delay_s) - self.runaway_mps2 * delay_s, 0.0)

    def stoppable_mps(self, centre_m: float, room_m: float) -> float:
        """The highest speed that stops within `room_m` with the brake already on."""
        energy = self.work.at(centre_m + room_m) - self.work.at(centre_m)
        # The tables take the shoes' friction at the top speed. It is higher in a slow stop.
        at_most_mps = math.sqrt(max(2 * (energy + room_m * self._spare_mps2), 0.0))
        friction_gain = cast_iron_friction(_MEAN_SPEED_SHARE * at_most_mps) - self._friction
        share = max(friction_gain, 0.0) / (cast_iron_friction(0.0) - self._friction + 1e-9)
        return math.sqrt(max(2 * (energy + room_m * self._spare_mps2 * share), 0.0))

    @staticmethod
    def may_go_back(scene: Scene) -> bool:
        """Only to find the orientation and to test a coupling."""
        return not scene.forward or scene.progress.stage in (Stage.TESTING, Stage.TESTED)

    def _backward_speed(self, scene: Scene) -> float:
        assert scene.route and scene.load
        trailing = len(scene.train.wagons) * (not scene.train.ahead)
        margin_m = scene.placement.bound_m + braking.length_error_m(trailing) + braking.HALF_SLACK_M * trailing
        room_m = scene.tail_m - scene.route.behind_m - margin_m
        if self._backward is None:
            deceleration = braking.sure_deceleration_mps2(scene.load, self.force_kn, way=-1)
            self._backward = Work(scene.load.origin_m, deceleration)
        speed_mps = self._backward.speed_before(scene.centre_m - room_m, scene.centre_m)
        deceleration_mps2 = self._backward.deceleration_at(scene.centre_m)
        gained_mps = self._runaway_mps2(scene, deceleration_mps2) * self.delay_s
        speed_mps = after_delay(speed_mps, deceleration_mps2, self.delay_s) - gained_mps
        return min(max(speed_mps, 0.0), CLOSING_MPS)

    def _runaway_mps2(self, scene: Scene, deceleration_mps2: float) -> float:
        return max(self.force_kn / self._inertia_t.item(scene.index) - deceleration_mps2, 0.0)

    def _watch_vehicle(self, scene: Scene) -> None:
        range_m = scene.range_ahead_m
        if range_m is None or scene.humping:
            self.vehicle_m = None
        elif self.vehicle_m is None or abs(scene.centre_m + range_m - self.vehicle_m) > _VEHICLE_MOVED_M:
            self.vehicle_m = scene.centre_m + range_m

    def _prepare(self, scene: Scene, manual: bool) -> None:
        """Works the tables out again only when something that they rest on has changed."""
        route, load, order = scene.route, scene.load, scene.order
        assert route and load
        bound_m = math.ceil(scene.placement.bound_m / 2) * 2
        tables_from = (load, manual, order.limit_mps)
        limits_from = (
            tables_from,
            order.job,
            order.restrictions,
            route.occupied_from_m,
            self.vehicle_m,
            self.pull_up,
            self.wagons_in_sight,
            bound_m,
        )
        if limits_from == self._limits_from:
            return
        self._limits_from = limits_from
        occupied_mps = limits.occupied_limit_mps(scene.train, manual=manual, wagons_in_sight=self.wagons_in_sight)
        found = limits.speed_limits(scene, occupied_mps, pull_up=self.pull_up)
        if tables_from != self._tables_from:
            self._tables_from, self._backward, self._reckoned_m = tables_from, None, 0.0
            # A driver is held to what the service brake can do, so that the emergency brake is left in reserve.
            step = SERVICE_STEP if manual else BRAKE_STEPS
            fast_mps = _MEAN_SPEED_SHARE * found[0].speed_mps
            self.force_kn = braking.sure_force_kn(scene.locomotive, load, step, fast_mps)
            spare_kn = braking.sure_force_kn(scene.locomotive, load, step, 0.0) - self.force_kn
            self._friction = cast_iron_friction(fast_mps)
            self._inertia_t = braking.heaviest_inertia_t(load)
            self._spare_mps2 = max(spare_kn, 0.0) / self._inertia_t.item(0)
            self.delay_s = braking.brake_delay_s(scene.locomotive, load)
            work = Work(load.origin_m, braking.sure_deceleration_mps2(load, self.force_kn))
        else:
            work = self.work
        self.limits = [
            Limit(start_m - bound_m - speed_mps * self.delay_s, end_m + bound_m, speed_mps)
            for start_m, end_m, speed_mps in found
        ]
        if self.vehicle_m is not None and order.job is Job.COUPLE:
            closing_m = self.vehicle_m - _VEHICLE_MOVED_M - CLOSING_MPS * self.delay_s
            self.limits.append(Limit(closing_m, math.inf, CLOSING_MPS))
        self._curve = Curve(work, self.limits)
