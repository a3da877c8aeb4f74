"""The speed of runaway wagons, element by element, from the farthest standing place to the fouling point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from yard.norms.inputs import Inputs, Quantity, round_up

LONGEST_ELEMENT_M = 100.0
STANDING_RESISTANCE_PERMILLE = 4.07
STANDING_WIND_MPS = 10.8
RUNNING_RESISTANCE_PERMILLE = 2.03
RUNNING_WIND_MPS = 12.0
CURVE_WORK = 516.0
SWITCH_WORKS = {"1/9 straight": 20.0, "1/9 diverging": 76.0, "1/6 symmetric": 57.0}
FORMULA_HOLDS_TO_MPS = 2 * RUNNING_WIND_MPS
"""Above this the formula's wind term has the wrong sign, and overstates the speed."""


@dataclass(frozen=True, kw_only=True)
class Reach(Inputs):
    """A stretch of one gradient. `fall_permille` is positive toward the station."""

    length_m: Annotated[float, Quantity("a stretch's length", "m", 0.01, 20_000)]
    fall_permille: Annotated[float, Quantity("a fall", "‰", -80, 80)]
    standing: bool = False
    radius_m: Annotated[float | None, Quantity("a curve's radius", "m", 30, 1e9)] = None
    switch_work: Annotated[float, Quantity("the work of the switches", "N·m/kN", 0, 100_000)] = 0.0


class Step(NamedTuple):
    at_m: float
    speed_mps: float


@dataclass(frozen=True, slots=True)
class Runaway:
    speeds_mps: tuple[float, ...]
    """At the end of each reach."""
    steps: tuple[Step, ...]
    """At the start, and at the end of each element."""

    @property
    def end_speed_mps(self) -> float:
        return self.speeds_mps[-1]

    @property
    def stopped_by_m(self) -> float | None:
        """The end of the element in which the wagons finally stop."""
        moving = [index for index, step in enumerate(self.steps) if step.speed_mps > 0]
        if self.end_speed_mps > 0:
            return None
        return self.steps[moving[-1] + 1].at_m if moving else 0.0


def other_switches_work(count: int, angle_deg: float) -> float:
    return 12.0 * angle_deg + 20.0 * count


def run_away(reaches: Sequence[Reach]) -> Runaway:
    """Wagons that have stopped stay stopped, but any element of a standing zone may hold others that start."""
    steps = [Step(0.0, 0.0)]
    speeds_mps = []
    for reach in reaches:
        parts = max(1, round_up(reach.length_m / LONGEST_ELEMENT_M))
        element_m = reach.length_m / parts
        for _ in range(parts):
            at_m, speed_mps = steps[-1]
            if speed_mps > 0 or reach.standing or len(steps) == 1:
                speed_mps = exit_speed_mps(reach, element_m, speed_mps)
            steps.append(Step(at_m + element_m, speed_mps))
        speeds_mps.append(steps[-1].speed_mps)
    return Runaway(tuple(speeds_mps), tuple(steps))


def resistance_permille(reach: Reach) -> float:
    if reach.standing:
        return STANDING_RESISTANCE_PERMILLE
    curve = CURVE_WORK / reach.radius_m if reach.radius_m else 0.0
    return RUNNING_RESISTANCE_PERMILLE + curve + reach.switch_work / reach.length_m


def exit_speed_mps(reach: Reach, element_m: float, entry_mps: float) -> float:
    """Zero where the formula gives a negative or imaginary speed."""
    wind_mps = (STANDING_WIND_MPS if reach.standing else RUNNING_WIND_MPS) - entry_mps / 2
    b = 0.4338e-3 * element_m * wind_mps
    driving_permille = reach.fall_permille - resistance_permille(reach) + 0.04715 * wind_mps**2
    squared = entry_mps**2 + 0.0184 * element_m * driving_permille + b**2
    return max(0.0, math.sqrt(squared) - b) if squared > 0 else 0.0
