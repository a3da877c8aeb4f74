"""What follows from the drawn axes alone: curve radii and fouling points."""

import math
from collections.abc import Sequence
from itertools import combinations

from yard.equipping.network import Network, Point, Tip, turn
from yard.model import Curve

STRAIGHT_RADIUS_M = 2000.0
LONGEST_FOULING_M = 120
_CURVE_STEP_M = 10.0


def curves_of(network: Network, element: str, tightest_m: float) -> tuple[Curve, ...]:
    """Curves from the change of heading between chords. A map's kink is no real radius, hence `tightest_m`."""
    length_m = network.length_m[element]
    count = round(length_m / _CURVE_STEP_M)
    if count < 1:
        return ()
    step_m = length_m / count
    start = Tip(element, 0)
    # Each step is judged by the chords that straddle its two ends.
    headings = []
    for index in range(count + 1):
        half_m = step_m / 2 if 0 < index < count else 0.5
        (x0, y0), (x1, y1) = (network.point(start, index * step_m + side * half_m) for side in (-1, 1))
        headings.append(math.atan2(y1 - y0, x1 - x0))
    bends: list[tuple[int, int, float]] = []
    for index in range(count):
        angle = turn(headings[index], headings[index + 1])
        if abs(angle) * STRAIGHT_RADIUS_M < step_m:
            continue
        if bends and bends[-1][1] == index and 0.7 < angle * (index - bends[-1][0]) / bends[-1][2] < 1.4:
            bends[-1] = (bends[-1][0], index + 1, bends[-1][2] + angle)
        else:
            bends.append((index, index + 1, angle))
    return tuple(
        Curve(
            from_m=round(first * step_m, 2),
            to_m=min(round(last * step_m, 2), length_m),
            radius_m=max(round((last - first) * step_m / abs(angle)), tightest_m),
        )
        for first, last, angle in bends
    )


def fouling_distance(network: Network, legs: Sequence[Tip], clearance_m: float) -> float:
    """From the toe to where every way out of one leg lies `clearance_m` from every way out of the others."""
    reaches = [list(network.within(leg, LONGEST_FOULING_M)) for leg in legs]

    def points_at(reach: list[tuple[Tip, float]], distance_m: float) -> list[Point]:
        return [
            network.point(tip, distance_m - start_m)
            for tip, start_m in reach
            if 0 <= distance_m - start_m <= network.length_m[tip.element]
        ]

    for distance_m in range(1, LONGEST_FOULING_M):
        fronts = [points_at(reach, distance_m) for reach in reaches]
        if all(math.dist(a, b) >= clearance_m for one, other in combinations(fronts, 2) for a in one for b in other):
            return float(distance_m)
    return float(LONGEST_FOULING_M)
