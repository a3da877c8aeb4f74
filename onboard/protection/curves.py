"""Speed limits along the way, with the braking curves that lead down to each.

All is worked in energy per unit of mass. The work that a deceleration does is summed along the way once; the speed
from which a limit can be met is then the limit's own energy plus the work that can still be done before it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from onboard.situation.load import Table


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
        return self._deceleration_mps2.item(min(max(int(at_m - self._origin_m), 0), self._last))

    def at(self, at_m: float) -> float:
        along_m = at_m - self._origin_m
        index = min(max(int(along_m), 0), self._last)
        return self._sum.item(index) - self._deceleration_mps2.item(index) * (index + 1 - along_m)

    def speed_before(self, at_m: float, goal_m: float) -> float:
        """The highest speed at `at_m` that stops by `goal_m`."""
        gained = self.at(goal_m) - self.at(at_m) if goal_m > at_m else 0.0
        return math.sqrt(max(2 * gained, 0.0))


class Curve:
    """After `move_to`: the `ceiling_mps` there, and the limit ahead, `goal`, whose braking curve is the lowest."""

    def __init__(self, work: Work, limits: Iterable[Limit]) -> None:
        self.work = work
        self._limits = list(limits)
        self.ceiling_mps = math.inf
        self.goal: Limit | None = None
        self._goal_energy = math.inf
        self._from_m, self._to_m = math.inf, -math.inf

    def move_to(self, at_m: float) -> float:
        """Returns the speed on the braking curve, which may be above the ceiling."""
        if not self._from_m <= at_m < self._to_m:
            self._look_around(at_m)
        return math.sqrt(max(2 * (self._goal_energy - self.work.at(at_m)), 0.0)) if self.goal else math.inf

    def _look_around(self, at_m: float) -> None:
        edges_m = [edge_m for limit in self._limits for edge_m in (limit.start_m, limit.end_m)]
        self._from_m = max((edge_m for edge_m in edges_m if edge_m <= at_m), default=-math.inf)
        self._to_m = min((edge_m for edge_m in edges_m if edge_m > at_m), default=math.inf)
        here = (limit.speed_mps for limit in self._limits if limit.start_m <= at_m < limit.end_m)
        self.ceiling_mps = min(here, default=math.inf)
        ahead = (
            (limit.speed_mps**2 / 2 + self.work.at(limit.start_m), limit)
            for limit in self._limits
            if limit.start_m > at_m
        )
        self._goal_energy, self.goal = min(ahead, default=(math.inf, None))


def after_delay(speed_mps: float, deceleration_mps2: float, delay_s: float) -> float:
    """The speed that stops in the same distance as `speed_mps`, if the brake comes on only after `delay_s`."""
    lost_mps = max(deceleration_mps2, 0.0) * delay_s
    return math.hypot(speed_mps, lost_mps) - lost_mps
