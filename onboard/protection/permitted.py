"""The permitted speed. When a limit drops at once, it comes down along a curve that the brakes can follow."""

import math

from onboard.equipment import HEARTBEAT_TIMEOUT_S
from onboard.protection.authority import Authority
from onboard.situation.scene import Scene
from yard.units import mps

_HEADROOM_MPS = mps(2)
_AT_REST_MPS2 = 2.0
_TIGHTENING_MPS2 = 0.1
_SUDDEN_MPS = 0.6
"""A larger drop in one tick could not be seen coming. A limit that could is given no grace."""
_FIRMEST_MPS2 = 0.3
_SLOWEST_MPS2 = 0.003
_STILL_IN_THE_WAY_M = 10
"""A cut that has only just tipped over the crest still holds back a locomotive that is under power."""


def release_mps(wagons: int) -> float:
    """The least permitted speed until the consist has settled, as the slack jolts the locomotive to and fro."""
    return mps(1.5 + 0.015 * wagons)


def settling_s(wagons: int) -> float:
    """On a rise, wagons go on rolling back into their slack long after the locomotive has stopped."""
    return 2.0 + 5.0 * math.sqrt(wagons)


def speed_soon_mps(scene: Scene) -> float:
    """What the speed would rise to if traction were cut now."""
    load, surplus_kn, lightest_t = scene.load, scene.response.effort_kn, scene.locomotive.mass_t
    if load:
        lightest_t += 0.8 * load.wagons_t.item(max(scene.index - _STILL_IN_THE_WAY_M, 0))
        surplus_kn -= 0.8 * max(load.grade_kn.item(scene.index), 0.0) * (scene.speed_mps > 0)
    surplus_kn -= 0.5 * scene.response.brake_kn
    return abs(scene.estimate.speed_mps) + max(surplus_kn, 0.0) / lightest_t * (scene.locomotive.engine_fall_s + 0.3)


def _speed_is_known(scene: Scene) -> bool:
    estimate = scene.estimate
    return not (estimate.slipping or estimate.sliding or estimate.odometer_dead or scene.step_s > HEARTBEAT_TIMEOUT_S)


class PermittedSpeed:
    def __init__(self) -> None:
        self.speed_mps = 0.0
        self.enforced_mps = 0.0
        """The same without the last smoothing, which is for the eye alone."""
        self._in_grace = False
        self._falling_mps = 0.0
        self._wait_s = 0.0
        self._wanted_mps = 0.0

    def update(
        self, scene: Scene, authority: Authority, wanted_mps: float, ease_mps2: float | None, halt: bool
    ) -> None:
        """`wanted_mps` is the lowest of all limits. It is approached at `ease_mps2`, or if None with the brakes."""
        step_s, wagons = scene.step_s, len(scene.train.wagons)
        if scene.standing_s < settling_s(wagons):
            wanted_mps = max(wanted_mps, min(release_mps(wagons), self.speed_mps))
        elif wanted_mps < self.speed_mps:
            self._falling_mps = self._wanted_mps = wanted_mps
        rate_mps2 = min(max(authority.deceleration_mps2, _SLOWEST_MPS2), _FIRMEST_MPS2)
        sudden = scene.task_changed or halt or wanted_mps < self._wanted_mps - _SUDDEN_MPS
        if sudden and wanted_mps < self._wanted_mps - 2 * max(authority.deceleration_mps2, 0.0) * step_s - 0.03:
            headroom_mps = _HEADROOM_MPS + authority.runaway_mps2 * authority.delay_s
            if _speed_is_known(scene):
                self._falling_mps = min(self._falling_mps, speed_soon_mps(scene) + headroom_mps)
            self._in_grace = True
            self._wait_s = authority.delay_s + scene.locomotive.engine_fall_s
        self._wanted_mps = wanted_mps
        if self._wait_s > 0 and self._in_grace:
            self._wait_s -= step_s
        elif self._in_grace:
            self._falling_mps -= step_s * (rate_mps2 if ease_mps2 is None else min(ease_mps2, rate_mps2))
        else:
            self._falling_mps = wanted_mps
        self._falling_mps = max(self._falling_mps, wanted_mps)
        quickest_mps2 = _AT_REST_MPS2 if scene.standing else max(authority.deceleration_mps2, _TIGHTENING_MPS2)
        self.speed_mps = max(self._falling_mps, self.speed_mps - quickest_mps2 * step_s)
        self._in_grace &= self._falling_mps > wanted_mps
        self.enforced_mps = self._falling_mps
