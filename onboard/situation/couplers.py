"""What the range sensors show at the locomotive's two couplers. A side is +1 for its front and -1 for its rear."""

from link.telegrams.model import Job
from onboard.equipment import Feedback
from onboard.jobs import JobState

CLOSED_M = 0.3
"""A range below this means that a vehicle is at the coupler."""
_OPEN_M = 0.7
_STEADY_S = 0.5
"""Single bad readings are left out."""


def range_at_m(feedback: Feedback, side: int) -> float | None:
    return feedback.range_front_m if side > 0 else feedback.range_rear_m


class Couplers:
    def __init__(self) -> None:
        self.closed_sides: tuple[int, ...] = ()
        self.wagons_side = 0
        self.loose_side = 0
        """Wagons stand at this end that were uncoupled, or whose coupling has not been tested."""
        self._other_for_s = {1: 0.0, -1: 0.0}

    def update(self, step_s: float, feedback: Feedback, declared_side: int, job: Job, state: JobState) -> None:
        """`declared_side` is where the wayside says that wagons are, or 0."""
        for side, range_m in ((1, feedback.range_front_m), (-1, feedback.range_rear_m)):
            was_closed = side in self.closed_sides
            closed = range_m is not None and (range_m <= _OPEN_M if was_closed else range_m < CLOSED_M)
            self._other_for_s[side] = self._other_for_s[side] + step_s if closed != was_closed else 0.0
            if self._other_for_s[side] >= _STEADY_S:
                self.closed_sides, self._other_for_s[side] = tuple({side} ^ set(self.closed_sides)), 0.0
        if self.loose_side not in self.closed_sides:
            self.loose_side = 0
        if self.wagons_side not in self.closed_sides:
            self.wagons_side = 0
        if declared_side in self.closed_sides and state is not JobState.UNCOUPLED:
            self.wagons_side = declared_side
        elif self.closed_sides and not self.wagons_side and job is not Job.COUPLE:
            sides = [side for side in self.closed_sides if side != self.loose_side]
            self.wagons_side = sides[0] if len(sides) == 1 else 0
