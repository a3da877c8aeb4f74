"""What driving has learnt of this train and this engine, and the forces that follow from it."""

from onboard.driving.levels import AIR_LEVEL
from onboard.driving.tuning import LearningTuning
from onboard.motion import MotionFilter
from onboard.situation.forces import AIR_RELEASE_S, SERVICE_STEP
from onboard.situation.scene import Scene
from yard.locomotives.model import NOTCHES, LocomotiveType

TUNING = LearningTuning()


class Learnt:
    def __init__(self, locomotive: LocomotiveType) -> None:
        self.motion = MotionFilter(locomotive, TUNING.motion)
        self.gains = [1.0] * (NOTCHES + 1)
        """By notch: the effort that it gives over the nominal one."""
        self._notch, self._held_s, self._alone = 0, 0.0, False

    def update(self, scene: Scene, *, parted: bool) -> None:
        alone = parted and not scene.wagons_side
        if alone and not self._alone:  # The wagons are still declared.
            self.motion.suppose_mass(0.0, 0.0)
        elif self._alone and not alone:
            self.motion.new_train()
        self._alone = alone
        self.motion.update(scene)
        notch, locomotive, expected_kn = scene.commanded.notch, scene.locomotive, scene.forces.expected_kn
        self._notch, self._held_s = notch, self._held_s + scene.step_s if notch == self._notch else 0.0
        if not notch or scene.feedback.slip_relay or self._held_s <= TUNING.settled_lags * locomotive.engine_rise_s:
            return
        if expected_kn < (1 + TUNING.settled_share) * locomotive.effort_kn(notch, scene.estimate.speed_mps):
            gain = self.gains[notch] + TUNING.notch_share * (scene.feedback.effort_kn / expected_kn - self.gains[notch])
            self.gains[notch] = min(max(gain, TUNING.notch_gains[0]), TUNING.notch_gains[1])

    def restart(self, weak_share: float | None) -> None:
        """Whatever stopped the train may have misled the learning, or may have been mended.

        A brake that was found to have `weak_share` is driven as such, until it shows more.
        """
        self.motion.new_train()
        self.motion.new_brake()
        self._alone = False
        if weak_share is not None:
            self.motion.suppose_brake(max(weak_share, TUNING.weakest_brake), TUNING.mended_sigma)

    def force_kn(self, scene: Scene, level: int, speed_mps: float) -> float:
        """Once settled. Braking is negative."""
        locomotive = scene.locomotive
        if level >= 0:
            return self.gains[level] * locomotive.effort_kn(level, speed_mps)
        by_air = level == AIR_LEVEL
        own_kn = locomotive.brake_force_kn(locomotive.step_pressure_mpa(SERVICE_STEP if by_air else -level), speed_mps)
        return -self.motion.brake_gain * own_kn - scene.forces.full_air_kn * by_air

    def braking_now_kn(self, scene: Scene) -> float:
        return self.motion.brake_gain * scene.forces.brake_kn + scene.forces.air_kn


def release_lag_s(scene: Scene) -> float:
    """The wagons' brakes let go more slowly than the locomotive's, so the lag follows their share of the force."""
    air_kn, own_s = scene.forces.air_kn, scene.locomotive.brake_release_s
    return own_s + (AIR_RELEASE_S - own_s) * air_kn / (air_kn + scene.forces.brake_kn) if air_kn > 0 else own_s
