"""How fast the consist may go here and now, and how far: the braking curves for both of its ends."""

import math
from typing import NamedTuple

from link.telegrams.model import Job, LimitKind
from onboard.jobs import JobState
from onboard.latest import Latest
from onboard.protection import braking, limits
from onboard.protection.braking import SureBrake
from onboard.protection.curves import Curve, Limit, after_delay
from onboard.situation.forces import SERVICE_STEP
from onboard.situation.route import Route
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS
from yard.rules import CLOSING_MPS, PULL_UP_MPS
from yard.units import mps

MOVING_JOBS = (Job.RUN, Job.COUPLE, Job.PUSH, Job.HUMP)

_LAST_METRES_M = 12.0
_PULL_UP_FROM_M = 100.0
_ALLOWANCE_MPS, _HUMPING_ALLOWANCE_MPS = mps(2.5), mps(1.5)
"""Above the set speed."""


def may_go_back(scene: Scene) -> bool:
    """Only to find the orientation and to test a coupling."""
    return not scene.forward or scene.job_state in (JobState.TESTING, JobState.TESTED)


class Margins(NamedTuple):
    """How far the leading end may be ahead of its declared place: in a stop from here, and in one at the end."""

    here_m: float
    last_m: float
    stretch_m: float
    """How much longer than declared the train is likely to be once it has stopped."""


class StopCurve(NamedTuple):
    braked_mps: float
    """The highest speed that stops in the zone with the brake already on."""
    mean_mps2: float
    runaway_mps2: float
    """How fast a falling track speeds the consist up until the brake acts."""

    def after(self, delay_s: float) -> float:
        """The highest speed that still stops in the zone if the brake acts only after this delay."""
        return max(after_delay(self.braked_mps, self.mean_mps2, delay_s) - self.runaway_mps2 * delay_s, 0.0)


class Authority(NamedTuple):
    """Positions are those of the locomotive's centre."""

    brake: SureBrake
    deceleration_mps2: float
    end_m: float
    margins: Margins
    vehicle_m: float | None
    """Where it would touch what the range sensor sees."""
    cannot_hold_m: float | None
    limits: tuple[Limit, ...]
    ceiling_mps: float
    """From the speed limits and the curves that lead down to them."""
    steps: limits.SetSpeeds
    set_mps: float
    to_step_mps: float
    allowed_mps: float
    """As far as the set speed and its steps are concerned."""
    backward_mps: float
    stop: StopCurve
    stopping_mps: float
    """On that curve, with the brake's own delay."""


class Lookout:
    """Works out the authority. It remembers only the driver's commands, the vehicle ahead and a bunched train."""

    def __init__(self) -> None:
        self.pull_up = self.wagons_in_sight = False
        self._commands_for: tuple[object, ...] = ()
        self._vehicle_m: float | None = None
        self._stays_bunched = False
        self._brake, self._slack_at_stop = Latest(SureBrake), Latest(braking.slack_at_stop)
        self._limits, self._steps = Latest(limits.speed_limits), Latest(limits.set_speeds)
        self._limit_curve, self._step_curve = Latest(Curve), Latest(Curve)

    def ask_pull_up(self, scene: Scene) -> bool:
        route = scene.route if scene.load else None
        at_signal = route is not None and route.zone.ahead.kind is LimitKind.SIGNAL
        near = route is not None and route.ahead_m - scene.lead_m <= _PULL_UP_FROM_M
        accepted = at_signal and near and abs(scene.speed_mps) <= PULL_UP_MPS
        self.pull_up |= accepted
        return accepted

    def ask_wagons_in_sight(self, scene: Scene) -> bool:
        accepted = scene.route is not None and scene.route.occupied_from_m < math.inf
        self.wagons_in_sight |= accepted
        return accepted

    def update(self, scene: Scene, *, manual: bool, most_mps: float = math.inf) -> Authority | None:
        """None while there is no zone, or no place in it."""
        route, load, order, centre_m = scene.route, scene.load, scene.order, scene.centre_m
        task = (order.job_id, route and route.ahead_name, manual)
        if task != self._commands_for:
            self._commands_for, self.pull_up, self.wagons_in_sight = task, False, False
        if route is None or load is None:
            return None
        self._vehicle_m = vehicle_m = limits.vehicle_m(scene, self._vehicle_m)
        top_mps = min(limits.top_mps(scene), most_mps)
        # A driver is held to what the service brake can do, so that the emergency brake is left in reserve.
        brake = self._brake(load, SERVICE_STEP if manual else BRAKE_STEPS, top_mps)
        found = self._limits(
            brake,
            min(top_mps, PULL_UP_MPS) if self.pull_up else top_mps,
            order.restrictions,
            limits.for_wagons_ahead(scene, route, manual=manual, wagons_in_sight=self.wagons_in_sight),
            vehicle_m if order.job is Job.COUPLE else None,
            math.ceil(scene.placement.bound_m / 2) * 2,
        )
        ceiling_mps, curve_mps, _ = self._limit_curve(brake.work, found).at(centre_m)
        steps = self._steps(load, route.crest_m, order.set_speed_mps, order.steps)
        set_mps, to_step_mps, _ = self._step_curve(brake.step_work, steps.limits).at(centre_m)
        allowance_mps = _HUMPING_ALLOWANCE_MPS if order.job is Job.HUMP else _ALLOWANCE_MPS

        end_m = limits.end_of_authority_m(scene, route, load, vehicle_m, stand_off=manual and not self.pull_up)
        mark_m = math.inf if order.stop_mark_m is None else order.stop_mark_m - load.lead_m
        last_row = load.index(max(min(end_m, mark_m), centre_m))
        margins = self._margins(scene, end_m, *self._slack_at_stop(brake, last_row))
        deceleration_mps2, room_m = brake.work.deceleration_at(centre_m), end_m - margins.here_m - centre_m
        braked_mps = brake.stoppable_mps(centre_m, room_m) if room_m > 0 else 0.0
        mean_mps2 = max(braked_mps**2 / (2 * room_m), deceleration_mps2) if room_m > 0 else 0.0
        stop = StopCurve(braked_mps, mean_mps2, brake.runaway_mps2(scene.row, deceleration_mps2))
        return Authority(
            brake,
            deceleration_mps2,
            end_m,
            margins,
            vehicle_m,
            brake.cannot_hold_at_m(scene.row, last_row) if order.job in MOVING_JOBS else None,
            found,
            min(ceiling_mps, curve_mps),
            steps,
            set_mps,
            to_step_mps,
            min(set_mps, to_step_mps) + allowance_mps if set_mps else 0.0,
            _backward_mps(scene, route, brake) if may_go_back(scene) else 0.0,
            stop,
            stop.after(brake.delay_s),
        )

    def _margins(self, scene: Scene, end_m: float, stretch_m: float, rise_stops_it: bool) -> Margins:
        """In the last metres of a rise, a bunched train has too little speed left to run its slack out."""
        base_m = scene.placement.bound_m + braking.length_error_m(len(scene.train.wagons) * scene.train.ahead)
        left_m = end_m - scene.centre_m - base_m
        self._stays_bunched = rise_stops_it and (
            scene.slack.bunched or (self._stays_bunched and left_m < _LAST_METRES_M)
        )
        if self._stays_bunched and stretch_m > 0:
            return Margins(base_m + stretch_m * min(max(left_m, 0.0) / _LAST_METRES_M, 1.0), base_m, -stretch_m / 2)
        return Margins(base_m + stretch_m, base_m + stretch_m, stretch_m)


def _backward_mps(scene: Scene, route: Route, brake: SureBrake) -> float:
    trailing = len(scene.train.wagons) * (not scene.train.ahead)
    margin_m = scene.placement.bound_m + braking.length_error_m(trailing) + braking.HALF_SLACK_M * trailing
    room_m = scene.tail_m - route.behind_m - margin_m
    speed_mps = brake.backward_work.speed_before(scene.centre_m - room_m, scene.centre_m)
    deceleration_mps2 = brake.backward_work.deceleration_at(scene.centre_m)
    gained_mps = brake.runaway_mps2(scene.row, deceleration_mps2) * brake.delay_s
    return min(max(after_delay(speed_mps, deceleration_mps2, brake.delay_s) - gained_mps, 0.0), CLOSING_MPS)
