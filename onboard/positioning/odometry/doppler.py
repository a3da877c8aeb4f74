"""The receiver's speed as a second odometer. It comes from Doppler shifts, so it errs apart from wheel and fixes.

Where those two disagree it has the casting vote, and it stands in for a wheel that is dead.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

TOLD_SHARE, TOLD_MPS = 0.01, 0.005
"""What the receiver's travel may be wrong by: a share of it, or this much a second."""

_UNFELT_SHARE = 0.015
"""Wheel and receiver may differ by this share of the travel without either being at fault."""
_LONGEST_GAP_S = 1.3
_FRESH_S = 1.5
_HISTORY_S = 4.0
_NOISE_LASTS_S = 0.04
"""The speed's worst error, were it to last this long at a time, would scatter the travel as its noise does."""
_UNSEEN_MPS2 = 0.2
_UNFELT_ERRORS, _SURE_ERRORS_S = 0.06, 1.4
"""In the speed's worst error: a difference of speed that is no fault, and a sum of the rest that surely is one."""
_LAG_S = 0.1
_LEAST_RUN_M = 2.0
_MOST_CHANGE = 0.13
"""A wheel that is further from its former scale slips or slides."""
_SCALE_SIGMAS = (0.007, 0.02)
_NOTABLE_CHANGE, _NOTABLE_BOUNDS, _NOTABLE_AFTER_M = 0.02, 0.7, 10.0
"""A change is worth telling of beyond this share and this much of the former scale's own bound, once it has held."""
_UNSTEADY_M, _ACCEPTED_M = 100.0, 2000.0


class Step(NamedTuple):
    """From one fix to the next, toward the front end."""

    seconds: float
    run_m: float
    speed_mps: float
    error_mps: float


class Correction(NamedTuple):
    missed_m: float
    scale: float | None
    """None if the difference says nothing of the wheel's size."""
    scale_sigma: float


class Reckoning:
    def __init__(self) -> None:
        self._history: deque[tuple[float, float, float]] = deque(maxlen=256)
        self._sound_s, self._last_s, self._error_mps = math.inf, -math.inf, 0.0

    def add(self, time_s: float, speed_mps: float, error_mps: float, clock_error: float) -> Step | None:
        """None after a gap. Speeds that are summed by a clock which runs off bear nothing out."""
        history, step_s = self._history, time_s - self._last_s
        self._last_s, self._error_mps = time_s, error_mps
        if step_s > _LONGEST_GAP_S:
            history.clear()
            history.append((time_s, 0.0, speed_mps))
            self._sound_s = time_s
            return None
        if abs(clock_error) > TOLD_SHARE / 3:
            self._sound_s = time_s
        _, travel_m, before_mps = history[-1]
        run_m = (before_mps + speed_mps) / 2 * step_s
        history.append((time_s, travel_m + run_m, speed_mps))
        if time_s - history[0][0] > _HISTORY_S:
            history.popleft()
        return Step(step_s, run_m, speed_mps, error_mps)

    def sound_since(self, time_s: float) -> bool:
        return self._sound_s <= time_s

    def speed_mps(self, now_s: float) -> float | None:
        return self._history[-1][2] if now_s - self._last_s <= _FRESH_S else None

    def mean_mps(self, now_s: float) -> float | None:
        """Of the last second, in which the noise of a plain receiver averages out."""
        if now_s - self._last_s > _FRESH_S:
            return None
        return self._history[-1][1] - self._travel_m(self._last_s - 1.0)

    def run(self, from_s: float, to_s: float) -> tuple[float, float, float] | None:
        """The distance, its variance, and the speed at the end."""
        if to_s - self._last_s > _FRESH_S or from_s < self._history[0][0]:
            return None
        unseen_m = _UNSEEN_MPS2 * max(to_s - self._last_s, 0.0) ** 2 / 2
        variance_m2 = self._error_mps**2 * _NOISE_LASTS_S * abs(to_s - from_s) + unseen_m**2
        return self._travel_m(to_s) - self._travel_m(from_s), variance_m2, self._history[-1][2]

    def _travel_m(self, time_s: float) -> float:
        then_s, travel_m, speed_mps = next((s for s in reversed(self._history) if s[0] <= time_s), self._history[0])
        return travel_m + speed_mps * (time_s - then_s)


@dataclass(slots=True)
class _Lead:
    """Since one of the two began to draw ahead of the other."""

    way: int
    excess_m: float = 0.0
    told_m: float = 0.0
    rim_m: float = 0.0
    missed_m: float = 0.0
    first_mps: float = 0.0


class WheelCheck:
    """Sums up by how much the receiver's travel and the wheel's differ, beyond what is no fault (a CUSUM test)."""

    def __init__(self) -> None:
        self._leads = (_Lead(1), _Lead(-1))
        self.dispute_m = 0.0
        """What the bound has to cover of a difference that is building up."""
        self._former_scale: float | None = None
        self._notable, self._off_for_m, self._since_change_m = 0.0, 0.0, math.inf

    @property
    def changed(self) -> bool:
        return self._off_for_m > _NOTABLE_AFTER_M

    @property
    def unsteady(self) -> bool:
        """A scale that has just changed may be changing still."""
        return self._since_change_m < _UNSTEADY_M and self._off_for_m > 0

    def begin_anew(self) -> None:
        self._leads[0].excess_m = self._leads[1].excess_m = self.dispute_m = 0.0

    def add(self, step: Step, rim_m: float, scale: float, scale_bound: float, wheel_counts: bool) -> Correction | None:
        """Unless the `wheel_counts`, it has been left out of the travel, so what it misses needs no making up."""
        gap_m, run_m = step.run_m - scale * rim_m, abs(rim_m)
        unfelt_m = max(max(_UNFELT_SHARE, scale_bound) * run_m, _UNFELT_ERRORS * step.error_mps * step.seconds)
        if self._former_scale:
            self._follow_change(self._former_scale, scale, run_m)
        else:
            self._notable = _NOTABLE_CHANGE + _NOTABLE_BOUNDS * scale_bound
        self.dispute_m = 0.0
        for lead in self._leads:
            if not lead.excess_m:
                lead.told_m = lead.rim_m = lead.missed_m = 0.0
                lead.first_mps = step.speed_mps
            lead.excess_m = max(lead.excess_m + lead.way * gap_m - unfelt_m, 0.0)
            if lead.excess_m:
                lead.told_m, lead.rim_m = lead.told_m + step.run_m, lead.rim_m + rim_m
                lead.missed_m += gap_m * wheel_counts
                lag_m = (_LAG_S + step.seconds / 2) * abs(step.speed_mps - lead.first_mps)
                sureness = lead.excess_m / (_SURE_ERRORS_S * step.error_mps + lag_m)
                if sureness >= 1:
                    self.begin_anew()
                    return self._correction(lead, scale)
                self.dispute_m = max(self.dispute_m, sureness * abs(lead.missed_m))
        return None

    def _follow_change(self, former_scale: float, scale: float, run_m: float) -> None:
        self._since_change_m += run_m
        self._off_for_m = self._off_for_m + run_m if abs(scale - former_scale) > self._notable else 0.0
        if self._since_change_m > (_ACCEPTED_M if self._off_for_m else _UNSTEADY_M):
            self._former_scale, self._off_for_m = None, 0.0

    def _correction(self, lead: _Lead, scale: float) -> Correction:
        former_scale, (least, most) = self._former_scale or scale, _SCALE_SIGMAS
        ratio = lead.told_m / lead.rim_m if abs(lead.rim_m) > _LEAST_RUN_M else math.inf
        if abs(ratio - former_scale) > _MOST_CHANGE:
            # The beginning of a skid may have passed for a change of scale.
            back = self._former_scale is not None and not self.changed
            return Correction(lead.missed_m, former_scale if back else None, least)
        self._former_scale, self._since_change_m = former_scale, 0.0
        return Correction(lead.missed_m, ratio, min(max(abs(ratio - scale) / 3, least), most))
