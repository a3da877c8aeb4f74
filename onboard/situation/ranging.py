"""Checks a range sensor against the travel, and the travel of an unchecked wheel against the range."""

import math
from typing import NamedTuple

from onboard.positioning.readings import Estimate

_NEAR_M = 10.0
"""A vehicle this near cannot be lost to a curve or a switch, nor be replaced by another."""
_LEAP_M, _OTHERS_MPS = 1.0, 5.0
_SAME_FOR_M = 2.0
_AT_COUPLER_M = 0.7
_NOISE_M, _AGE_S, _TRAVEL_SHARE = 0.35, 0.15, 0.04
_IN_VIEW_AFTER_M = 3.0
_ODD_FOR_S, _WARNS_FOR_S = 0.45, 30.0
"""Single bad readings are left out."""


class _Target(NamedTuple):
    """Something that stands, as it was first seen."""

    place_m: float
    travel_m: float
    wheel_doubt_m: float


class RangeWatch:
    """Of the sensor at one end: +1 is the front. Places and travel run the way that it looks."""

    def __init__(self, side: int) -> None:
        self._side = side
        self.range_m: float | None = None
        """The reading, or less where the travel says that a standing vehicle is nearer."""
        self.wheel_doubt_m = math.inf
        """What the wheel can be wrong by, if the range bears it out."""
        self._reading_m: float | None = None
        self._changed_m = self._travel_m = self._crept_m = 0.0
        self._near: tuple[float, float] | None = None
        self._target: _Target | None = None
        self._odd_since_s, self._warned_s = math.inf, -math.inf

    def warns(self, now_s: float) -> bool:
        return now_s - self._warned_s < _WARNS_FOR_S

    def update(self, estimate: Estimate, reading_m: float | None, *, stands: bool) -> None:
        """`stands`: whatever is in view is known to stand."""
        now_s, travel_m = estimate.time_s, estimate.distance_m * self._side
        self.range_m, self.wheel_doubt_m = reading_m, math.inf
        odd = self._leapt(now_s, travel_m, reading_m) | self._stuck(travel_m, reading_m)
        if stands:
            odd |= self._moves_off(estimate, travel_m, reading_m)
        else:
            self._target = None
        self._travel_m = travel_m
        self._odd_since_s = min(self._odd_since_s, now_s) if odd else math.inf
        if now_s - self._odd_since_s >= _ODD_FOR_S:
            self._warned_s = now_s

    def _leapt(self, now_s: float, travel_m: float, reading_m: float | None) -> bool:
        if self._near and now_s - self._near[0] < 2 * _ODD_FOR_S:
            seen_s, place_m = self._near
            if reading_m is None or abs(travel_m + reading_m - place_m) > _LEAP_M + _OTHERS_MPS * (now_s - seen_s):
                return True
        self._near = (now_s, travel_m + reading_m) if reading_m is not None and reading_m < _NEAR_M else None
        return False

    def _stuck(self, travel_m: float, reading_m: float | None) -> bool:
        if reading_m is None or reading_m != self._reading_m or reading_m < _AT_COUPLER_M / 2:
            self._reading_m, self._changed_m = reading_m, travel_m
        return abs(travel_m - self._changed_m) > _SAME_FOR_M

    def _moves_off(self, estimate: Estimate, travel_m: float, reading_m: float | None) -> bool:
        """What stands seems to have moved or gone."""
        target = self._target
        if reading_m is not None and reading_m < _AT_COUPLER_M:
            self._target = None  # From here on it may be pushed.
            return False
        if target is None or (reading_m is None and travel_m < target.travel_m + _IN_VIEW_AFTER_M):
            self._crept_m = 0.0
            self._target = (
                None if reading_m is None else _Target(travel_m + reading_m, travel_m, estimate.wheel_doubt_m)
            )
            return False
        if reading_m is None:
            return True
        # A worn wheel makes the target creep as the locomotive runs. Only what is quicker than that is odd.
        left_m, most_m = target.place_m - travel_m, _TRAVEL_SHARE * abs(travel_m - self._travel_m)
        self._crept_m += min(max(reading_m - left_m - self._crept_m, -most_m), most_m)
        error_m = _NOISE_M + _AGE_S * abs(estimate.speed_mps)
        if abs(reading_m - left_m - self._crept_m) <= error_m:
            self.wheel_doubt_m = target.wheel_doubt_m + abs(self._crept_m) + error_m
            return False
        error_m += (_TRAVEL_SHARE + estimate.speed_doubt) * abs(travel_m - target.travel_m)
        # Only the sensor itself may say that the couplers have met.
        self.range_m = min(reading_m, max(left_m - error_m, _AT_COUPLER_M))
        return True
