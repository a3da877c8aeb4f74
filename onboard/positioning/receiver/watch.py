"""Watches the stream of fixes by itself: for a receiver that freezes, breaks off, jumps or loses its corrections."""

import math
from collections import deque

from onboard.positioning.readings import Doubt, Fix, FixQuality

_GRADES = {FixQuality.STANDALONE: 0, FixQuality.DIFFERENTIAL: 1, FixQuality.RTK_FLOAT: 2, FixQuality.RTK_FIXED: 2}
_JUMPS_M = (5.0, 3.0, 1.0)
"""By grade: from one fix to the next, more than noise and the quickest multipath."""
_MULTIPATH_MPS = 1.0
_METRES_A_DEGREE = 111_200.0
_MOVING_MPS = 0.2
_SHORTEST_GAP_S, _GAP_PERIODS = 1.2, 2.5
_UPSETS, _UPSETS_WITHIN_S = 4, 60.0
_POOR_AFTER_S = 10.0
_CLOCK_ERROR = 0.0075


class ReceiverWatch:
    def __init__(self) -> None:
        self.frozen = False
        """It repeats a fix from which the locomotive has moved on."""
        self.live_s = -math.inf
        """Of the last fix that was no repeat. Some receivers hold their fix at rest, which shows nothing of motion."""
        self._last: Fix | None = None
        self._heard_s, self._period_s = -math.inf, math.inf
        self._upsets_s: deque[float] = deque(maxlen=_UPSETS)
        self._best_grade, self._good_s = 0, math.inf

    def add(self, fix: Fix, *, moving: bool) -> None:
        """`moving` is what the wheel says."""
        last, grade = self._last, _GRADES[fix.quality]
        if last and fix.lat == last.lat and fix.lon == last.lon and fix.speed_mps == last.speed_mps:
            self.frozen |= moving or (fix.speed_mps or 0.0) > _MOVING_MPS
        else:
            if last and (self._broke_off(fix.time_s - self._heard_s) or _jumped(last, fix, grade)):
                self._upsets_s.append(fix.time_s)
            self.frozen, self.live_s = False, fix.time_s
        self._last, self._heard_s = fix, fix.time_s
        if grade >= self._best_grade and not self.frozen:
            self._best_grade, self._good_s = grade, fix.time_s

    def _broke_off(self, gap_s: float) -> bool:
        self._period_s = min(self._period_s, gap_s)
        return gap_s > max(_SHORTEST_GAP_S, _GAP_PERIODS * self._period_s)

    def silent_s(self, now_s: float) -> float:
        return now_s - self.live_s if self._last else 0.0

    def doubts(self, now_s: float) -> int:
        upset = len(self._upsets_s) == _UPSETS and now_s - self._upsets_s[0] < _UPSETS_WITHIN_S
        doubts = Doubt.FIXES_POOR if upset or now_s - self._good_s > _POOR_AFTER_S else 0
        return doubts | Doubt.CLOCKS_DISAGREE if self._last and abs(self._last.clock_error) > _CLOCK_ERROR else doubts


def _jumped(last: Fix, fix: Fix, grade: int) -> bool:
    """It has left the place to which its own speed would have taken it."""
    if fix.speed_mps is None or fix.course_deg is None or fix.quality is not last.quality:
        return False
    step_s, course_rad = fix.time_s - last.time_s, math.radians(fix.course_deg)
    east_m = (fix.lon - last.lon) * _METRES_A_DEGREE * math.cos(math.radians(fix.lat))
    north_m, run_m = (fix.lat - last.lat) * _METRES_A_DEGREE, fix.speed_mps * step_s
    off_m = math.hypot(east_m - run_m * math.sin(course_rad), north_m - run_m * math.cos(course_rad))
    return off_m > _JUMPS_M[grade] + _MULTIPATH_MPS * step_s
