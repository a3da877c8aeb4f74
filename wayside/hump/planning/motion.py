"""How the train moves under a sequence of set speeds.

Its travel is the distance by which the front of its first wagon would be past the crest, had none been uncoupled.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wayside.hump.tuning.planner import PLANNER
from yard.rolling import Floats

Integers = NDArray[np.intp]

CELL_M = 1.0


class Motion:
    """Cut `n` has the stretch of travel that ends where it parts, and its set speed holds there."""

    def __init__(
        self,
        start_m: float,
        partings_m: Sequence[float],
        guards_m: Sequence[float],
        accelerations_mps2: Floats,
        decelerations_mps2: Floats,
    ) -> None:
        """A higher speed is taken up only a cut's `guards_m` after it has parted. Rates go by cut."""
        self.start_m = start_m
        self.partings = np.array([self.node(at_m) for at_m in partings_m], dtype=np.intp)
        self.partings = np.maximum.accumulate(self.partings - np.arange(len(partings_m))) + np.arange(len(partings_m))
        cells = np.arange(self.partings[-1])
        self.starts = np.append(0, self.partings[:-1])
        self._owner = self.partings.searchsorted(cells, side="right")
        guarded = cells < (self.starts + np.append(0.0, guards_m[:-1]) / CELL_M)[self._owner]
        self._earlier_owner = self._owner - guarded
        self._gains = np.append(0.0, (2 * CELL_M * accelerations_mps2[self._owner]).cumsum())
        self._losses = np.append(0.0, (2 * CELL_M * decelerations_mps2[self._owner]).cumsum())

    def node(self, travel_m: float) -> int:
        return max(round((travel_m - self.start_m) / CELL_M), 1)

    def speeds_mps(self, set_mps: Floats, stops: Sequence[int] = (), now: tuple[int, float] | None = None) -> Floats:
        """At each node. The train halts at the nodes in `stops`. `now` is the node that it is at, and its speed."""
        by_cell = np.minimum(set_mps[self._owner], set_mps[self._earlier_owner]) ** 2
        squares = np.append(by_cell, by_cell[-1])
        np.minimum(squares[1:], by_cell, out=squares[1:])
        for stop in stops:
            squares[stop] = 0.0
        squares = np.minimum.accumulate((squares + self._losses)[::-1])[::-1] - self._losses
        if now is not None:
            squares[: now[0] + 1] = now[1] ** 2
        squares = np.minimum.accumulate(squares - self._gains) + self._gains
        if now is not None:
            squares = np.maximum(squares, self.slowest_squares(*now))
        return np.asarray(np.sqrt(np.maximum(squares, PLANNER.creep_mps**2)))

    def slowest_squares(self, node: int, speed_mps: float) -> Floats:
        """The squared speeds that braking from here on would give."""
        return np.asarray(speed_mps**2 - np.maximum(self._losses - self._losses[node], 0.0))

    def peaks_mps(self, speeds_mps: Floats) -> Floats:
        """The highest speed in each cut's stretch."""
        return np.asarray(np.maximum(np.maximum.reduceat(speeds_mps, self.starts), speeds_mps[self.partings]))


def times_s(speeds_mps: Floats) -> Floats:
    times = np.zeros(len(speeds_mps))
    np.cumsum(2 * CELL_M / (speeds_mps[1:] + speeds_mps[:-1]), out=times[1:])
    return times
