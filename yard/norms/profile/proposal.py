"""Proposes the seven gradients of a descent by the five steps of the hump profile paper, on the yard's own plan."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from files.errors import InputError
from yard.descent import Descent
from yard.norms.inputs import ImpossibleValue
from yard.norms.profile.runners import Course, DesignCase, Trial
from yard.path import Path
from yard.rolling import ASSUMED_PUSH_RISE_PERMILLE, Floats, Slope

STARTING_FALLS_PERMILLE = (50.0, 25.0, 7.0, 7.0, 26.5, 1.5, 0.6)
BREAK_PERMILLE = 25.0
JUST_ARRIVES_MPS = 0.1
# The paper speaks of limits without giving them. These are assumed.
STEEPEST_PERMILLE = 50.0
STEEPEST_BELOW_PERMILLE = 26.5
LEAST_BRAKING_PERMILLE = 7.0
LEAST_FIRST_BRAKING_PERMILLE = 12.0
LEAST_SWITCH_ZONE_PERMILLE = 1.0

_RAISE_PERMILLE = 2.5
_PUSH_SIDE_M = 50.0
_NAMES_RETARDER_FIRST = ("speed", "first retarders", "first intermediate", "second intermediate")
_NAMES_SWITCH_FIRST = ("first speed", "second speed", "first retarders", "intermediate")
_LOWER_NAMES = ("second retarders", "switch zone", "bowl")


@dataclass(frozen=True, slots=True)
class Proposal:
    falls_permille: tuple[float, ...]
    steps: tuple[str, ...]
    trial: Trial

    @property
    def met(self) -> bool:
        return self.trial.passed and self.trial.design_speed_mps <= JUST_ARRIVES_MPS


class _RegradedSlope(Slope):
    def __init__(self, descent: Descent, edges_m: Sequence[float], falls_permille: Sequence[float]) -> None:
        drops_m = (
            fall * (end - start) / 1000 for (start, end), fall in zip(pairwise(edges_m), falls_permille, strict=True)
        )
        self._new_profile = (
            np.array([-_PUSH_SIDE_M, *edges_m]),
            -np.array([_PUSH_SIDE_M * ASSUMED_PUSH_RISE_PERMILLE / 1000, *accumulate(drops_m, initial=0.0)]),
        )
        super().__init__(descent)

    def _profile(self, descent: Descent, approach: Path | None) -> tuple[Floats, Floats]:
        return self._new_profile


class Layout:
    """The seven elements of a descent, which its retarders mark off."""

    def __init__(self, descent: Descent, case: DesignCase) -> None:
        self._descent, self._case = descent, case
        course = Course(Slope(descent), case)
        if not {1, 2} <= course.positions.keys():
            raise InputError("the paper's seven elements need a first and a second retarder position on the way")
        (first_from, first_to), (second_from, second_to) = course.positions[1], course.positions[2]
        self.retarder_first = all(s.at_m > first_from for s in course.slope.switches if s.facing)
        if self.retarder_first:
            upper_m = (first_from, first_to, (first_to + second_from) / 2)
        else:
            upper_m = (first_from / 2, first_from, first_to)
        self.names = (*(_NAMES_RETARDER_FIRST if self.retarder_first else _NAMES_SWITCH_FIRST), *_LOWER_NAMES)
        self.edges_m = (0.0, *upper_m, second_from, second_to, course.slope.track_start_m, float(course.design_m))
        if any(end_m < start_m for start_m, end_m in pairwise(self.edges_m)):
            raise InputError("the paper's seven elements need the retarder positions in order before the bowl track")

    def course(self, falls_permille: Sequence[float]) -> Course:
        if len(falls_permille) != len(self.names) or not all(-10 <= fall <= 80 for fall in falls_permille):
            raise ImpossibleValue("falls_permille", "give seven falls of -10 to 80 ‰, from the crest down")
        return Course(_RegradedSlope(self._descent, self.edges_m, falls_permille), self._case)


def propose(layout: Layout) -> Proposal:
    """If no profile within the limits meets every condition, the best one found, with `met` false."""
    steps = [f"1. Start from {_listed(STARTING_FALLS_PERMILLE)} ‰."]
    top = _flattest_top(layout)
    steps.append(
        f"2. The first two elements keep a difference of {BREAK_PERMILLE:g} ‰, and are eased as far as the interval "
        f"at the first retarders and the limits allow: {_listed([top, top - BREAK_PERMILLE])} ‰."
    )
    tries: list[tuple[list[float], str, Trial]] = []
    for start in _ever_higher(top):
        falls, how = _just_arriving(layout, start)
        tries.append((falls, how, layout.course(falls).try_out()))
        if tries[-1][2].passed:
            break
    best = max(tries, key=lambda t: (t[2].passed, t[2].design_speed_mps > 0, t[2].least_interval_s))
    falls, how, trial = best
    raised = f", after raising the first three elements to {_listed(falls[:3])} ‰" if best is not tries[0] else ""
    steps += [
        f"3. {how}",
        f"4. The first retarders brake the good runner to {trial.exit_speeds_mps[1]:.2f} m/s.",
        f"5. The second brake it to {trial.exit_speeds_mps[2]:.2f} m/s. "
        + (f"Every interval holds{raised}." if trial.passed else f"No profile within the limits passes{raised}."),
    ]
    return Proposal(tuple(falls), tuple(steps), trial)


def _with_top(top_permille: float) -> list[float]:
    return [top_permille, round(top_permille - BREAK_PERMILLE, 1), *STARTING_FALLS_PERMILLE[2:]]


def _ever_higher(top_permille: float) -> Iterator[list[float]]:
    """Steepens the first two elements to their limit, then the third until it is as steep as the second."""
    falls = _with_top(top_permille)
    while True:
        yield list(falls)
        if falls[0] < STEEPEST_PERMILLE:
            falls = _with_top(min(STEEPEST_PERMILLE, round(falls[0] + _RAISE_PERMILLE, 1)))
        elif falls[2] < falls[1]:
            falls[2] = min(falls[1], falls[2] + _RAISE_PERMILLE)
        else:
            return


def _flattest_top(layout: Layout) -> float:
    def keeps_apart(top_permille: float) -> bool:
        course = layout.course(_with_top(top_permille))
        dividers = [divider for divider in course.dividers if divider.start_m < course.positions[1][1]]
        intervals = course.intervals(course.roll_bad(), course.roll_good({}), dividers)
        return all(interval.bad_then_good_s >= course.case.least_interval_s for interval in intervals)

    least = BREAK_PERMILLE + (LEAST_FIRST_BRAKING_PERMILLE if layout.retarder_first else LEAST_BRAKING_PERMILLE)
    return _lowest_that(keeps_apart, least, STEEPEST_PERMILLE, decimals=1)


def _just_arriving(layout: Layout, falls: list[float]) -> tuple[list[float], str]:
    def arrival_mps(element: int, fall: float) -> float:
        course = layout.course([*falls[:element], fall, *falls[element + 1 :]])
        return course.roll_bad().speed_at(course.design_m)

    def set_lowest(element: int, least: float, most: float) -> None:
        falls[element] = _lowest_that(lambda fall: arrival_mps(element, fall) > JUST_ARRIVES_MPS / 4, least, most, 4)

    if arrival_mps(3, falls[3]) > 0:
        set_lowest(4, LEAST_BRAKING_PERMILLE, falls[4])
        how = f"The fifth element is eased to {falls[4]:g} ‰"
        if arrival_mps(4, falls[4]) > JUST_ARRIVES_MPS:
            set_lowest(5, LEAST_SWITCH_ZONE_PERMILLE, falls[5])
            how += f", its limit, and the sixth to {falls[5]:g} ‰"
    else:
        set_lowest(3, falls[3], STEEPEST_BELOW_PERMILLE)
        how = f"The fourth element is steepened to {falls[3]:g} ‰"
        if arrival_mps(3, falls[3]) == 0:
            set_lowest(2, falls[2], STEEPEST_BELOW_PERMILLE)
            how += f", its limit, and the third to {falls[2]:g} ‰"
    speed_mps = arrival_mps(3, falls[3])
    outcome = f"reaches the design point at {speed_mps:.2f} m/s" if speed_mps else "still stops short"
    return falls, f"{how}: the bad runner {outcome}."


def _lowest_that(holds: Callable[[float], bool], least: float, most: float, decimals: int) -> float:
    """By bisection over round values; `most` if none holds."""
    scale = 10**decimals
    failing, holding = round(least * scale) - 1, round(most * scale)
    while holding - failing > 1:
        middle = (failing + holding) // 2
        failing, holding = (failing, middle) if holds(middle / scale) else (middle, holding)
    return float(holding / scale)


def _listed(falls_permille: Sequence[float]) -> str:
    return ", ".join(f"{fall:g}" for fall in falls_permille)
