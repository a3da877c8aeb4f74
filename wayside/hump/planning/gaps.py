"""The intervals that a plan must keep, as a table that can be checked against a motion in one pass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wayside.hump.planning.motion import Integers, times_s
from wayside.hump.planning.prospect import PARTING_SPEEDS_MPS
from wayside.hump.tuning.planner import PLANNER
from yard.rolling import Floats

ROLLING = -1
"""In place of the leader's index, for a cut that has left the train."""

_COLUMNS = np.arange(len(PARTING_SPEEDS_MPS), dtype=np.float64)


class Gap(NamedTuple):
    """One checkpoint of one pair. Each time runs from a node of the travel, and goes by the speed there."""

    leader: int
    leader_number: int
    leader_node: int
    leader_s: Floats
    follower: int
    follower_node: int
    follower_s: Floats
    interval_s: float
    """The least interval, with the margin for what is not known of the two cuts."""
    place: str


class Gaps:
    def __init__(self, rows: Sequence[Gap]) -> None:
        self.rows = list(rows)
        self._nodes = np.array([[row.leader_node for row in rows], [row.follower_node for row in rows]], dtype=np.intp)
        self._times_s = np.array([[row.leader_s for row in rows], [row.follower_s for row in rows]]).ravel()
        self._firsts: Integers = np.arange(2 * len(rows), dtype=np.intp).reshape(2, -1) * len(PARTING_SPEEDS_MPS)
        self._intervals_s = np.array([row.interval_s for row in rows])

    def slacks_s(self, speeds_mps: Floats) -> Floats:
        """By how much each interval is longer than it must be."""
        if not self.rows:
            return np.zeros(0)
        brisk_mps = speeds_mps + PLANNER.speed_tolerance_mps
        columns = np.minimum(np.interp(brisk_mps[self._nodes], PARTING_SPEEDS_MPS, _COLUMNS), _COLUMNS[-1] - 1e-9)
        whole = columns.astype(np.intp)
        low_s, high_s = self._times_s[self._firsts + whole], self._times_s[self._firsts + whole + 1]
        at_s = times_s(brisk_mps)[self._nodes] + low_s + (columns - whole) * (high_s - low_s)
        return np.asarray(at_s[1] - at_s[0] - self._intervals_s)
