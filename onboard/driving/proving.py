"""The running test: braking from a walking pace, which shows protection the brake's force and the train's mass."""

import math

from onboard.driving.tuning import ProvingTuning
from onboard.protection.supervisor import Ruling, Test
from onboard.situation.scene import Scene

TUNING = ProvingTuning()


class RunningTest:
    def __init__(self) -> None:
        self._braking = False
        self._from_m: float | None = None
        self._after_m = 0.0

    def ceiling_mps(self, scene: Scene, ruling: Ruling, free_mps: float) -> float:
        """Zero while the brake is to be on. `free_mps` is what would be driven at with no test."""
        distance_m = scene.estimate.distance_m
        if ruling.test is None or not free_mps:
            self._braking, self._from_m, self._after_m = False, None, 0.0
            return math.inf
        if self._braking and scene.standing:
            self._braking, self._from_m, self._after_m = False, distance_m, TUNING.again_after_m
        if self._braking:
            return 0.0
        if self._from_m is None:
            self._from_m = distance_m
        run_m = abs(distance_m - self._from_m) - self._after_m
        if run_m < 0 or not _would_tell(scene, ruling.test, free_mps):
            return math.inf
        up_to_speed = scene.speed_mps > TUNING.speed_share * min(free_mps, TUNING.speed_mps)
        calm = scene.slack.as_one and not scene.slack.running
        self._braking = calm and run_m > (TUNING.least_m if up_to_speed else TUNING.most_m)
        return TUNING.speed_mps


def _would_tell(scene: Scene, test: Test, free_mps: float) -> bool:
    """A gradient drowns the brake's part. And a move that is slow anyway gains nothing by a routine test."""
    if test is Test.TRAIN or scene.load is None:
        return True
    full_kn = scene.locomotive.brake_force_kn(scene.locomotive.brake_steps_mpa[-1], TUNING.speed_mps)
    level = abs(scene.load.grade_kn.item(scene.row)) < TUNING.grade_share * full_kn
    return level and (test is Test.BRAKE or free_mps > TUNING.worth_mps)
