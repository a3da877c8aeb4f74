"""Long profiles: heights along a line, and the grades that they give an element."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise

from yard.model import Grade

_LARGEST_STEP_PERMILLE = 6.0


class Profile:
    """Heights from the crest outward. A slope is (distance at which it ends, rise in permille going outward).

    Each change of slope is a vertical curve, laid as short steps. Beyond the last slope the line is level.
    """

    def __init__(self, slopes: Iterable[tuple[float, float]], radius_m: float) -> None:
        self.distances_m, self.heights_m = [0.0], [0.0]
        previous = 0.0
        for end_m, rise in slopes:
            room_m = end_m - self.distances_m[-1]
            if room_m < 0.5:
                continue
            steps = math.ceil(abs(rise - previous) / _LARGEST_STEP_PERMILLE)
            if steps > 1:
                curve_m = min(radius_m * abs(rise - previous) / 1000, room_m / 2)
                for step in range(steps):
                    self._extend(curve_m / steps, previous + (rise - previous) * (step + 0.5) / steps)
            self._extend(end_m - self.distances_m[-1], rise)
            previous = rise

    def _extend(self, length_m: float, rise_permille: float) -> None:
        self.distances_m.append(self.distances_m[-1] + length_m)
        self.heights_m.append(self.heights_m[-1] + length_m * rise_permille / 1000)

    def height_m(self, distance_m: float) -> float:
        index = bisect_right(self.distances_m, max(distance_m, 0.0))
        if index == len(self.distances_m):
            return self.heights_m[-1]
        d0, d1 = self.distances_m[index - 1 : index + 1]
        h0, h1 = self.heights_m[index - 1 : index + 1]
        return h0 + (h1 - h0) * (max(distance_m, 0.0) - d0) / (d1 - d0)

    def along(self, offsets_m: Sequence[float], distances_m: Sequence[float]) -> list[tuple[float, float]]:
        """(offset, height) at the ends and breaks of an element whose `offsets_m` lie at `distances_m` of the line."""
        knots = [(offsets_m[0], self.height_m(distances_m[0])), (offsets_m[-1], self.height_m(distances_m[-1]))]
        for (o0, d0), (o1, d1) in pairwise(zip(offsets_m, distances_m, strict=True)):
            knots += [
                (o0 + (o1 - o0) * (distance_m - d0) / (d1 - d0), height_m)
                for distance_m, height_m in zip(self.distances_m, self.heights_m, strict=True)
                if min(d0, d1) <= distance_m < max(d0, d1)
            ]
        return sorted(knots)


def grades_through(knots: Sequence[tuple[float, float]]) -> tuple[Grade, ...]:
    """The grades between sorted (offset, height) pairs, from offset 0 to the element's end."""
    kept = [knots[0]]
    for knot in knots[1:-1]:
        if knot[0] - kept[-1][0] > 0.1 and knots[-1][0] - knot[0] > 0.1:
            kept.append(knot)
    grades: list[Grade] = []
    for (o0, h0), (o1, h1) in pairwise([*kept, knots[-1]]):
        rise = round(1000 * (h1 - h0) / (o1 - o0), 3) + 0.0
        if not grades or grades[-1].rise_permille != rise:
            grades.append(Grade(from_m=round(o0, 3), rise_permille=rise))
    return tuple(grades)
