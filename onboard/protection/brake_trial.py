"""Weighs the brake's force in each application: the speed that was lost, against what the nominal force would take.

The train's mass and drag are those from before the brake came on, so a weak brake cannot pass for a heavy train.
All else that could have changed the speed is added up as the doubt.
"""

import math
from typing import NamedTuple

from onboard.motion import MotionFilter, wheel_age_s
from onboard.situation.forces import BRAKING_KN
from onboard.situation.load import WAGON_ROTATING_FACTOR, Load
from onboard.situation.scene import Scene
from yard.holding import HEAVIER

_SLOWEST_MPS = 0.2
"""Below this the wheel gives too few pulses."""
_PAUSE_S = 3.0
"""Applications that follow each other this closely count as one."""
_MEMORY_S = 30.0
"""A brake may fail while it is on."""
_SWING_S = (0.3, 0.05)
"""The locomotive's swing on the couplers is averaged over this long, and more for each wagon."""
_WHEEL_MPS, _SWING_MPS, _SWINGING_WAGONS = 0.04, 0.09, 4
"""What is left of the wheel's noise, and of the swing with that many wagons or more."""
_RUNNING_SHARE, _GRADE_SHARE, _EFFORT_SHARE, _SHOES_KN = 0.35, 0.15, 0.1, 3.0
"""How far the resistance of running and curves, the gradient's pull, the effort and a light touch may be off."""
_SCALE_SHARE = 0.01
"""Of the speed: multipath moves the wheel's learnt size about."""
_WIND_MPS2 = 0.001
_HANGING_KN_PER_T = 0.4
"""A cut that should have left may still be on, and pull with the fall of the hump."""
_MASS_SIGMAS = 1.5
_SLACKS = 1.3
"""A locomotive that has lost this many times its train's slack has slowed every wagon."""


class BrakeForce(NamedTuple):
    share: float = 1.0
    """Of the nominal force."""
    doubt: float = math.inf
    """The true share is within this of it."""


class BrakeTrial:
    """Sums are changes of speed. Each is smoothed alike, so the smoothing delays them but keeps their ratio."""

    def __init__(self) -> None:
        self.force = BrakeForce()
        """By the application that is on. Nothing is known while there is none."""
        self.felt_by_all = False
        """Until the slack has run out, the locomotive slows alone, and its brake seems stronger than it is."""
        self._braked_s, self._lost_m = -math.inf, 0.0
        self._wagons = 0
        self._wheel_scale = self._mass_gain = self._mass_doubt = self._drag_mps2 = 0.0
        self._unbraked_mps = self._nominal_mps = self._unsure_mps = 0.0
        self._smooth_lost_mps = self._smooth_nominal_mps = 0.0

    def update(self, scene: Scene, motion: MotionFilter) -> None:
        load, speed_mps = scene.load, scene.speed_mps
        goes_on = scene.now_s - self._braked_s < _PAUSE_S and len(scene.train.wagons) == self._wagons
        braking = scene.forces.brake_kn > BRAKING_KN and not scene.commanded.notch
        if not (braking or goes_on) or load is None or not _can_tell(scene):
            self.force, self._braked_s = BrakeForce(), -math.inf
            return
        if not goes_on:
            self._begin(scene, motion)
        if braking:
            self._braked_s = scene.now_s
        free_mps2, nominal_mps2, unsure_mps2 = self._rates_mps2(scene, load)
        step_s, kept = scene.step_s, 1 - scene.step_s / _MEMORY_S
        self._unbraked_mps = speed_mps + (self._unbraked_mps + free_mps2 * step_s - speed_mps) * kept
        self._nominal_mps = (self._nominal_mps + nominal_mps2 * step_s) * kept
        self._unsure_mps = (self._unsure_mps + unsure_mps2 * step_s) * kept
        age_s, share = wheel_age_s(speed_mps), step_s / (step_s + _SWING_S[0] + _SWING_S[1] * self._wagons)
        self._smooth_lost_mps += (self._unbraked_mps - free_mps2 * age_s - speed_mps - self._smooth_lost_mps) * share
        self._smooth_nominal_mps += (self._nominal_mps - nominal_mps2 * age_s - self._smooth_nominal_mps) * share
        self._lost_m += (self._unbraked_mps - speed_mps) * step_s
        self.felt_by_all = self._lost_m > _SLACKS * scene.train.slack_m or not scene.slack.running
        if (nominal_mps := self._smooth_nominal_mps) > _WHEEL_MPS:
            found = max(self._smooth_lost_mps / nominal_mps, 0.0)
            swing_mps = _SWING_MPS * min(self._wagons / _SWINGING_WAGONS, 1.0)
            rescaled = abs(scene.estimate.wheel_scale - self._wheel_scale) + _SCALE_SHARE
            unsure = math.hypot(_WHEEL_MPS, swing_mps, rescaled * speed_mps, self._unsure_mps) / nominal_mps
            self.force = BrakeForce(found, math.hypot(unsure, found * self._mass_doubt))

    def _begin(self, scene: Scene, motion: MotionFilter) -> None:
        self.force, self._wagons, self._wheel_scale = BrakeForce(), len(scene.train.wagons), scene.estimate.wheel_scale
        self._mass_gain, self._drag_mps2 = min(max(motion.mass_gain, 1 / HEAVIER), HEAVIER), motion.drag_mps2
        wagons_share = scene.train.mass_t / (scene.train.mass_t + scene.locomotive.mass_t)
        unsure = _MASS_SIGMAS * motion.mass_sigma + abs(motion.mass_gain - self._mass_gain)
        self._mass_doubt = min(unsure, HEAVIER - 1) * wagons_share
        # The filter's speed lags where the model is wrong, and the wheel's swings. The truth is between them.
        self._unbraked_mps = (scene.speed_mps + motion.speed_mps) / 2 if self._wagons else scene.speed_mps
        self._unsure_mps = abs(scene.speed_mps - self._unbraked_mps)
        self._nominal_mps = self._smooth_lost_mps = self._smooth_nominal_mps = self._lost_m = 0.0

    def _rates_mps2(self, scene: Scene, load: Load) -> tuple[float, float, float]:
        """The acceleration with no brake, what the nominal brake takes off it, and how far the first may be off."""
        forces, locomotive, row = scene.forces, scene.locomotive, scene.row
        wagons_t, grade_kn = load.wagons_t.item(row), load.grade_kn.item(row)
        inertia_t = locomotive.mass_t * locomotive.rotating_mass_factor
        inertia_t += self._mass_gain * WAGON_ROTATING_FACTOR * wagons_t
        own_kn, wagons_kn = load.locomotive_kn.item(row), load.wagons_kn.item(row)
        free_mps2 = (forces.effort_kn - own_kn - self._mass_gain * wagons_kn) / inertia_t - self._drag_mps2
        unsure_kn = _RUNNING_SHARE * (own_kn + wagons_kn - grade_kn) + _GRADE_SHARE * abs(grade_kn) + _SHOES_KN
        unsure_kn += _EFFORT_SHARE * forces.effort_kn + abs(forces.effort_kn - forces.expected_kn) / 2
        unsure_kn += _HANGING_KN_PER_T * max(scene.train.mass_t - wagons_t, 0.0) + load.unknown_kn.item(row)
        unsure_mps2 = unsure_kn / inertia_t + _WIND_MPS2 + abs(self._drag_mps2) / 2
        return free_mps2, forces.brake_kn / inertia_t, unsure_mps2


def _can_tell(scene: Scene) -> bool:
    """The wheel gives the train's speed, the brake acts alone, and nothing is on but what was declared."""
    estimate = scene.estimate
    wheel_lies = estimate.slipping or estimate.sliding or estimate.odometer_dead or scene.equipment_silent
    as_declared = bool(scene.train.wagons) or not scene.closed_sides
    alone = not (scene.forces.air_acts or wheel_lies)
    return alone and as_declared and scene.slack.as_one and scene.speed_mps > _SLOWEST_MPS
