"""Speed limits along the way, with the braking curves that lead down to each.

All is worked in energy per unit of mass. The work that a deceleration does is summed along the way once; the speed
from which a limit can be met is then the limit's own energy plus the work that can still be done before it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from yard.weights import Table


class Limit(NamedTuple):
    """Holds while the locomotive's centre is between the two points."""

    start_m: float
    end_m: float
    speed_mps: float


class Work:
    """The integral of a deceleration that is given metre by metre from `origin_m`."""

    def __init__(self, origin_m: float, deceleration_mps2: Table) -> None:
        self._origin_m = origin_m - 0.5
        self._deceleration_mps2 = deceleration_mps2
        self._sum = np.cumsum(deceleration_mps2)
        self._last = len(deceleration_mps2) - 1

    def deceleration_at(self, at_m: float) -> float:
        index = int(at_m - self._origin_m)
        return self._deceleration_mps2.item(0 if index < 0 else self._last if index > self._last else index)

    def at(self, at_m: float) -> float:
        along_m = at_m - self._origin_m
        index = int(along_m)
        index = 0 if index < 0 else self._last if index > self._last else index
        return self._sum.item(index) - self._deceleration_mps2.item(index) * (index + 1 - along_m)

    def speed_before(self, at_m: float, goal_m: float) -> float:
        """The highest speed at `at_m` that stops by `goal_m`."""
        gained = self.at(goal_m) - self.at(at_m) if goal_m > at_m else 0.0
        return math.sqrt(max(2 * gained, 0.0))


class Curve:
    def __init__(self, work: Work, limits: Iterable[Limit]) -> None:
        self.work = work
        self._limits = [
            (limit, limit.speed_mps**2 / 2 + work.at(limit.start_m) if limit.start_m > -math.inf else 0.0)
            for limit in limits
        ]

    def at(self, at_m: float) -> tuple[float, float, Limit | None]:
        """The ceiling there, the speed on the lowest braking curve to a limit ahead, and that limit."""
        ceiling_mps, lowest, goal = math.inf, math.inf, None
        for limit, energy in self._limits:
            if limit.start_m > at_m:
                if energy < lowest:
                    lowest, goal = energy, limit
            elif at_m < limit.end_m and limit.speed_mps < ceiling_mps:
                ceiling_mps = limit.speed_mps
        return ceiling_mps, math.sqrt(max(2 * (lowest - self.work.at(at_m)), 0.0)) if goal else math.inf, goal


def after_delay(speed_mps: float, deceleration_mps2: float, delay_s: float) -> float:
    """The speed that stops in the same distance as `speed_mps`, if the brake comes on only after `delay_s`."""
    lost_mps = max(deceleration_mps2, 0.0) * delay_s
    return math.hypot(speed_mps, lost_mps) - lost_mps
