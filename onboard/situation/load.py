"""What the declared consist weighs and what holds it back, for every metre that the locomotive has yet to go."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from onboard.situation.consist import Train
from yard.locomotives.model import LocomotiveType
from yard.path import Path
from yard.units import GRAVITY_MPS2

Table = NDArray[np.float64]

KN_PER_T_PERMILLE = GRAVITY_MPS2 / 1000
WAGON_ROTATING_FACTOR = 1.04
UNKNOWN_GRADE_PERMILLE = 40.0
"""Track with no profile is taken to be as steep as a hump, and to slope the worse way."""

_LOCOMOTIVE_PERMILLE = 2.2
_CURVE_PERMILLE_M = 700.0
_BEHIND_M = 30
_BEYOND_M = 30
_HUMP_BEYOND_M = 60
_EVEN_OVER_M, _EVEN_PERMILLE = 20, 1.0
_EMPTY_T = 32.0
_SIDE_FORCE_SHARE = 0.1
"""Of an empty wagon's weight: what the couplers may push it sideways with in a curve."""
_RISE, _CURVATURE, _UNKNOWN = range(3)


def _running_permille(mass_t: float) -> float:
    """The traction rules' resistance of a four-axle wagon at up to 10 km/h."""
    return min(0.7 + 17 / max(mass_t, 1.0), 1.46)


def _survey(path: Path, first_m: int, count: int) -> Table:
    """Rise, curvature and lack of a profile, metre by metre."""
    edges_m = np.arange(first_m - 0.5, first_m + count)
    track = np.zeros((3, count))
    track[_RISE] = np.diff(np.interp(edges_m, *path.profile)) * 1000
    unknown = [(band.start_m, band.end_m, 1.0) for band in path.rises_permille if math.isnan(band.value)]
    curves = [(band.start_m, band.end_m, 1 / band.value) for band in path.radii_m]
    for row, bands in ((_UNKNOWN, unknown), (_CURVATURE, curves)):
        for start_m, end_m, value in bands:
            track[row, max(round(start_m) - first_m, 0) : max(round(end_m) - first_m, 0)] = value
    return track


class Load:
    """Tables by the position of the locomotive's centre, one entry a metre from `origin_m`. Forces oppose the move.

    With `crest_m`, cuts are being humped: each leaves the tables where it begins to run away from the rest.
    """

    def __init__(
        self, path: Path, locomotive: LocomotiveType, train: Train, centre_m: float, crest_m: float | None
    ) -> None:
        self.path, self.locomotive, self.train, self.crest_m = path, locomotive, train, crest_m
        self.origin_m = math.floor(centre_m) - _BEHIND_M
        end_m = path.length_m + _BEYOND_M if crest_m is None else crest_m + _HUMP_BEYOND_M
        self.count = count = max(math.ceil(end_m) - self.origin_m, 3 * _BEHIND_M)
        self.half_m = locomotive.length_m / 2
        self.lead_m = self.half_m + train.length_m * train.ahead
        self.tail_m = self.half_m + train.length_m * (not train.ahead)
        """From the locomotive's centre to the two ends of the consist."""
        reach_m = math.ceil(self.half_m + train.length_m) + 1
        self._first = 0 if train.ahead else reach_m
        self._track = track = _survey(path, self.origin_m - self._first, count + reach_m)
        own = track[:, self._first : self._first + count] * (locomotive.mass_t * KN_PER_T_PERMILLE)

        self.wagons_t: Table = np.zeros(count)
        self.partings_m: list[float] = []
        """Where the locomotive is as each cut leaves, the next to go first."""
        self._reaches_m: list[float] = []
        """From the locomotive's centre to the far end of each of those cuts."""
        self._sums = np.zeros((3, count))
        self._running_kn = np.zeros(count)
        self._add_wagons()
        sums = self._sums * KN_PER_T_PERMILLE

        self.wagons_kn: Table = sums[_RISE] + sums[_CURVATURE] * _CURVE_PERMILLE_M + self._running_kn
        running_kn = locomotive.mass_t * KN_PER_T_PERMILLE * _LOCOMOTIVE_PERMILLE
        self.locomotive_kn: Table = own[_RISE] + own[_CURVATURE] * _CURVE_PERMILLE_M + running_kn
        self.grade_kn: Table = sums[_RISE] + own[_RISE]
        self.unknown_kn: Table = (sums[_UNKNOWN] + own[_UNKNOWN]) * UNKNOWN_GRADE_PERMILLE
        self.mass_t: Table = self.wagons_t + locomotive.mass_t
        for table in (self.wagons_t, self.wagons_kn, self.locomotive_kn, self.grade_kn, self.unknown_kn, self.mass_t):
            table.flags.writeable = False

    def _add_wagons(self) -> None:
        wagons, side = self.train.wagons, 1 if self.train.ahead else -1
        ends_m = list(accumulate((wagon.length_m for wagon in wagons), initial=self.half_m))
        self._starts = [self._first + side * round(ends_m[n] + w.length_m / 2) for n, w in enumerate(wagons)]
        cut, mass_t, running_kn, reach_m = np.zeros((3, self.count)), 0.0, 0.0, ends_m[-1]
        for number in range(len(wagons) - 1, -1, -1):
            wagon, start = wagons[number], self._starts[number]
            cut += wagon.mass_t * self._track[:, start : start + self.count]
            mass_t += wagon.mass_t
            running_kn += wagon.mass_t * KN_PER_T_PERMILLE * _running_permille(wagon.mass_t)
            if number == 0 or (wagon.ends_cut and self.crest_m is not None):
                stays = self._parting(cut[_RISE], running_kn, reach_m)
                self._sums[:, :stays] += cut[:, :stays]
                self.wagons_t[:stays] += mass_t
                self._running_kn[:stays] += running_kn
                cut[:], mass_t, running_kn, reach_m = 0.0, 0.0, 0.0, ends_m[number]

    def _parting(self, grade: Table, running_kn: float, reach_m: float) -> int:
        if self.crest_m is None:
            return self.count
        over = min(max(round(self.crest_m - reach_m) - self.origin_m, 0), self.count - 1)
        running_away = grade[over:] < -running_kn / KN_PER_T_PERMILLE
        index = over + int(running_away.argmax())
        index = index if running_away[index - over] else self.count
        self.partings_m.append(self.origin_m + index)
        self._reaches_m.append(reach_m)
        return index

    def reach_m(self, at_m: float) -> float:
        """From the locomotive's centre to the far end of what is still on it, as that end gets to `at_m`."""
        for parting_m, reach_m in zip(self.partings_m, self._reaches_m, strict=True):
            if parting_m + reach_m >= at_m:
                return reach_m
        return self.half_m

    def covers(self, centre_m: float) -> bool:
        return self.origin_m + 2 <= centre_m <= self.origin_m + self.count - 2

    def index(self, centre_m: float) -> int:
        row = round(centre_m) - self.origin_m
        return row if 0 <= row < self.count else 0 if row < 0 else self.count - 1

    def is_even(self, index: int) -> bool:
        """The mean gradient under the wagons hardly changes here. Where it does, their slack runs in and out."""
        near_kn = self.wagons_kn[max(index - _EVEN_OVER_M, 0) : index + _EVEN_OVER_M].tolist()
        return bool(max(near_kn) - min(near_kn) <= _EVEN_PERMILLE * KN_PER_T_PERMILLE * self.wagons_t.item(index))

    def bunched_wagons(self, index: int, deceleration_mps2: float) -> int:
        """How many joints stay pressed together, as the rise slows the wagons beyond them more than the brake does."""
        rises, surplus, bunched = self._track[_RISE], 0.0, 0
        for wagon, start in zip(self.train.wagons[::-1], self._starts[::-1], strict=True):
            surplus += wagon.mass_t * (rises.item(start + index) * KN_PER_T_PERMILLE - deceleration_mps2)
            bunched += surplus > 0
        return bunched

    def effort_limit_kn(self, centre_m: float) -> float:
        """What the locomotive may exert without squeezing or pulling an empty wagon out of a curve."""
        index, limit_kn, beyond_t = self.index(centre_m), math.inf, self.train.mass_t
        curvatures, total_t = self._track[_CURVATURE], self.mass_t.item(index)
        for wagon, start in zip(self.train.wagons, self._starts, strict=True):
            if wagon.mass_t < _EMPTY_T and (curvature := curvatures.item(start + index)):
                coupler_kn = _SIDE_FORCE_SHARE * wagon.mass_t * GRAVITY_MPS2 / (curvature * wagon.length_m)
                limit_kn = min(limit_kn, coupler_kn * total_t / max(beyond_t, 1.0))
            beyond_t -= wagon.mass_t
        return limit_kn
