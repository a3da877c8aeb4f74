"""How fast this locomotive can change the speed of what is left of this train."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wayside.hump.physics.layout import Layout
from yard.locomotives.model import BRAKE_STEPS, NOTCHES, LocomotiveType
from yard.rolling import Floats
from yard.trains.model import Wagon
from yard.units import GRAVITY_MPS2

_WORKING_SPEED_MPS = 2.0
_RUNNING_RESISTANCE_PERMILLE = 1.2
_ROTATING_FACTOR = 1.05
# The governor keeps the last notches in hand. It changes a long train's speed gently, so that the slack does not run.
_EFFORT_SHARE = 0.7
_COASTING_SHARE = 0.8
_BRAKE_SHARE = 0.25
_GENTLE_MPS2, _GENTLE_KN = 0.025, 60.0
_BRISKEST_MPS2, _FIRMEST_MPS2 = 0.16, 0.1
_SLUGGISH_MPS2 = 0.005


class Rates(NamedTuple):
    """One value for each wagon, which holds while that wagon leads the train at the crest."""

    accelerations_mps2: Floats
    decelerations_mps2: Floats
    stopping_mps2: Floats
    """With the full brake, as at a closed signal."""


def rates_of(layout: Layout, locomotive: LocomotiveType, from_track: str | None, wagons: Sequence[Wagon]) -> Rates:
    masses_t = np.array([*(wagon.mass_t for wagon in wagons), locomotive.mass_t])
    lengths_m = np.array([*(wagon.length_m for wagon in wagons), locomotive.length_m])
    centres_m = lengths_m.cumsum() - lengths_m / 2
    behind_m = centres_m[None, :] - (centres_m - lengths_m / 2)[:-1, None]
    still_on_t = np.where(behind_m > 0, masses_t, 0.0)
    rises = np.zeros_like(behind_m)
    approach = layout.approach(from_track)
    crest_m = approach.distance_of_place(layout.hump.crest) if approach else None
    if approach is not None and crest_m is not None:
        at_m = crest_m - behind_m
        rises = (np.interp(at_m + 5, *approach.profile) - np.interp(at_m - 5, *approach.profile)) / 10
    mass_t = still_on_t.sum(axis=1)
    holding_kn = GRAVITY_MPS2 * (still_on_t * (rises + _RUNNING_RESISTANCE_PERMILLE / 1000)).sum(axis=1)
    effort_kn = min(locomotive.effort_kn(NOTCHES, _WORKING_SPEED_MPS), locomotive.adhesion_kn(_WORKING_SPEED_MPS))
    brake_kn = locomotive.brake_force_kn(locomotive.step_pressure_mpa(BRAKE_STEPS), _WORKING_SPEED_MPS)
    inertia_t = mass_t * _ROTATING_FACTOR
    accelerations = np.minimum((_EFFORT_SHARE * effort_kn - holding_kn) / inertia_t, _GENTLE_MPS2 + _GENTLE_KN / mass_t)
    decelerations = np.maximum(_COASTING_SHARE * holding_kn, _BRAKE_SHARE * brake_kn) / inertia_t
    return Rates(
        np.clip(accelerations, _SLUGGISH_MPS2, _BRISKEST_MPS2),
        np.clip(decelerations, _SLUGGISH_MPS2, _FIRMEST_MPS2),
        np.maximum((brake_kn + holding_kn) / inertia_t, _SLUGGISH_MPS2),
    )
