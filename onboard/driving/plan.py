"""The speed to drive at: the lowest of the set speed, the limits with their curves, and the curve to the stop.

The governor follows it, and the cab shows it to a driver as advice.
"""

import math
from typing import NamedTuple

import numpy as np

from onboard.driving import stops
from onboard.driving.stops import Slowing
from onboard.driving.tuning import BrakingStyle, PlanTuning
from onboard.jobs import UNDER_WAY, JobState
from onboard.latest import Latest
from onboard.protection.authority import Authority
from onboard.protection.braking import SureBrake
from onboard.protection.curves import Curve, Limit, Work, after_delay
from onboard.protection.permitted import speed_soon_mps
from onboard.protection.supervisor import BACKWARD_MPS, TAKEN_OVER_MPS, Ruling
from onboard.situation.couplers import CLOSED_M
from onboard.situation.forces import BRAKING_KN
from onboard.situation.load import Load
from onboard.situation.scene import Scene
from yard.locomotives import handling

TUNING = PlanTuning()


class Aim(NamedTuple):
    target_mps: float = 0.0
    """The speed that is set, or the lower one that is being braked for."""
    speed_mps: float = 0.0
    """To drive at now. Zero means stop at once, or stand."""
    slope_mps2: float = 0.0
    """How `speed_mps` changes; not zero on a braking curve."""
    ease_mps2: float = 0.0
    """How quickly to come down to `speed_mps` from above."""
    to_stop_m: float = math.inf
    floor_mps: float = 0.0
    """Where the slope ends."""
    no_power: bool = False
    """The locomotive has run ahead into its slack, close to the protective curve."""


def style_of(scene: Scene, ruling: Ruling) -> BrakingStyle:
    return TUNING.by_hand if ruling.manual else TUNING.with_air_brakes if scene.train.air_brakes else TUNING.by_governor


def _clear_of(limit_mps: float) -> float:
    """The speed to hold under a limit."""
    return max(TUNING.under_limit[0] * limit_mps - TUNING.under_limit[1], limit_mps / 2)


def _limit_curve(brake: SureBrake, style: BrakingStyle, limits: tuple[Limit, ...], wagons_m: float | None) -> Curve:
    planned = [
        Limit(start_m - (TUNING.early_s + style.slack_s) * _clear_of(speed_mps), end_m, _clear_of(speed_mps))
        for start_m, end_m, speed_mps in limits
    ]
    if wagons_m is not None:
        planned.append(Limit(wagons_m - TUNING.coupling_from_m, math.inf, TUNING.coupling_mps))
    planned_mps2 = np.clip(style.share * brake.deceleration_mps2, TUNING.gentlest_mps2, style.firmest_mps2)
    return Curve(Work(brake.load.origin_m, planned_mps2), planned)


def _easing(load: Load) -> Work:
    return Work(load.origin_m, handling.easing_mps2(load.locomotive, load.mass_t, load.wagons_kn + load.locomotive_kn))


def _rounded_off(curve_mps: float, goal_mps: float, planned_mps2: float) -> Slowing:
    """The brake needs time to come off. Counted from a walking pace, a curve ends as gently at any limit."""
    if curve_mps <= goal_mps:
        return Slowing(curve_mps, curve_mps, 0.0)
    base_mps = min(goal_mps, TUNING.walking_mps)
    surplus_mps = math.sqrt(max((curve_mps - goal_mps + base_mps) ** 2 - base_mps**2, 0.0))
    surplus_mps = after_delay(surplus_mps, planned_mps2, TUNING.early_s)
    slope_mps2 = -planned_mps2 * surplus_mps / (surplus_mps + planned_mps2 * TUNING.early_s)
    return Slowing(goal_mps - base_mps + math.hypot(base_mps, surplus_mps), goal_mps, slope_mps2)


def _orienting(authority: Authority) -> Aim:
    """Creeps more slowly where the zone ends close by, and waits for a longer one where it ends too close."""
    room_mps, creep_mps = min(authority.backward_mps, authority.stopping_mps), TUNING.orienting_mps
    if room_mps >= 1.9 * creep_mps:
        return Aim(creep_mps, creep_mps)
    return Aim(speed_mps=room_mps / 2 if room_mps > creep_mps else 0.0)


class SpeedPlan:
    """It remembers what it is slowing for, so that the target does not waver."""

    def __init__(self) -> None:
        self.aim = Aim()
        self._limit_curve, self._easing, self._step_curve = Latest(_limit_curve), Latest(_easing), Latest(Curve)
        self._braking_for_mps: float | None = None
        self._easing_for: Limit | None = None
        self._raised_s, self._review_s = math.inf, -math.inf
        self._grounds: tuple[object, ...] = ()

    def update(self, scene: Scene, ruling: Ruling, train_mps: float) -> Aim:
        """`train_mps` is the speed of the train as a whole."""
        aim, authority = self.aim, ruling.authority
        if authority is None:
            self.aim = Aim()
            return self.aim
        # Planning in every tick while a speed is simply held was measured to make a tick 6 % longer.
        ends = round(authority.end_m), scene.order.stop_mark_m, authority.steps
        grounds = (authority.limits, authority.set_mps, ends, scene.job_state, ruling.halt)
        held = aim.speed_mps == aim.target_mps > 0 and aim.to_stop_m > stops.TUNING.near_m and scene.speed_mps > 0
        if held and scene.now_s < self._review_s and grounds == self._grounds:
            return aim
        self._grounds, self._review_s = grounds, scene.now_s + TUNING.review_s
        aim = self._aim(scene, ruling, authority, train_mps)
        still_braking = scene.forces.brake_kn > BRAKING_KN and scene.speed_mps > TUNING.walking_mps
        raised = aim.target_mps > self.aim.target_mps and still_braking
        self._raised_s = min(self._raised_s, scene.now_s) if raised else math.inf
        if raised and scene.now_s - self._raised_s < TUNING.release_lags * scene.locomotive.brake_release_s:
            aim = aim._replace(target_mps=self.aim.target_mps)
        self.aim = aim
        return aim

    def _aim(self, scene: Scene, ruling: Ruling, authority: Authority, train_mps: float) -> Aim:
        left_m, style = stops.to_stop_m(scene, authority, authority.end_m), style_of(scene, ruling)
        humped_out = scene.humping and not (authority.brake.load.partings_m and (scene.wagons_side or ruling.closes_up))
        if ruling.halt or scene.job_state not in UNDER_WAY or humped_out or scene.speed_mps < BACKWARD_MPS:
            self._braking_for_mps = self._easing_for = None
            return Aim(to_stop_m=left_m)
        if not scene.forward:
            return _orienting(authority)
        wagons_m = authority.vehicle_m if scene.job_state is JobState.CLOSING else None
        gap_m = math.inf if wagons_m is None else scene.range_ahead_m or 0.0
        near_m, last_call_share = stops.TUNING.near_m, stops.TUNING.last_call_share
        last_call = left_m < near_m and speed_soon_mps(scene) > last_call_share * authority.stopping_mps
        stands_there = scene.estimate.standstill and left_m < style.arrived_m and gap_m >= left_m
        if stands_there or (last_call and left_m < 1.5 * style.arrived_m):
            return Aim(to_stop_m=left_m)

        curve = self._limit_curve(authority.brake, style, authority.limits, wagons_m)
        ceiling_mps, curve_mps, goal = curve.at(scene.centre_m)
        slowing = stops.slowing_to_stop(scene, authority, style, left_m)
        if goal:
            slowing = min(slowing, _rounded_off(curve_mps, goal.speed_mps, curve.work.deceleration_at(scene.centre_m)))
        set_mps, ease_mps2 = self._set_speed(scene, authority, train_mps)
        cruise_mps = min(set_mps, ceiling_mps, _clear_of(TAKEN_OVER_MPS) if ruling.taken_over else math.inf)
        if scene.job_state is JobState.NUDGING:
            cruise_mps = min(cruise_mps, TUNING.orienting_mps)
        if slowing.speed_mps < cruise_mps:
            return self._on_curve(slowing, cruise_mps, train_mps, authority, left_m, last_call)

        if slowing.speed_mps > TUNING.left_curve_share * cruise_mps:
            self._braking_for_mps = None
        if train_mps > ruling.enforced_mps - TUNING.near_permitted_mps or cruise_mps == ceiling_mps:
            ease_mps2 = max(ease_mps2, min(authority.deceleration_mps2, TUNING.hurried_mps2))
        target_mps = cruise_mps if self._braking_for_mps is None else min(self._braking_for_mps, cruise_mps)
        # At the coupler the wagons are about to stop the locomotive, which presses on only to close it.
        return Aim(0.0 if gap_m < CLOSED_M else target_mps, cruise_mps, 0.0, ease_mps2, left_m)

    def _on_curve(
        self, slowing: Slowing, cruise_mps: float, train_mps: float, authority: Authority, left_m: float, no_power: bool
    ) -> Aim:
        curve_mps, goal_mps, slope_mps2 = slowing
        # The target turns to the lower speed before the first notch comes off for it.
        if self._braking_for_mps is not None or train_mps > TUNING.on_curve[0] * curve_mps - TUNING.on_curve[1]:
            self._braking_for_mps = cruise_mps = goal_mps
        firm_mps2 = max(authority.deceleration_mps2, -1.5 * slope_mps2)
        # The curve falls with the distance, so more slowly for a consist that is below it.
        slope_mps2 *= min(max(train_mps, 0.0) / curve_mps, 1.0) ** 2 if slope_mps2 else 0.0
        return Aim(
            cruise_mps, curve_mps, slope_mps2, firm_mps2, left_m, max(goal_mps, stops.TUNING.creep_mps), no_power
        )

    def _set_speed(self, scene: Scene, authority: Authority, train_mps: float) -> tuple[float, float]:
        """Turns to a lower step where the train has to begin slowing for it. Also gives the rate to slow at."""
        work, centre_m = self._easing(authority.brake.load), scene.centre_m
        set_mps, easing_mps, step = self._step_curve(work, authority.steps.limits).at(centre_m)
        usual_mps2, before = work.deceleration_at(centre_m), self._easing_for
        if step is None or step.speed_mps >= set_mps:
            step = None
        else:
            kept = before and step.speed_mps == before.speed_mps and easing_mps < TUNING.left_step_share * set_mps
            not_worth = step.start_m - centre_m < TUNING.worth_s * step.speed_mps and train_mps < step.speed_mps + 0.1
            due = easing_mps - usual_mps2 * TUNING.early_s < min(train_mps + 0.05, set_mps)
            if not (kept or not_worth or due):
                # A step that is being slowed for stays, though a lower one beyond it has come to bind first.
                step = before if before and before.start_m > centre_m and step.speed_mps < before.speed_mps else None
        self._easing_for = step
        if step is None:
            return set_mps, usual_mps2
        needed_mps2 = (train_mps**2 - step.speed_mps**2) / (2 * max(step.start_m - centre_m, 1.0))
        return step.speed_mps, min(max(1.1 * needed_mps2, usual_mps2), 2 * usual_mps2)
