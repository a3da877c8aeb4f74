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
_UNFELT_MPS = 0.03
_FIRMEST_MPS2 = 0.3
_SLOWEST_MPS2 = 0.003
_GENTLE_SHARE, _GENTLE_MPS2 = 1 / 6, 0.05
"""A lower set speed is no danger. The train may coast down to it, at this share of its brake and at most this rate."""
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
    load, surplus_kn, lightest_t = scene.load, scene.forces.effort_kn, scene.locomotive.mass_t
    if load:
        lightest_t += 0.8 * load.wagons_t.item(max(scene.row - _STILL_IN_THE_WAY_M, 0))
        surplus_kn -= 0.8 * max(load.grade_kn.item(scene.row), 0.0) * (scene.speed_mps > 0)
    surplus_kn -= 0.5 * scene.forces.brake_kn
    return scene.estimate.highest_mps + max(surplus_kn, 0.0) / lightest_t * (scene.locomotive.engine_fall_s + 0.3)


def _speed_is_known(scene: Scene) -> bool:
    estimate = scene.estimate
    return not (estimate.slipping or estimate.sliding or estimate.odometer_dead or scene.step_s > HEARTBEAT_TIMEOUT_S)


def _task_of(scene: Scene) -> tuple[object, ...]:
    """All in a route task that can lower the permitted speed. So can finding the orientation."""
    order = scene.order
    zone = order.zone and (order.zone.ahead, order.zone.occupied_from_m)
    return order.job, order.set_speed_mps, order.steps, order.limit_mps, order.restrictions, zone, not scene.forward


class PermittedSpeed:
    def __init__(self) -> None:
        self.shown_mps = 0.0
        """The speed that is enforced, with a last smoothing for the eye."""
        self.brake_share = 1.0
        """What a brake that was found weak can be counted on for."""
        self._enforced_mps = self._wanted_mps = self._wait_s = 0.0
        self._task: tuple[object, ...] = ()
        self._braking = (0.0, 0.0, 0.0)

    def take_up(self, scene: Scene) -> None:
        """A computer that starts on the move finds a speed that was permitted before."""
        if not scene.estimate.standstill:
            self.shown_mps = self._enforced_mps = abs(scene.estimate.speed_mps) + _HEADROOM_MPS

    def update(
        self, scene: Scene, authority: Authority | None, limit_mps: float, allowed_mps: float, *, halt: bool
    ) -> float:
        """Returns the speed to enforce. `allowed_mps` is for the set speed, and `limit_mps` for all other limits."""
        if authority:  # A consist that has lost its zone still brakes as it did.
            lacking_mps2 = authority.brake.lacking_mps2(scene.row, self.brake_share) if self.brake_share < 1 else 0.0
            deceleration_mps2 = authority.deceleration_mps2 - lacking_mps2
            self._braking = deceleration_mps2, authority.stop.runaway_mps2, authority.brake.delay_s
        (deceleration_mps2, runaway_mps2, delay_s), step_s, wagons = (
            self._braking,
            scene.step_s,
            len(scene.train.wagons),
        )
        wanted_mps, enforced_mps, before_mps = min(limit_mps, allowed_mps), self._enforced_mps, self._wanted_mps
        gently, in_grace = not halt and enforced_mps <= limit_mps, enforced_mps > before_mps
        if not scene.standing or scene.standing_s < settling_s(wagons):
            wanted_mps = max(wanted_mps, min(release_mps(wagons), self.shown_mps))
        elif wanted_mps < self.shown_mps:
            enforced_mps = before_mps = wanted_mps
        task, drop_mps = _task_of(scene), before_mps - wanted_mps
        if drop_mps > 2 * max(deceleration_mps2, 0.0) * step_s + _UNFELT_MPS and (
            halt or drop_mps > _SUDDEN_MPS or task != self._task
        ):
            if _speed_is_known(scene):
                enforced_mps = min(enforced_mps, speed_soon_mps(scene) + _HEADROOM_MPS + runaway_mps2 * delay_s)
            in_grace, self._wait_s = True, delay_s + scene.locomotive.engine_fall_s
        if not in_grace:
            enforced_mps = wanted_mps
        elif self._wait_s > 0:
            self._wait_s -= step_s
        else:
            rate_mps2 = min(_GENTLE_SHARE * deceleration_mps2, _GENTLE_MPS2) if gently else deceleration_mps2
            enforced_mps -= step_s * min(max(rate_mps2, _SLOWEST_MPS2), _FIRMEST_MPS2)
        self._task, self._wanted_mps, self._enforced_mps = task, wanted_mps, max(enforced_mps, wanted_mps)
        quickest_mps2 = _AT_REST_MPS2 if scene.standing else max(deceleration_mps2, _TIGHTENING_MPS2)
        self.shown_mps = max(self._enforced_mps, self.shown_mps - quickest_mps2 * step_s)
        return self._enforced_mps
