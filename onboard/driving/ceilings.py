"""Every reason to go no faster, as one list. A stopping point is a ceiling that falls to zero along a curve."""

import math
from typing import NamedTuple

import numpy as np

from onboard.driving import stops
from onboard.driving.tuning import BrakingStyle, PlanTuning
from onboard.jobs import UNDER_WAY, JobState
from onboard.latest import Latest
from onboard.protection.authority import Authority
from onboard.protection.braking import SureBrake
from onboard.protection.curves import Curve, Limit, Work, after_delay
from onboard.protection.supervisor import BACKWARD_MPS, TAKEN_OVER_MPS, Ruling
from onboard.situation.couplers import CLOSED_M
from onboard.situation.load import Load
from onboard.situation.scene import Scene
from yard.locomotives import handling

TUNING = PlanTuning()
SET_SPEED = "set speed"


class Aim(NamedTuple):
    """A ceiling, and so what is aimed at while it is the lowest."""

    speed_mps: float = 0.0  # Zero means stop at once, or stand.
    name: str = "halt"
    goal_mps: float = math.inf  # The lower speed that a curve leads down to. Infinite for a speed to hold.
    slope_mps2: float = 0.0
    ease_mps2: float = 0.0  # How quickly to come down to `speed_mps` from above.
    target_mps: float = 0.0  # What the cab shows as set: the lowest speed to hold, or the goal that is braked for.
    to_stop_m: float = math.inf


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


def _down_to_limit(curve_mps: float, goal_mps: float, planned_mps2: float) -> Aim:
    """The brake needs time to come off. Counted from a walking pace, a curve ends as gently at any limit."""
    goal_mps = min(goal_mps, curve_mps)
    base_mps = min(goal_mps, TUNING.walking_mps)
    surplus_mps = math.sqrt(max((curve_mps - goal_mps + base_mps) ** 2 - base_mps**2, 0.0))
    surplus_mps = after_delay(surplus_mps, planned_mps2, TUNING.early_s)
    slope_mps2 = -planned_mps2 * surplus_mps / (surplus_mps + planned_mps2 * TUNING.early_s)
    return Aim(goal_mps - base_mps + math.hypot(base_mps, surplus_mps), "limit ahead", goal_mps, slope_mps2)


def _orienting(authority: Authority) -> Aim:
    """Creeps more slowly where the zone ends close by, and waits for a longer one where it ends too close."""
    room_mps = min(authority.backward_mps, authority.stopping_mps)
    return Aim(min(room_mps / 2, TUNING.orienting_mps) if room_mps > TUNING.orienting_mps else 0.0, "orienting")


def _lets_last_cut_go(scene: Scene, load: Load) -> bool:
    due = scene.job_state is JobState.AWAITING_LAST_CUT and scene.speed_mps > TUNING.orienting_mps
    return due and bool(load.partings_m) and scene.centre_m < load.partings_m[-1] + TUNING.last_cut_m


class Ceilings:
    def __init__(self) -> None:
        self._limit_curve, self._easing = Latest(_limit_curve), Latest(_easing)
        self._step_mps: float | None = None
        """The step of the set speed that is being slowed for."""

    def here(self, scene: Scene, ruling: Ruling, authority: Authority, left_m: float, train_mps: float) -> list[Aim]:
        """The first is a speed to hold."""
        state, load, style = scene.job_state, authority.brake.load, style_of(scene, ruling)
        humped_out = scene.humping and not (load.partings_m and (scene.wagons_side or ruling.closes_up))
        under_way = state in UNDER_WAY or _lets_last_cut_go(scene, load)
        if ruling.halt or humped_out or not under_way or scene.speed_mps < BACKWARD_MPS:
            self._step_mps = None
            return [Aim()]
        if not scene.forward:
            return [_orienting(authority)]
        gap_m = scene.range_ahead_m if state is JobState.CLOSING and scene.range_ahead_m is not None else math.inf
        if stops.has_come(scene, authority, style, left_m, gap_m):
            return [Aim(0.0, "mark")]
        wagons_m = authority.vehicle_m if state is JobState.CLOSING else None
        curve = self._limit_curve(authority.brake, style, authority.limits, wagons_m)
        limit_mps, curve_mps, goal = curve.at(scene.centre_m)
        stop_mps, stop_mps2 = stops.slowing_to_stop(scene, authority, style, left_m)
        ceilings = (
            set_speed := self._set_speed(scene, authority, train_mps),
            Aim(limit_mps, "limit"),
            goal and _down_to_limit(curve_mps, goal.speed_mps, curve.work.deceleration_at(scene.centre_m)),
            Aim(stop_mps, "stop ahead", 0.0, stop_mps2),
            gap_m < CLOSED_M and Aim(TUNING.coupling_mps, "at the coupler", 0.0),  # It presses on only to close it.
            ruling.taken_over and Aim(_clear_of(TAKEN_OVER_MPS), "link down"),
            state is JobState.NUDGING and Aim(TUNING.orienting_mps, "nudging"),
            state is JobState.AWAITING_LAST_CUT and Aim(set_speed.speed_mps - TUNING.last_cut_mps, "last cut", 0.0),
        )
        return [each for each in ceilings if isinstance(each, Aim)]

    def _set_speed(self, scene: Scene, authority: Authority, train_mps: float) -> Aim:
        """It turns to a lower step where the train has to begin easing down for it, and then keeps to that."""
        work, centre_m, set_mps = self._easing(authority.brake.load), scene.centre_m, authority.set_mps
        usual_mps2, here = work.deceleration_at(centre_m), work.at(centre_m)
        lowest_mps, needed_mps2 = set_mps, 0.0
        for start_m, _, step_mps in authority.steps.limits:
            if start_m <= centre_m or step_mps >= lowest_mps:
                continue
            easing_mps = math.sqrt(step_mps**2 + 2 * (work.at(start_m) - here))
            due = easing_mps - usual_mps2 * TUNING.early_s < min(train_mps + 0.05, set_mps)
            kept = step_mps == self._step_mps and easing_mps < TUNING.left_step_share * set_mps
            if due or kept or (start_m - centre_m < TUNING.worth_s * step_mps and train_mps < step_mps + 0.1):
                lowest_mps, needed_mps2 = step_mps, (train_mps**2 - step_mps**2) / (2 * max(start_m - centre_m, 1.0))
        self._step_mps = lowest_mps if lowest_mps < set_mps else None
        return Aim(lowest_mps, SET_SPEED, ease_mps2=min(max(1.1 * needed_mps2, usual_mps2), 2 * usual_mps2))
