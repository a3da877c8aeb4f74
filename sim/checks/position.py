"""Judges the onboard position against the true one."""

import math

from onboard.positioning.readings import Position
from sim.checks.context import Context
from sim.checks.tally import POSITION_STEP_M, Tally
from sim.findings import PAST_BRAKING, Check

AT_REST_M, MOVING_M, ACROSS_M = 1.5, 15.0, 1.5
_OUTSIDE_BOUND_TICKS = 20
"""The bound is statistical, so only a lasting miss is a violation. The share of ticks outside it is reported too."""


class PositionJudge:
    def __init__(self, context: Context, corrected: bool) -> None:
        self._context, self._corrected = context, corrected
        self._outside_for = 0
        self.at_rest_m, self.moving_m = Tally(POSITION_STEP_M), Tally(POSITION_STEP_M)
        self.outside_ticks = 0

    def judge(self, position: Position) -> tuple[float, bool]:
        """The error along the track, positive the way the wagons face, and whether the track is the right one."""
        context = self._context
        truth = context.locomotive.survey
        if position.element == truth.element:
            along_m, right_track = (position.offset_m - truth.offset_m) * truth.direction, True
        else:
            x_m, y_m, east, north = context.world.graph.pose(truth.element, truth.offset_m)
            believed_x_m, believed_y_m, _, _ = context.world.graph.pose(position.element, position.offset_m)
            dx_m, dy_m = believed_x_m - x_m, believed_y_m - y_m
            along_m = (dx_m * east + dy_m * north) * truth.direction
            right_track = abs(dy_m * east - dx_m * north) <= ACROSS_M
        error_m, at_rest = math.fabs(along_m), abs(truth.speed_mps) < 0.01
        (self.at_rest_m if at_rest else self.moving_m).add(error_m)
        too_far = error_m > (AT_REST_M if at_rest and self._corrected else MOVING_M)
        if too_far and position.certain:
            context.harm(
                Check.POSITION,
                f"{error_m:.1f} m off {'at rest' if at_rest else 'on the move'}",
                PAST_BRAKING if error_m <= position.bound_m else None,
            )
        outside = error_m > position.bound_m
        self.outside_ticks += outside
        self._outside_for = self._outside_for + 1 if outside else 0
        if self._outside_for > _OUTSIDE_BOUND_TICKS:
            context.report(Check.BOUND, f"{error_m:.1f} m off, with a bound of {position.bound_m:.1f} m")
        if position.certain and not right_track:
            context.harm(Check.BOUND, "certain of a wrong track")
        return along_m, right_track
