"""What a declared consist weighs and what holds it back, for every metre that its locomotive has yet to go."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from yard.locomotives.model import LocomotiveType
from yard.path import Path
from yard.units import GRAVITY_MPS2

Table = NDArray[np.float64]

KN_PER_T_PERMILLE = GRAVITY_MPS2 / 1000
UNKNOWN_GRADE_PERMILLE = 40.0
"""Track with no profile is taken to be as steep as a hump, and to slope the worse way."""
RISE, CURVATURE, UNKNOWN = range(3)

_LOCOMOTIVE_PERMILLE = 2.2
_CURVE_PERMILLE_M = 700.0
_BEHIND_M = 30
_BEYOND_M = 30
_HUMP_BEYOND_M = 60


class DeclaredWagon(Protocol):
    @property
    def mass_t(self) -> float: ...
    @property
    def length_m(self) -> float: ...
    @property
    def ends_cut(self) -> bool: ...


class Wagons(Protocol):
    """They run outward from the locomotive, so one that `ends_cut` is the nearest wagon of its cut."""

    @property
    def wagons(self) -> Sequence[DeclaredWagon]: ...
    @property
    def length_m(self) -> float: ...
    @property
    def ahead(self) -> bool: ...
    @property
    def air_brakes(self) -> bool: ...


def _running_permille(mass_t: float) -> float:
    """The traction rules' resistance of a four-axle wagon at up to 10 km/h."""
    return min(0.7 + 17 / max(mass_t, 1.0), 1.46)


def _survey(path: Path, first_m: int, count: int) -> Table:
    """Rise, curvature and lack of a profile, metre by metre."""
    edges_m = np.arange(first_m - 0.5, first_m + count)
    track = np.zeros((3, count))
    track[RISE] = np.diff(np.interp(edges_m, *path.profile)) * 1000
    unknown = [(band.start_m, band.end_m, 1.0) for band in path.rises_permille if math.isnan(band.value)]
    curves = [(band.start_m, band.end_m, 1 / band.value) for band in path.radii_m]
    for row, bands in ((UNKNOWN, unknown), (CURVATURE, curves)):
        for start_m, end_m, value in bands:
            track[row, max(round(start_m) - first_m, 0) : max(round(end_m) - first_m, 0)] = value
    return track


class Weights:
    """Tables by the position of the locomotive's centre, one entry a metre from `origin_m`. Forces oppose the move.

    With `crest_m`, cuts are being humped: each leaves the tables where it begins to run away from the rest.
    """

    def __init__(
        self, path: Path, locomotive: LocomotiveType, train: Wagons, centre_m: float, crest_m: float | None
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

        self.wagons_kn: Table = sums[RISE] + sums[CURVATURE] * _CURVE_PERMILLE_M + self._running_kn
        running_kn = locomotive.mass_t * KN_PER_T_PERMILLE * _LOCOMOTIVE_PERMILLE
        self.locomotive_kn: Table = own[RISE] + own[CURVATURE] * _CURVE_PERMILLE_M + running_kn
        self.grade_kn: Table = sums[RISE] + own[RISE]
        self.unknown_kn: Table = (sums[UNKNOWN] + own[UNKNOWN]) * UNKNOWN_GRADE_PERMILLE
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
                stays = self._parting(cut[RISE], running_kn, reach_m)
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

    def index(self, centre_m: float) -> int:
        row = round(centre_m) - self.origin_m
        return row if 0 <= row < self.count else 0 if row < 0 else self.count - 1
