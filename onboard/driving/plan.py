"""The speed to drive at: the set one, kept clear of every limit, and brought down gently for stops and lower limits.

The governor follows it, and the cab shows it to a driver as advice.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from link.telegrams.model import Job
from onboard.events import Code, Event
from onboard.protection import braking
from onboard.protection.curves import Curve, Limit, Work, after_delay
from onboard.protection.limits import end_of_authority_m
from onboard.protection.permitted import speed_soon_mps
from onboard.protection.supervisor import BACKWARD_MPS, TAKEN_OVER_MPS, Supervisor
from onboard.situation.jobs import CLOSED_M, Stage
from onboard.situation.scene import Scene
from yard.units import mps

COUPLING_MPS = mps(1.0)
ORIENTING_MPS = mps(1.5)
CREEP_MPS = mps(0.9)
SHORT_OF_MARK_M = 2.4
ARRIVED_M = 1.3
"""A consist that stands this near to where it was aimed does not move up."""

_COUPLING_FROM_M = 4.5
_USUAL_STRETCH_SHARE = 0.9
_BUNCHED_M_PER_WAGON = 0.008
_CLEAR_OF_CURVE_M = 0.8
_GENTLEST_MPS2 = 0.003
_LAST_CALL_SHARE = 0.85
"""Of the speed at which protection would end the last metres of a stop."""
_FAR_M = 40.0
_CRUISING_EVERY_S = 0.35
_WORTH_S = 8.0
_SWING_S_PER_WAGON = 0.04
_EARLY_S = 2.0
_WALKING_MPS = 0.8
_LAST_CUT_GONE_M = 1.5


class Style(NamedTuple):
    """How a planned braking keeps clear of what protection counts on."""

    share: float
    firmest_mps2: float
    slack_s: float
    arrived_m: float


_BY_GOVERNOR = Style(0.7, 0.22, 0.0, ARRIVED_M)
_WITH_AIR_BRAKES = Style(0.7, 0.05, 0.0, ARRIVED_M)
_BY_HAND = Style(0.55, 0.18, 5.0, 3.0)


def _style(scene: Scene, supervisor: Supervisor) -> Style:
    return _BY_HAND if supervisor.manual else _WITH_AIR_BRAKES if scene.train.air_brakes else _BY_GOVERNOR


@dataclass(slots=True)
class Aim:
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


def clear_of(limit_mps: float) -> float:
    """The speed to hold under a limit."""
    return max(0.97 * limit_mps - mps(0.8), 0.5 * limit_mps)


class Plan:
    def __init__(self) -> None:
        self._curve: Curve | None = None
        self._curve_from: tuple[object, ...] = ()
        self._work: tuple[object, Work] | None = None
        self._braking_for_mps: float | None = None
        self._easing_for: Limit | None = None
        self._last_cut_stays = False
        self._raised_s = math.inf
        self._aim, self._aimed_s, self._end_m = Aim(), -math.inf, 0.0
        self._aimed_under: list[Limit] = []

    def update(self, scene: Scene, supervisor: Supervisor, events: list[Event]) -> Aim:
        """While a speed is simply held, far from any stop, the aim is worked out less often."""
        aim, pace = self._aim, supervisor.pace
        cruising = aim.speed_mps == aim.target_mps == pace.set_mps and scene.speed_mps > 0 and not supervisor.halt
        unchanged = (
            supervisor.authority.limits is self._aimed_under and abs(supervisor.authority.end_m - self._end_m) < 0.1
        )
        fresh = scene.now_s - self._aimed_s < _CRUISING_EVERY_S
        if not (cruising and unchanged and aim.to_stop_m > _FAR_M and fresh):
            self._aimed_under, self._end_m = supervisor.authority.limits, supervisor.authority.end_m
            self._aim, self._aimed_s = self._work_out(scene, supervisor, events), scene.now_s
            self._wait_for_release(scene, aim.target_mps)
        return self._aim

    def _wait_for_release(self, scene: Scene, before_mps: float) -> None:
        """A higher speed is set only once the brake has had time to stop slowing the consist."""
        if not (self._aim.target_mps > before_mps and scene.response.brake_kn > 5 and scene.speed_mps > _WALKING_MPS):
            self._raised_s = math.inf
            return
        self._raised_s = min(self._raised_s, scene.now_s)
        if scene.now_s - self._raised_s < 1.5 * scene.locomotive.brake_release_s:
            self._aim.target_mps = before_mps

    def _work_out(self, scene: Scene, supervisor: Supervisor, events: list[Event]) -> Aim:
        self._last_cut_stays &= scene.humping
        if not supervisor.authority.valid:
            return Aim()
        to_stop_m = self._stop_m(scene, supervisor, supervisor.authority.end_m) - scene.centre_m
        self._judge_arrival(scene, supervisor, events)
        progress = scene.progress
        if supervisor.halt or progress.stage is not Stage.WORKING or self._humped_out(scene):
            self._braking_for_mps = self._easing_for = None
            return Aim(to_stop_m=to_stop_m)
        if scene.speed_mps < BACKWARD_MPS:
            return Aim(to_stop_m=to_stop_m)
        if not scene.forward:
            return self._orienting(supervisor)
        arrived_m = _style(scene, supervisor).arrived_m
        if scene.estimate.standstill and to_stop_m < arrived_m and not self._closing(scene, to_stop_m):
            return Aim(to_stop_m=to_stop_m)
        near_limit = to_stop_m < _FAR_M and speed_soon_mps(scene) > _LAST_CALL_SHARE * supervisor.authority.stopping_mps
        if near_limit and to_stop_m < 1.5 * arrived_m:
            return Aim(to_stop_m=to_stop_m)
        curve = self._limits(scene, supervisor)
        curve_mps, goal_mps, slope_mps2 = self._rounded_off(curve, scene.centre_m)
        stopping_mps = self._stopping_mps(scene, supervisor, to_stop_m)
        if stopping_mps < curve_mps:
            curve_mps, goal_mps = max(stopping_mps, CREEP_MPS), 0.0
            then_mps = self._stopping_mps(scene, supervisor, to_stop_m, 4.0 * stopping_mps)
            slope_mps2 = (then_mps**2 - stopping_mps**2) / (8.0 * stopping_mps) if curve_mps > CREEP_MPS else 0.0
        cruise_mps = min(self._set_speed(scene, supervisor), curve.ceiling_mps)
        if supervisor.taken_over or self._last_cut_stays:
            cruise_mps = min(cruise_mps, clear_of(TAKEN_OVER_MPS) if supervisor.taken_over else ORIENTING_MPS)
        ease_mps2 = self._ease_mps2(scene, supervisor)
        if scene.motion.speed_mps > supervisor.permitted.enforced_mps - mps(0.7) or cruise_mps == curve.ceiling_mps:
            ease_mps2 = max(ease_mps2, min(supervisor.authority.deceleration_mps2, 0.35))
        if curve_mps >= cruise_mps:
            if curve_mps > 1.1 * cruise_mps:
                self._braking_for_mps = None
            target_mps = cruise_mps if self._braking_for_mps is None else min(self._braking_for_mps, cruise_mps)
            return Aim(0.0 if self._touching(scene) else target_mps, cruise_mps, 0.0, ease_mps2, to_stop_m)
        # The target turns to the lower speed before the first notch comes off for it.
        on_curve = scene.motion.speed_mps > 0.9 * curve_mps - 0.1 or self._braking_for_mps is not None
        self._braking_for_mps = goal_mps if on_curve else None
        firm_mps2 = max(supervisor.authority.deceleration_mps2, -1.5 * slope_mps2)
        # The curve falls with the distance, so more slowly for a consist that is below it.
        slope_mps2 *= min(max(scene.motion.speed_mps, 0.0) / curve_mps, 1.0) ** 2
        return Aim(
            goal_mps if on_curve else cruise_mps,
            curve_mps,
            slope_mps2,
            firm_mps2,
            to_stop_m,
            max(goal_mps, CREEP_MPS),
            near_limit,
        )

    @staticmethod
    def _orienting(supervisor: Supervisor) -> Aim:
        """Creeps more slowly where the zone ends close by, and waits for a longer one where it ends too close."""
        room_mps = min(supervisor.authority.backward_mps, supervisor.authority.stopping_mps)
        if room_mps >= 1.9 * ORIENTING_MPS:
            return Aim(ORIENTING_MPS, ORIENTING_MPS)
        return Aim(speed_mps=room_mps / 2 if room_mps > ORIENTING_MPS else 0.0)

    @staticmethod
    def _rounded_off(curve: Curve, centre_m: float) -> tuple[float, float, float]:
        """The speed on the way to a lower limit, that limit, and the slope. The brake needs time to come off."""
        curve_mps = curve.move_to(centre_m)
        if curve.goal is None or curve_mps <= curve.goal.speed_mps:
            return curve_mps, curve_mps, 0.0
        goal_mps, planned_mps2 = curve.goal.speed_mps, curve.work.deceleration_at(centre_m)
        # Counted from a walking pace, the curve ends as gently at a high limit as at a low one.
        base_mps = min(goal_mps, _WALKING_MPS)
        above_base_mps = curve_mps - goal_mps + base_mps
        surplus_mps = after_delay(math.sqrt(above_base_mps**2 - base_mps**2), planned_mps2, _EARLY_S)
        slope_mps2 = -planned_mps2 * surplus_mps / (surplus_mps + planned_mps2 * _EARLY_S)
        return goal_mps - base_mps + math.hypot(base_mps, surplus_mps), goal_mps, slope_mps2

    @staticmethod
    def _stopping_mps(scene: Scene, supervisor: Supervisor, to_stop_m: float, farther_m: float = 0.0) -> float:
        room_m = max(to_stop_m - farther_m, 1e-3)
        sure_mps2 = supervisor.authority.stoppable_mps(scene.centre_m + farther_m, room_m) ** 2 / (2 * room_m)
        style = _style(scene, supervisor)
        planned_mps2 = min(style.share * sure_mps2, style.firmest_mps2)
        delay_s = supervisor.authority.delay_s + style.slack_s + _SWING_S_PER_WAGON * len(scene.train.wagons)
        return after_delay(math.sqrt(2 * planned_mps2 * room_m), planned_mps2, delay_s)

    def _ease_mps2(self, scene: Scene, supervisor: Supervisor) -> float:
        """The usual deceleration toward a lower speed, or up to twice that to meet a step in time."""
        usual_mps2, step = supervisor.pace.ease_mps2, self._easing_for
        if step is None:
            return usual_mps2
        needed_mps2 = (scene.motion.speed_mps**2 - step.speed_mps**2) / (2 * max(step.start_m - scene.centre_m, 1.0))
        return min(max(1.1 * needed_mps2, usual_mps2), 2 * usual_mps2)

    def _set_speed(self, scene: Scene, supervisor: Supervisor) -> float:
        """Turns to a lower step where the train has to begin slowing for it, and stays with it."""
        pace = supervisor.pace
        step, before = pace.next_step, self._easing_for
        if step is None or step.speed_mps >= pace.set_mps:
            self._easing_for = None
            return pace.set_mps
        if before and step.speed_mps > before.speed_mps:
            before = None
        lag_mps = pace.ease_mps2 * _EARLY_S
        begun = before is not None and step.speed_mps == before.speed_mps and pace.easing_mps < 1.15 * pace.set_mps
        # A higher speed that would have to be given up again at once is not taken up.
        begun |= (
            step.start_m - scene.centre_m < _WORTH_S * step.speed_mps and scene.motion.speed_mps < step.speed_mps + 0.1
        )
        if begun or pace.easing_mps - lag_mps < min(scene.motion.speed_mps + 0.05, pace.set_mps):
            self._easing_for = step
        elif before is None or before.start_m <= scene.centre_m or step.speed_mps == before.speed_mps:
            self._easing_for = None
        return self._easing_for.speed_mps if self._easing_for else pace.set_mps

    @staticmethod
    def _touching(scene: Scene) -> bool:
        """The wagons are about to stop the locomotive, which presses on only to close the couplers."""
        range_m = scene.range_ahead_m
        return scene.order.job is Job.COUPLE and range_m is not None and range_m < CLOSED_M

    @staticmethod
    def _closing(scene: Scene, to_stop_m: float) -> bool:
        range_m = scene.range_ahead_m
        return scene.order.job is Job.COUPLE and range_m is not None and range_m < to_stop_m

    @staticmethod
    def _stop_m(scene: Scene, supervisor: Supervisor, end_m: float) -> float:
        short_m = (
            SHORT_OF_MARK_M
            + _USUAL_STRETCH_SHARE * supervisor.authority.stretch_m
            - _BUNCHED_M_PER_WAGON * len(scene.train.wagons) * scene.train.ahead
        )
        stop_m = min(
            end_m - max(short_m, supervisor.authority.last_margin_m + _CLEAR_OF_CURVE_M), supervisor.pace.stop_m
        )
        if scene.order.stop_mark_m is None:
            return stop_m
        return min(stop_m, scene.order.stop_mark_m - (scene.lead_m - scene.centre_m) - short_m)

    def _judge_arrival(self, scene: Scene, supervisor: Supervisor, events: list[Event]) -> None:
        progress, job = scene.progress, scene.order.job
        if job not in (Job.RUN, Job.PUSH, Job.HUMP) or not scene.forward or not (scene.standing or progress.done):
            return
        if job is Job.HUMP:
            arrived = not scene.train.wagons and not progress.wagons_side
        else:
            end_m = end_of_authority_m(scene, None, stand_off=False)
            arrived = self._stop_m(scene, supervisor, end_m) - scene.centre_m < _style(scene, supervisor).arrived_m * (
                1.6 if progress.done else 1
            )
        if arrived and not progress.done:
            progress.finish()
            events.append(Event(Code.JOB_DONE))
        elif progress.done and not arrived:
            progress.resume()

    def _humped_out(self, scene: Scene) -> bool:
        """Stops where the last cut should leave, and creeps on if it then has not."""
        load = scene.load
        if not (load and scene.humping):
            return False
        if not load.partings_m or not scene.progress.wagons_side:
            return True
        if scene.centre_m < load.partings_m[-1] + _LAST_CUT_GONE_M:
            return False
        self._last_cut_stays |= scene.standing_s > 4.0
        return not self._last_cut_stays

    def _limits(self, scene: Scene, supervisor: Supervisor) -> Curve:
        authority, load = supervisor.authority, scene.load
        assert load
        if self._curve is not None and self._curve_from[0] is authority.limits:
            return self._curve
        style = _style(scene, supervisor)
        if self._work is None or self._work[0] is not authority.work:
            sure_mps2 = braking.sure_deceleration_mps2(load, authority.force_kn)
            self._work = (
                authority.work,
                Work(load.origin_m, np.clip(style.share * sure_mps2, _GENTLEST_MPS2, style.firmest_mps2)),
            )
        limits = [
            Limit(start_m - (_EARLY_S + style.slack_s) * clear_of(speed_mps), end_m, clear_of(speed_mps))
            for start_m, end_m, speed_mps in authority.limits
        ]
        if authority.vehicle_m is not None and scene.order.job is Job.COUPLE:
            limits.append(Limit(authority.vehicle_m - _COUPLING_FROM_M, math.inf, COUPLING_MPS))
        self._curve_from, self._curve = (authority.limits,), Curve(self._work[1], limits)
        return self._curve
