"""Recognises slip and slide from the wheel alone: its speed steps away from its trend, and later steps back."""

import math
from collections import deque
from dataclasses import dataclass

LOOK_BACK_S = 0.5
_TREND_S = 1.2
_TREND_HOLDS_S = 2.0
_STEEPEST_TREND_MPS2 = 0.5
_JERK_ALLOWANCE_MPS = 0.2
_JOLT_MPS2 = 0.4
"""A sudden change of the rim's acceleration by this much may be a skid."""
_STEP_TAKES_S = 2.0
_LONGEST_SKID_S = 10.0


@dataclass(slots=True)
class Skid:
    """Begins just before the step. Until `beyond_doubt` it may as well be a real jolt, and the wheel is believed."""

    start_s: float
    start_mps: float
    trend_mps2: float
    way: float
    rim_m: float
    """The rim's travel since the start."""
    beyond_doubt: bool = False
    levelled: bool = False
    returning: bool = False

    def expected_mps(self, now_s: float) -> float:
        speed_mps = self.start_mps + self.trend_mps2 * min(now_s - self.start_s, _TREND_HOLDS_S)
        return speed_mps if speed_mps * self.start_mps > 0 else 0.0


class SkidWatch:
    def __init__(self, max_acceleration_mps2: float) -> None:
        self._max_acceleration_mps2 = max_acceleration_mps2
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=512)
        self._earlier: deque[tuple[float, float, float]] = deque(maxlen=512)
        self._rim_m = 0.0
        self.skid: Skid | None = None
        self.acceleration_mps2 = 0.0

    def dismiss(self) -> None:
        self.skid = None
        self._recent.clear()
        self._earlier.clear()

    def add(self, now_s: float, speed_mps: float, rim_m: float, resolution_mps: float) -> tuple[Skid, float] | None:
        """When a skid ends, returns it with the likeliest distance that the vehicle ran meanwhile."""
        recent, earlier = self._recent, self._earlier
        self._rim_m += rim_m
        recent.append((now_s, speed_mps, self._rim_m))
        while len(recent) > 1 and now_s - recent[1][0] >= LOOK_BACK_S - 1e-6:
            earlier.append(recent.popleft())
        while len(earlier) > 1 and now_s - earlier[1][0] >= LOOK_BACK_S + _TREND_S:
            earlier.popleft()
        before_s, before_mps, _ = recent[0]
        span_s = max(now_s - before_s, LOOK_BACK_S)
        self.acceleration_mps2 = slope_mps2 = (speed_mps - before_mps) / span_s
        if self.skid is None and -_JOLT_MPS2 < slope_mps2 < _JOLT_MPS2:
            return None
        blur_mps2 = 2 * resolution_mps / span_s
        impossible = abs(slope_mps2) > self._max_acceleration_mps2 + _JERK_ALLOWANCE_MPS / span_s + blur_mps2
        if self.skid and impossible and self._was_something_else(self.skid, now_s, speed_mps):
            self.skid = None
        if self.skid is None:
            trend_mps2 = (before_mps - earlier[0][1]) / max(before_s - earlier[0][0], _TREND_S) if earlier else 0.0
            if impossible or (abs(slope_mps2 - trend_mps2) > _JOLT_MPS2 + blur_mps2 < abs(slope_mps2)):
                self.skid = self._begin(math.copysign(1.0, slope_mps2))
                self.skid.beyond_doubt = impossible
            return None
        self.skid.rim_m += rim_m
        self.skid.beyond_doubt |= impossible
        distance_m = self._follow(self.skid, now_s, speed_mps)
        if distance_m is None:
            return None
        skid = self.skid
        self.dismiss()
        return skid, distance_m

    def _was_something_else(self, skid: Skid, now_s: float, speed_mps: float) -> bool:
        """A jerk that does not bring the wheel back from an earlier, doubtful step begins a skid of its own."""
        if skid.beyond_doubt or now_s - skid.start_s < _STEP_TAKES_S:
            return False
        return skid.way * self.acceleration_mps2 > 0 or skid.way * (speed_mps - skid.expected_mps(now_s)) < 0

    def _begin(self, way: float) -> Skid:
        start_s, start_mps, start_m = self._recent[0]
        first_s, first_mps, _ = self._earlier[0] if self._earlier else self._recent[0]
        trend_mps2 = (start_mps - first_mps) / max(start_s - first_s, _TREND_S)
        trend_mps2 = min(max(trend_mps2, -_STEEPEST_TREND_MPS2), _STEEPEST_TREND_MPS2)
        return Skid(start_s, start_mps, trend_mps2, way, self._rim_m - start_m)

    def _follow(self, skid: Skid, now_s: float, speed_mps: float) -> float | None:
        lasted_s, slope_mps2 = now_s - skid.start_s, self.acceleration_mps2
        away_mps2 = skid.way * (slope_mps2 - skid.trend_mps2)
        skid.levelled |= away_mps2 < _JOLT_MPS2 / 2
        skid.returning |= away_mps2 < -_JOLT_MPS2 and skid.way * slope_mps2 < -_JOLT_MPS2
        if skid.returning and abs(slope_mps2) < _JOLT_MPS2 and speed_mps:
            return (skid.start_mps + speed_mps) / 2 * lasted_s
        # A change of acceleration that lasts is the driver's doing. So, in the end, is a step that never returns.
        manoeuvre = lasted_s > _STEP_TAKES_S and not skid.levelled and not skid.beyond_doubt
        halted = speed_mps == 0.0 and abs(skid.start_mps) < 1.5
        return skid.rim_m if manoeuvre or halted or lasted_s > _LONGEST_SKID_S else None
