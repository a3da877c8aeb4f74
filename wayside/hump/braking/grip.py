"""Measures how much of the braking that was asked for a cut really gets, by its radar or else by the counters."""

from collections.abc import Collection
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
    seems_short: bool = False
    """Too little has been asked to be sure of it."""

    def ask(self, own_mps2: float, above_mps2: float, step_s: float) -> None:
        self.asked_mps += own_mps2 * step_s
        self.asked_above_mps += above_mps2 * step_s
        self.slowing_mps2 = own_mps2 + above_mps2

    def verdict(self, cut: RollingCut, is_over: bool) -> Grip | None:
        """None while the readings allow both answers."""
        self.reading_mps = cut.radar_mps
        if self.asked_mps < GRIP.hinting_mps:
            return None
        lost_mps = self.unbraked_from_mps + self.estimate.free_gain_mps - cut.radar_mps
        above = [share for retarder, share in cut.grips.items() if retarder != self.retarder]
        lost_mps -= (above[-1] if above else 1.0) * self.asked_above_mps
        late_s = GRIP.timing_s + GRIP.place_m / max(cut.radar_mps, GRIP.slowest_mps)
        doubt_mps = GRIP.noise_mps + late_s * self.slowing_mps2 + GRIP.above_spread * self.asked_above_mps
        hinting_share = GRIP.hinting_shares[self.retarder != cut.route.retarders[0].item]
        self.seems_short = lost_mps + hinting_share * doubt_mps < GRIP.least_share * self.asked_mps
        if self.asked_mps < GRIP.least_asked_mps:
            return None
        share = max(lost_mps / self.asked_mps, 0.0)
        if lost_mps + doubt_mps < GRIP.least_share * self.asked_mps:
            return Grip(self.retarder, share, True)
        is_enough = is_over or self.asked_mps > GRIP.stretch_mps
        return Grip(self.retarder, share, False) if is_enough and share > GRIP.least_share else None


def _placings(cut: RollingCut) -> int:
    """A counter places a cut by its first axle and by its last."""
    return sum(map(bool, cut.counted.values())) + cut.counters_passed


@dataclass(slots=True)
class CountedTrial:
    """A passage that no radar saw. Braking shows as distance lost by the time that the next counters see the cut."""

    retarder: int
    estimate: Estimate
    placings: int
    unbraked_m: float
    unbraked_from_mps: float
    asked_mps: float = 0.0
    asked_m: float = 0.0
    elapsed_s: float = 0.0

    def run_on(self, asked_mps2: float, step_s: float) -> None:
        self.elapsed_s += step_s
        self.asked_mps += asked_mps2 * step_s
        self.asked_m += self.asked_mps * step_s
        self.unbraked_m += (self.unbraked_from_mps + self.estimate.free_gain_mps) * step_s

    def verdict(self, cut: RollingCut) -> Grip | None:
        if _placings(cut) == self.placings or self.asked_mps < GRIP.least_asked_mps:
            return None
        self.placings, lost_m = _placings(cut), self.unbraked_m - self.estimate.front_m
        doubt_m = GRIP.counted_m + GRIP.unread_mps * self.elapsed_s + GRIP.timing_s * self.asked_mps
        is_short = lost_m + doubt_m < GRIP.least_share * self.asked_m
        return Grip(self.retarder, max(lost_m / self.asked_m, 0.0), True) if is_short else None


class Gauge:
    def __init__(self) -> None:
        self._trials: dict[RollingCut, Trial] = {}
        self._overbraked: dict[RollingCut, tuple[float, float]] = {}
        self._counted: dict[RollingCut, CountedTrial] = {}

    def keep_only(self, cuts: list[RollingCut]) -> None:
        self._trials = {cut: trial for cut, trial in self._trials.items() if cut in cuts}
        self._overbraked = {cut: sums for cut, sums in self._overbraked.items() if cut in cuts}
        self._counted = {cut: trial for cut, trial in self._counted.items() if cut in cuts}

    def suspect(self, cut: RollingCut) -> int | None:
        trial = self._trials.get(cut)
        return trial.retarder if trial is not None and trial.seems_short else None

    def seizing(self, now_s: float, step_s: float, cut: RollingCut) -> int | None:
        """The retarder on the hump that is slowing a cut far harder than it was asked to, if one is."""
        front_m, inside = cut.estimate.front_m, None
        for retarder in cut.route.retarders[:-1]:
            if retarder.start_m < front_m < retarder.end_m + cut.course.length_m:
                inside = retarder.item
        if inside is None or cut.radar_at_s != now_s:
            self._overbraked.pop(cut, None)
            return None
        unbraked_mps = cut.radar_mps - cut.estimate.free_gain_mps
        before_mps, excess_mps = self._overbraked.get(cut, (unbraked_mps, 0.0))
        allowed_mps2 = GRIP.hardest_share * sum(cut.asked_mps2.values()) + GRIP.unasked_mps2
        excess_mps = max(excess_mps + before_mps - unbraked_mps - allowed_mps2 * step_s, 0.0)
        self._overbraked[cut] = unbraked_mps, excess_mps
        return inside if excess_mps > GRIP.seized_mps else None

    def count(self, step_s: float, cut: RollingCut, unread: Collection[int]) -> Grip | None:
        """The same for the retarders whose radars have failed."""
        if not (unread or self._counted):
            return None
        trial, estimate, retarder = self._counted.get(cut), cut.estimate, next(reversed(cut.asked_mps2), None)
        is_over = trial is None or trial.estimate is not estimate or retarder not in (None, trial.retarder)
        if trial is None or is_over:
            self._counted.pop(cut, None)
            if retarder is None or retarder not in unread or retarder in cut.short_at:
                return None
            from_mps = estimate.speed_mps - estimate.free_gain_mps
            self._counted[cut] = CountedTrial(retarder, estimate, _placings(cut), estimate.front_m, from_mps)
            return None
        trial.run_on(sum(cut.asked_mps2.values()), step_s)
        if (grip := trial.verdict(cut)) is not None:
            del self._counted[cut]
        return grip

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
