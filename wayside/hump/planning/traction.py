"""How fast this locomotive can change the speed of what is left of this train."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wayside.hump.physics.layout import Layout
from wayside.hump.tuning.planner import PLANNER
from yard.locomotives.handling import easing_mps2, gaining_mps2, stopping_mps2
from yard.locomotives.model import LocomotiveType
from yard.rolling import Floats
from yard.trains.model import Wagon
from yard.units import GRAVITY_MPS2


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
    holding_kn = GRAVITY_MPS2 * (still_on_t * (rises + PLANNER.running_resistance_permille / 1000)).sum(axis=1)
    return Rates(*(rate(locomotive, mass_t, holding_kn) for rate in (gaining_mps2, easing_mps2, stopping_mps2)))
