"""One guess at the locomotive's track, and how much a fix may count for or against it.

Real errors have heavier tails than the filter knows, and last for seconds. So the evidence is limited: by time, and
by how far apart two hypotheses lie.
"""

import math
from dataclasses import dataclass

from onboard.positioning.tracking.filter import Observation, Offset, TrackFilter
from onboard.positioning.tracking.trackmap import Route

PLAUSIBLE_COST = 9.0
"""A hypothesis that trails the best by less (about 1 in 8,000) cannot be ruled out."""

_MOST_COST_PER_S = 4.0
_MOST_COST_PER_M = 6.0
_FITS = Offset.NONE
_APART_M = 2.5
"""Fixes alone rule a hypothesis out only once it lies this far from the best: multipath can fake less."""
_WELL_APART = 1.4
_COURSE_SIGMA_MPS = 0.15
_HEARSAY_COST = 6.0
_HEARSAY_APART_M = 10.0

Pose = tuple[float, float, float, float]


@dataclass(slots=True)
class Hypothesis:
    route: Route
    filter: TrackFilter
    cost: float = 0.0
    """The negative logarithm of its weight; the best has 0."""
    now_m: float = 0.0
    """Where on its axis it was when last asked. The filter itself lags by the receiver's delay."""
    switch_cost: float = 0.0
    """The part of the cost that comes from the ways it took at switches."""
    hearsay: float = 0.0
    """The part that comes from fixes with an unknown, drifting offset."""
    apart_m: float = 0.0
    """From the best one, at the last fix."""

    def branch(self, route: Route, cost: float) -> "Hypothesis":
        return Hypothesis(
            route, self.filter.copy(), self.cost + cost, self.now_m, self.switch_cost + cost, self.hearsay
        )


def weigh(
    hypotheses: list[Hypothesis], costs: list[float], antennas: list[Pose], seen: Observation, gap_s: float
) -> None:
    """The hypotheses come best first, each with the fix's cost and the place of its antenna."""
    best, most = hypotheses[0], _MOST_COST_PER_S * min(gap_s, 1.0)
    best.hearsay = 0.0
    best.apart_m = math.dist(antennas[0][:2], antennas[1][:2]) if len(antennas) > 1 else 0.0
    for hypothesis, antenna, cost in zip(hypotheses[1:], antennas[1:], costs[1:], strict=True):
        apart_m = math.dist(antenna[:2], antennas[0][:2])
        apart = apart_m / max(_APART_M, 2 * seen.wander_m)
        limit = most
        # Two tracks that keep their distance tell nothing new, unless the fixes fit the one and not the other.
        if apart_m < _APART_M * _WELL_APART or (hypothesis.filter.offset is _FITS) == (best.filter.offset is _FITS):
            limit = min(most, _MOST_COST_PER_M * abs(apart_m - hypothesis.apart_m))
        hypothesis.apart_m = apart_m
        evidence = min(max(cost - costs[0], -limit), limit)
        evidence += most * (_course_misfit(hypothesis, antenna, seen) - _course_misfit(best, antennas[0], seen))
        reach = PLAUSIBLE_COST * apart**2 if apart < _WELL_APART else math.inf
        by_switches = hypothesis.switch_cost - best.switch_cost
        lowest, highest = min(hypothesis.cost, by_switches - reach), max(hypothesis.cost, by_switches + reach)
        hypothesis.cost, hypothesis.hearsay = min(max(hypothesis.cost + evidence, lowest), highest), 0.0


def _course_misfit(hypothesis: Hypothesis, antenna: Pose, seen: Observation) -> float:
    """1 if the receiver's velocity clearly points against the hypothesis's motion, else 0."""
    if seen.velocity_mps is None or abs(hypothesis.filter.speed_mps) < _COURSE_SIGMA_MPS:
        return 0.0
    along_mps = seen.velocity_mps[0] * antenna[2] + seen.velocity_mps[1] * antenna[3]
    return float(along_mps * math.copysign(1.0, hypothesis.filter.speed_mps) < -_COURSE_SIGMA_MPS)


def weigh_hearsay(hypotheses: list[Hypothesis], costs: list[float], antennas: list[Pose]) -> None:
    """A drifting receiver shows the shape of the way. That leans toward a distant track, but rules none out."""
    totals = [hypothesis.hearsay + cost / 2 for hypothesis, cost in zip(hypotheses, costs, strict=True)]
    lowest = min(totals)
    x_m, y_m, east, north = antennas[totals.index(lowest)]
    for hypothesis, antenna, total in zip(hypotheses, antennas, totals, strict=True):
        apart = ((antenna[1] - y_m) * east - (antenna[0] - x_m) * north) / _HEARSAY_APART_M
        hearsay = min(total - lowest, max(hypothesis.hearsay, apart**2), _HEARSAY_COST)
        hypothesis.cost += hearsay - hypothesis.hearsay
        hypothesis.hearsay = hearsay
