"""Measures how much of the braking that was asked for a cut really gets, from its radar readings alone."""

from dataclasses import dataclass
from typing import NamedTuple

from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.retarders import GRIP


class Grip(NamedTuple):
    """`share` is of the rated force."""

    retarder: int
    share: float
    is_short: bool


@dataclass(slots=True)
class Trial:
    """A stretch of one cut's passage through one retarder. Its sums are speeds lost since the stretch began."""

    retarder: int
    estimate: Estimate
    reading_mps: float
    unbraked_from_mps: float
    asked_mps: float = 0.0
    asked_above_mps: float = 0.0
    """Of the position before, which a long cut is still in."""
    slowing_mps2: float = 0.0

    def ask(self, own_mps2: float, above_mps2: float, step_s: float) -> None:
        self.asked_mps += own_mps2 * step_s
        self.asked_above_mps += above_mps2 * step_s
        self.slowing_mps2 = own_mps2 + above_mps2

    def verdict(self, cut: RollingCut, is_over: bool) -> Grip | None:
        """None while the readings allow both answers."""
        self.reading_mps = cut.radar_mps
        if self.asked_mps < GRIP.least_asked_mps:
            return None
        lost_mps = self.unbraked_from_mps + self.estimate.free_gain_mps - cut.radar_mps
        above = [share for retarder, share in cut.grips.items() if retarder != self.retarder]
        lost_mps -= (above[-1] if above else 1.0) * self.asked_above_mps
        late_s = GRIP.timing_s + GRIP.place_m / max(cut.radar_mps, GRIP.slowest_mps)
        doubt_mps = GRIP.noise_mps + late_s * self.slowing_mps2 + GRIP.above_spread * self.asked_above_mps
        share = max(lost_mps / self.asked_mps, 0.0)
        if lost_mps + doubt_mps < GRIP.least_share * self.asked_mps:
            return Grip(self.retarder, share, True)
        is_enough = is_over or self.asked_mps > GRIP.stretch_mps
        return Grip(self.retarder, share, False) if is_enough and share > GRIP.least_share else None


class Gauge:
    def __init__(self) -> None:
        self._trials: dict[RollingCut, Trial] = {}

    def keep_only(self, cuts: list[RollingCut]) -> None:
        self._trials = {cut: trial for cut, trial in self._trials.items() if cut in cuts}

    def measure(self, now_s: float, step_s: float, cut: RollingCut) -> Grip | None:
        """Call it every tick, after the cut has been moved on and the radars read."""
        trial, estimate, asked = self._trials.get(cut), cut.estimate, cut.asked_mps2
        if trial is None and not asked:
            return None
        retarder = next(reversed(asked), None)
        # A cut that stands, or has met wagons, says nothing of the retarder.
        is_free = cut.radar_mps > GRIP.slowest_mps and estimate.front_m < cut.braked_by_m
        is_read = cut.radar_at_s == now_s
        if trial is not None:
            is_other = trial.estimate is not estimate or cut.radar_mps > trial.reading_mps + GRIP.jump_mps
            if is_other or now_s - cut.radar_at_s > GRIP.unread_s:
                del self._trials[cut]
                return None
            own_mps2 = asked.get(trial.retarder, 0.0)
            trial.ask(own_mps2, sum(asked.values()) - own_mps2, step_s)
            is_over = retarder != trial.retarder or not is_free
            grip = trial.verdict(cut, is_over) if is_read else None
            if grip is not None or is_over:
                del self._trials[cut]
            return grip
        if retarder is not None and is_read and is_free:
            # The reading is a little old, which counts as braking received, and so never against the retarder.
            self._trials[cut] = Trial(retarder, estimate, cut.radar_mps, cut.radar_mps - estimate.free_gain_mps)
        return None
