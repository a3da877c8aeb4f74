"""Rolls a bad and a good runner down one way, in both orders, and measures the gaps between them."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from yard.norms.inputs import Inputs, Quantity
from yard.rolling import SWITCH_LENGTH_M, Roll, Runner, Slope, Weather, design_runner, roll
from yard.units import mps

_FINE_STEP_M = 0.5
_BALANCING_ROUNDS = 9
_SLOWEST_EXIT_MPS = 1.0


def _unconfirmed(meaning: str, unit: str, lowest: float, highest: float) -> Quantity:
    return Quantity(meaning, unit, lowest, highest, confirmed=False)


@dataclass(frozen=True, kw_only=True)
class DesignCase(Inputs):
    """The defaults are the very bad runner, which sets a hump's height, and the paper's good one, in winter."""

    hump_speed_kmh: Annotated[float, Quantity("the humping speed", "km/h", 1, 15, "V0")] = 6.12
    bad_mass_t: Annotated[float, _unconfirmed("the bad runner's mass", "t", 15, 110)] = 22.0
    bad_resistance_permille: Annotated[float, _unconfirmed("the bad runner's resistance", "N/kN", 0, 10)] = 4.5
    good_mass_t: Annotated[float, _unconfirmed("the good runner's mass", "t", 15, 110)] = 70.0
    good_resistance_permille: Annotated[float, _unconfirmed("the good runner's resistance", "N/kN", 0, 10)] = 0.8
    head_wind_mps: Annotated[float, _unconfirmed("the head wind", "m/s", -20, 20)] = 5.0
    air_celsius: Annotated[float, _unconfirmed("the air's temperature", "°C", -60, 60)] = -15.0
    design_point_m: Annotated[float, _unconfirmed("the design point past the bowl retarder", "m", 1, 500)] = 50.0
    least_interval_s: Annotated[float, Quantity("the least interval", "s", 0, 10)] = 1.0


@dataclass(frozen=True, slots=True)
class Divider:
    """A switch's section or a retarder, which must be clear of one runner before the next enters."""

    name: str
    start_m: float
    end_m: float


@dataclass(frozen=True, slots=True)
class Interval:
    """Minus infinity where the first runner never clears the divider; infinity where the second never comes."""

    divider: Divider
    bad_then_good_s: float
    good_then_bad_s: float

    @property
    def least_s(self) -> float:
        return min(self.bad_then_good_s, self.good_then_bad_s)


@dataclass(frozen=True, slots=True)
class Trial:
    height_m: float
    """Of the crest above the design point."""
    design_speed_mps: float
    """The bad runner's, at the design point."""
    exit_speeds_mps: dict[int, float]
    """To which each retarder position brakes the good runner."""
    intervals: tuple[Interval, ...]
    bad: Roll
    good: Roll
    passed: bool

    @property
    def least_interval_s(self) -> float:
        return min((interval.least_s for interval in self.intervals), default=math.inf)


class Course:
    """The way to one track's design point. Bowl retarders part no runners, as both then go to one track."""

    def __init__(self, slope: Slope, case: DesignCase) -> None:
        self.case = case
        self.design_m = math.floor(min(slope.track_start_m + case.design_point_m, slope.track_end_m - 1))
        self.slope = copy.copy(slope)
        self.slope.track_end_m = self.design_m + 1.0
        self.bad = design_runner(case.bad_mass_t, case.bad_resistance_permille)
        self.good = design_runner(case.good_mass_t, case.good_resistance_permille)
        self.headway_s = self.bad.length_m / mps(case.hump_speed_kmh)
        self._weather = Weather(case.head_wind_mps, case.air_celsius)
        self.positions: dict[int, tuple[float, float]] = {}
        """From where to where each retarder position reaches."""
        dividers = []
        for start_m, end_m, index in slope.retarders:
            retarder = slope.yard.retarders[index]
            self.positions[retarder.position] = (self.positions.get(retarder.position, (start_m,))[0], end_m)
            if retarder.position < 3:
                dividers.append(Divider(f"retarder {retarder.id}", start_m, end_m))
        for passage in slope.switches:
            if passage.facing and passage.at_m < slope.track_start_m:
                holding = (s[:2] for s in slope.sections if s.start_m <= passage.at_m < s.end_m)
                start_m, end_m = next(holding, (passage.at_m, passage.at_m + SWITCH_LENGTH_M))
                dividers.append(Divider(f"switch {slope.yard.switches[passage.switch].id}", start_m, end_m))
        self.dividers = sorted(dividers, key=lambda divider: divider.start_m)

    def roll_bad(self) -> Roll:
        """In steps that fall on the design point, since its speed there is wanted to a few cm/s."""
        return roll(self.slope, self.bad, self._weather, mps(self.case.hump_speed_kmh), step_m=_FINE_STEP_M)

    def roll_good(self, exit_speeds_mps: dict[int, float]) -> Roll:
        return roll(self.slope, self.good, self._weather, mps(self.case.hump_speed_kmh), exit_speeds_mps)

    def intervals(self, bad: Roll, good: Roll, dividers: Sequence[Divider]) -> tuple[Interval, ...]:
        return tuple(
            Interval(d, self._gap_s(d, self.bad, bad, self.good, good), self._gap_s(d, self.good, good, self.bad, bad))
            for d in dividers
        )

    def _gap_s(self, divider: Divider, first: Runner, first_roll: Roll, second: Runner, second_roll: Roll) -> float:
        cleared_s = first_roll.time_at(min(divider.end_m + first.axles_m[-1], self.design_m))
        entered_s = self.headway_s + second_roll.time_at(divider.start_m + second.axles_m[0])
        return -math.inf if math.isinf(cleared_s) else entered_s - cleared_s

    def try_out(self) -> Trial:
        bad = self.roll_bad()
        exits: dict[int, float] = {}
        for position in sorted(self.positions.keys() & {1, 2}):
            exits[position] = self._balanced_exit_mps(position, bad, exits)
        good = self.roll_good(exits)
        intervals = self.intervals(bad, good, self.dividers)
        speed_mps = bad.speed_at(self.design_m)
        passed = speed_mps > 0 and all(interval.least_s >= self.case.least_interval_s for interval in intervals)
        height_m = -float(self.slope.heights_m(np.array([self.design_m], float))[0])
        return Trial(height_m, speed_mps, exits, intervals, bad, good, passed)

    def _balanced_exit_mps(self, position: int, bad: Roll, earlier: dict[int, float]) -> float:
        """Braking the good runner opens the gap before it and closes the one behind. Make the two equal.

        The first position answers for the dividers down to the second's end, and the second for the rest.
        """
        start_m, end_m = self.positions[position]
        until_m = self.positions[2][1] if position == 1 and 2 in self.positions else math.inf
        dividers = [divider for divider in self.dividers if start_m <= divider.start_m < until_m]
        dividers = dividers[1:] or dividers  # The first is this retarder, which is entered before it can act.
        exit_m = end_m + self.good.axles_m[-1]
        slow_mps, fast_mps = _SLOWEST_EXIT_MPS, max(_SLOWEST_EXIT_MPS, self.roll_good(earlier).speed_at(exit_m))
        for _ in range(_BALANCING_ROUNDS):
            middle_mps = (slow_mps + fast_mps) / 2
            intervals = self.intervals(bad, self.roll_good(earlier | {position: middle_mps}), dividers)
            if min(i.bad_then_good_s for i in intervals) < min(i.good_then_bad_s for i in intervals):
                fast_mps = middle_mps
            else:
                slow_mps = middle_mps
        return self.roll_good(earlier | {position: fast_mps}).speed_at(exit_m)


def hardest_track(courses: dict[int, Course]) -> tuple[int, list[int]]:
    """The track on which the bad runner does worst, and all those whose design point it does not reach."""
    margins = {}
    for number, course in courses.items():
        bad = course.roll_bad()
        margins[number] = bad.speed_at(course.design_m) or float(bad.fronts_m[-1]) - course.design_m - 1e-9
    return min(margins, key=lambda number: margins[number]), [number for number in margins if margins[number] <= 0]
