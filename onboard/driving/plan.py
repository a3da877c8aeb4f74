"""The speed to drive at is the lowest ceiling. The governor follows it, and the cab shows it to a driver as advice."""

import math
from typing import NamedTuple

from onboard.driving import stops
from onboard.driving.ceilings import TUNING, Ceiling, Ceilings
from onboard.driving.proving import RunningTest
from onboard.protection.authority import Authority
from onboard.protection.supervisor import Ruling
from onboard.situation.forces import BRAKING_KN
from onboard.situation.scene import Scene

BRAKE_TEST = "brake test"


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
    name: str = "halt"
    """Of the ceiling."""

    def by_a_wheel_in(self, doubt: float) -> "Aim":
        """What a wheel is to show that may read short by this share."""
        if not (doubt and self.speed_mps):
            return self
        share = min((1 + doubt * TUNING.unsure_from_mps / self.speed_mps) / (1 + doubt), 1.0)
        return self._replace(
            speed_mps=share * self.speed_mps,
            slope_mps2=share * self.slope_mps2,
            ease_mps2=max(self.ease_mps2, TUNING.unsure_ease_per_s * self.speed_mps),
            floor_mps=share * self.floor_mps,
        )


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
        found.append(Ceiling(self._test.ceiling_mps(scene, ruling, min(each.speed_mps for each in found)), BRAKE_TEST))
        speed_mps, name, goal_mps, slope_mps2, _ = min(found, key=lambda each: each.speed_mps)
        target_mps = self._target_mps(scene, found, train_mps)
        ease_mps2 = max(each.ease_mps2 for each in found if each.speed_mps == speed_mps or each.name == "set speed")
        if goal_mps is not None:
            ease_mps2 = max(authority.deceleration_mps2, -1.5 * slope_mps2)
        elif train_mps > ruling.enforced_mps - TUNING.near_permitted_mps:
            ease_mps2 = max(ease_mps2, min(authority.deceleration_mps2, TUNING.hurried_mps2))
        # A curve falls with the distance, so more slowly for a consist that is below it.
        slope_mps2 *= min(max(train_mps, 0.0) / speed_mps, 1.0) ** 2 if slope_mps2 else 0.0
        floor_mps = max(goal_mps or 0.0, stops.TUNING.creep_mps)
        return Aim(target_mps, speed_mps, slope_mps2, ease_mps2, left_m, floor_mps, name)

    def _target_mps(self, scene: Scene, found: list[Ceiling], train_mps: float) -> float:
        """It turns to a curve's goal before the first notch comes off for it, and back once the brake is off."""
        held_mps = min(each.speed_mps for each in found if each.goal_mps is None)
        curves = ((each.speed_mps, each.goal_mps) for each in found if each.goal_mps is not None)
        curve_mps, goal_mps = min(curves, default=(math.inf, 0.0))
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
