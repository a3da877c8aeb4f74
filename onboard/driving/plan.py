"""The speed to drive at is the lowest ceiling. The governor follows it, and the cab shows it to a driver as advice."""

import math

from onboard.driving import stops
from onboard.driving.ceilings import SET_SPEED, TUNING, Aim, Ceilings
from onboard.driving.proving import RunningTest
from onboard.protection.authority import Authority
from onboard.protection.supervisor import Ruling
from onboard.situation.forces import BRAKING_KN
from onboard.situation.scene import Scene

BRAKE_TEST = "brake test"


def by_a_wheel_in(doubt: float, aim: Aim) -> Aim:
    """What a wheel is to show that may read short by this share."""
    if not (doubt and aim.speed_mps):
        return aim
    share = min((1 + doubt * TUNING.unsure_from_mps / aim.speed_mps) / (1 + doubt), 1.0)
    ease_mps2 = max(aim.ease_mps2, TUNING.unsure_ease_per_s * aim.speed_mps)
    return Aim(share * aim.speed_mps, aim.name, share * aim.goal_mps, share * aim.slope_mps2, ease_mps2, *aim[-2:])


class SpeedPlan:
    def __init__(self) -> None:
        self.aim, self._ceilings, self._test = Aim(), Ceilings(), RunningTest()
        self._slowing_for_mps, self._raised_s, self._review_s = math.inf, math.inf, -math.inf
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
        if not (held and scene.now_s < self._review_s and grounds == self._grounds):
            self._grounds, self._review_s = grounds, scene.now_s + TUNING.review_s
            self.aim = self._aim(scene, ruling, authority, train_mps)
        return self.aim

    def _aim(self, scene: Scene, ruling: Ruling, authority: Authority, train_mps: float) -> Aim:
        left_m = stops.to_stop_m(scene, authority, authority.end_m)
        found = self._ceilings.here(scene, ruling, authority, left_m, train_mps)
        found.append(Aim(self._test.ceiling_mps(scene, ruling, min(found).speed_mps), BRAKE_TEST))
        speed_mps, name, goal_mps, slope_mps2, ease_mps2, *_ = min(found)
        if goal_mps < math.inf:
            ease_mps2 = max(authority.deceleration_mps2, -1.5 * slope_mps2)
        elif name != SET_SPEED or train_mps > ruling.enforced_mps - TUNING.near_permitted_mps:
            ease_mps2 = max(found[0].ease_mps2, min(authority.deceleration_mps2, TUNING.hurried_mps2))
        # A curve falls with the distance, so more slowly for a consist that is below it.
        slope_mps2 *= min(max(train_mps, 0.0) / speed_mps, 1.0) ** 2 if slope_mps2 else 0.0
        goal_mps, target_mps = max(goal_mps, stops.TUNING.creep_mps), self._target_mps(scene, found, train_mps)
        return Aim(speed_mps, name, goal_mps, slope_mps2, ease_mps2, target_mps, left_m)

    def _target_mps(self, scene: Scene, found: list[Aim], train_mps: float) -> float:
        """It turns to a curve's goal before the first notch comes off for it, and back once the brake is off."""
        held_mps = min(each.speed_mps for each in found if each.goal_mps == math.inf)
        curve_mps, _, goal_mps, *_ = min((each for each in found if each.goal_mps < math.inf), default=Aim(math.inf))
        on_curve = self._slowing_for_mps < math.inf or train_mps > TUNING.on_curve[0] * curve_mps - TUNING.on_curve[1]
        if curve_mps > TUNING.left_curve_share * held_mps:
            self._slowing_for_mps = math.inf
        elif on_curve and curve_mps <= held_mps:
            self._slowing_for_mps = goal_mps
        target_mps, before_mps = min(held_mps, self._slowing_for_mps), self.aim.target_mps
        raised = target_mps > before_mps and scene.forces.brake_kn > BRAKING_KN and scene.speed_mps > TUNING.walking_mps
        self._raised_s = min(self._raised_s, scene.now_s) if raised else math.inf
        waits = raised and scene.now_s - self._raised_s < TUNING.release_lags * scene.locomotive.brake_release_s
        return before_mps if waits else target_mps
