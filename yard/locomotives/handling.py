"""How briskly a train's speed is changed. The governor drives by these rates, and the hump planner counts on them.

Masses include the locomotive. `holding_kn` is what gradient and resistance hold the train back with.
Each function takes numbers, or arrays of one length.
"""

from typing import Any

import numpy as np

from yard.locomotives.model import BRAKE_STEPS, NOTCHES, LocomotiveType
from yard.rolling import Floats

ROTATING_FACTOR = 1.05
"""A train's inertia over its mass."""
SLUGGISH_MPS2 = 0.005
"""No rate is taken as lower, so that every change of speed has an end."""
BRISKEST_MPS2 = 0.16
"""With wagons on: any more, and their slack runs."""

_HUMPING_MPS, _PUSHING_MPS = 1.5, 2.0
"""Where the brake's force and the engine's effort are read off."""
_GENTLE_MPS2, _GENTLE_KN = 0.025, 60.0
"""Effort beyond what holds the speed: this rate for the whole train, and this force on top."""
_EFFORT_SHARE = 0.7
"""The last notches are kept in hand."""
_COASTING_SHARE = 0.8
"""The true resistance may be less than the declared one."""
_BRAKE_SHARE = 0.25
"""About the first step."""
_FIRMEST_MPS2 = 0.1


def gentle_gain_mps2(mass_t: float | Floats) -> Any:
    """The acceleration that is asked of the engine near the set speed. The longer the train, the gentler."""
    return _GENTLE_MPS2 + _GENTLE_KN / mass_t


def gaining_mps2(locomotive: LocomotiveType, mass_t: float | Floats, holding_kn: float | Floats) -> Floats:
    """Toward a higher set speed: the gentle rate, as far as the engine can give it."""
    effort_kn = min(locomotive.effort_kn(NOTCHES, _PUSHING_MPS), locomotive.adhesion_kn(_PUSHING_MPS))
    possible_mps2 = (_EFFORT_SHARE * effort_kn - holding_kn) / (ROTATING_FACTOR * mass_t)
    return np.asarray(np.clip(np.minimum(possible_mps2, gentle_gain_mps2(mass_t)), SLUGGISH_MPS2, BRISKEST_MPS2))


def easing_mps2(locomotive: LocomotiveType, mass_t: float | Floats, holding_kn: float | Floats) -> Floats:
    """Toward a lower set speed: by coasting, or with a light train by gentle braking."""
    brake_kn = locomotive.brake_force_kn(locomotive.step_pressure_mpa(BRAKE_STEPS), _HUMPING_MPS)
    slowing_kn = np.maximum(_COASTING_SHARE * holding_kn, _BRAKE_SHARE * brake_kn)
    return np.asarray(np.clip(slowing_kn / (ROTATING_FACTOR * mass_t), SLUGGISH_MPS2, _FIRMEST_MPS2))


def stopping_mps2(locomotive: LocomotiveType, mass_t: float | Floats, holding_kn: float | Floats) -> Floats:
    """With the full brake, as at a closed signal."""
    brake_kn = locomotive.brake_force_kn(locomotive.step_pressure_mpa(BRAKE_STEPS), _PUSHING_MPS)
    return np.asarray(np.maximum((brake_kn + holding_kn) / (ROTATING_FACTOR * mass_t), SLUGGISH_MPS2))
