"""Sums a belief up as one position: the best hypothesis, with a bound that covers the plausible ones on its track."""

import math
from dataclasses import dataclass

from onboard.positioning.tracking.belief import BOUND_SIGMAS, Belief
from onboard.positioning.tracking.filter import MULTIPATH_LASTS_S, Offset
from onboard.positioning.tracking.hypothesis import PLAUSIBLE_COST, Hypothesis
from onboard.positioning.tracking.trackmap import piece_at

_CLOCK_ERROR_S = 0.1
_UNNOTICED_MULTIPATH_M = 0.2
_MULTIPATH_WITHOUT_WHEEL_M = 2.0
"""With no wheel to say otherwise, multipath that swells slowly passes for motion."""


@dataclass(slots=True)
class Verdict:
    element: int
    offset_m: float
    bound_m: float
    alone: bool
    """No plausible hypothesis is on another track."""
    facing: int | None
    confidence: float


def sum_up(belief: Belief, now_s: float) -> Verdict | None:
    if not belief.hypotheses:
        return None
    run = belief.look_ahead(now_s)
    if not belief.hypotheses:
        return None
    best, step_s = belief.best, now_s - belief.time_s
    piece = piece_at(best.route, best.now_m)
    on_track_m = min(max(best.now_m, piece.start_m), piece.end_m)
    verdict = Verdict(
        piece.leg.element,
        piece.offset_of(on_track_m),
        0.0,
        belief.complete,
        piece.leg.direction if belief.faced else None,
        1.0,
    )
    weight_here = weight = 0.0
    for hypothesis in belief.hypotheses:
        if hypothesis.cost > PLAUSIBLE_COST:
            verdict.alone &= not _fits_against_indication(hypothesis, best)
            continue
        weight += math.exp(-hypothesis.cost)
        at_m = best.now_m if hypothesis is best else place_on(best, hypothesis)
        if at_m is None:
            verdict.alone = False
            continue
        weight_here += math.exp(-hypothesis.cost)
        track_filter = hypothesis.filter
        bound_m = abs(at_m - on_track_m) + BOUND_SIGMAS * track_filter.sigma_ahead_m(step_s, run)
        bound_m += max(abs(track_filter.pulled_m + track_filter.given_up_m) - _UNNOTICED_MULTIPATH_M, 0.0)
        if track_filter.offset is Offset.CREPT:
            bound_m += track_filter.false_offset_m
        verdict.bound_m = max(verdict.bound_m, bound_m)
    verdict.bound_m += _UNNOTICED_MULTIPATH_M + _CLOCK_ERROR_S * abs(best.filter.speed_mps) + belief.drift_m
    if now_s - belief.without_wheel_s < MULTIPATH_LASTS_S:
        verdict.bound_m += _MULTIPATH_WITHOUT_WHEEL_M
    verdict.confidence = weight_here / weight
    return verdict


def _fits_against_indication(other: Hypothesis, best: Hypothesis) -> bool:
    """Fixes take seconds to overrule a switch's indication. Meanwhile neither way is certain."""
    fits_better = other.filter.offset is Offset.NONE and best.filter.offset is not Offset.NONE
    return fits_better and other.switch_cost - best.switch_cost > PLAUSIBLE_COST


def place_on(best: Hypothesis, other: Hypothesis) -> float | None:
    """Where the other lies on the best one's axis. None if on another track."""
    its_piece = piece_at(other.route, other.now_m)
    for piece in best.route:
        if piece.leg.element == its_piece.leg.element:
            return piece.axis_of(its_piece.offset_of(other.now_m))
    # The other has just left the best one's element, which has not reached that end yet.
    piece = piece_at(best.route, best.now_m)
    for its_piece in other.route:
        if piece.leg.element == its_piece.leg.element:
            return piece.axis_of(its_piece.offset_of(other.now_m))
    return None
