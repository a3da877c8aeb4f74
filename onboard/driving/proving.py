"""The running test: a stop from a walking pace, which shows protection the brake's force and the train's mass."""

from onboard.driving.tuning import ProvingTuning
from onboard.situation.scene import Scene

TUNING = ProvingTuning()


class ProvingStop:
    def __init__(self) -> None:
        self._braking = False
        self._from_m: float | None = None
        self._after_m = 0.0

    def is_due(self, scene: Scene, aim_mps: float, *, wanted: bool) -> bool:
        distance_m = scene.estimate.distance_m
        if not wanted:
            self._braking, self._from_m, self._after_m = False, None, 0.0
        elif self._from_m is None:
            self._from_m = distance_m
        elif self._braking and scene.standing:
            self._braking, self._from_m, self._after_m = False, distance_m, TUNING.again_after_m
        elif scene.slack.as_one and not scene.slack.running:
            run_m = abs(distance_m - self._from_m) - self._after_m
            up_to_speed = scene.speed_mps > TUNING.speed_share * aim_mps
            self._braking |= run_m > (TUNING.least_m if up_to_speed else TUNING.most_m)
        return self._braking
