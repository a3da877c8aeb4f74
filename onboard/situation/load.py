"""The consist's weights along its way, and what follows from them for its slack, its reach and its effort."""

import math

from onboard.situation.consist import Train
from yard.units import GRAVITY_MPS2
from yard.weights import CURVATURE, KN_PER_T_PERMILLE, RISE, Weights

WAGON_ROTATING_FACTOR = 1.04

_EVEN_OVER_M, _EVEN_PERMILLE = 20, 1.0
_EMPTY_T = 32.0
_SIDE_FORCE_SHARE = 0.1
"""Of an empty wagon's weight: what the couplers may push it sideways with in a curve."""


class Load(Weights):
    train: Train

    def reach_m(self, at_m: float) -> float:
        """From the locomotive's centre to the far end of what is still on it, as that end gets to `at_m`."""
        for parting_m, reach_m in zip(self.partings_m, self._reaches_m, strict=True):
            if parting_m + reach_m >= at_m:
                return reach_m
        return self.half_m

    def covers(self, centre_m: float) -> bool:
        return self.origin_m + 2 <= centre_m <= self.origin_m + self.count - 2

    def is_even(self, index: int) -> bool:
        """The mean gradient under the wagons hardly changes here. Where it does, their slack runs in and out."""
        near_kn = self.wagons_kn[max(index - _EVEN_OVER_M, 0) : index + _EVEN_OVER_M].tolist()
        return bool(max(near_kn) - min(near_kn) <= _EVEN_PERMILLE * KN_PER_T_PERMILLE * self.wagons_t.item(index))

    def bunched_wagons(self, index: int, deceleration_mps2: float) -> int:
        """How many joints stay pressed together, as the rise slows the wagons beyond them more than the brake does."""
        rises, surplus, bunched = self._track[RISE], 0.0, 0
        for wagon, start in zip(self.train.wagons[::-1], self._starts[::-1], strict=True):
            surplus += wagon.mass_t * (rises.item(start + index) * KN_PER_T_PERMILLE - deceleration_mps2)
            bunched += surplus > 0
        return bunched

    def effort_limit_kn(self, centre_m: float) -> float:
        """What the locomotive may exert without squeezing or pulling an empty wagon out of a curve."""
        index, limit_kn, beyond_t = self.index(centre_m), math.inf, self.train.mass_t
        curvatures, total_t = self._track[CURVATURE], self.mass_t.item(index)
        for wagon, start in zip(self.train.wagons, self._starts, strict=True):
            if wagon.mass_t < _EMPTY_T and (curvature := curvatures.item(start + index)):
                coupler_kn = _SIDE_FORCE_SHARE * wagon.mass_t * GRAVITY_MPS2 / (curvature * wagon.length_m)
                limit_kn = min(limit_kn, coupler_kn * total_t / max(beyond_t, 1.0))
            beyond_t -= wagon.mass_t
        return limit_kn
