"""How far the present job has got, judged from the sensors alone, so the same in every mode."""

from enum import Enum, auto

from link.telegrams.model import Job, Order, Phase
from onboard.equipment import Feedback

CLOSED_M = 0.3
"""A range below this means that a vehicle is at the coupler."""
OPEN_M = 0.7
COUPLING_TRIES = 3

_TOUCH_M = 0.1
_PRESS_S = 1.2
_TEST_PULL_M = 0.3
_TEST_EFFORT_KN = 20.0
_TEST_EFFORT_S = 2.0
_UNCOUPLE_S = 2.0
_STEADY_S = 0.5
_PHASES = {Job.STAND: Phase.IDLE, Job.UNCOUPLE: Phase.IDLE, Job.PUSH: Phase.PUSH, Job.HUMP: Phase.HUMP}


class Stage(Enum):
    WORKING = auto()
    TOUCHED = auto()
    TESTING = auto()
    """The coupling is tested by drawing back."""
    TESTED = auto()
    FAILED = auto()
    DONE = auto()


class Coupler:
    """What the range sensor at one end shows, with single bad readings left out."""

    def __init__(self) -> None:
        self.range_m: float | None = None
        self.closed = False
        self._other_for_s = 0.0

    def update(self, step_s: float, range_m: float | None) -> None:
        self.range_m = range_m
        other = (range_m is None or range_m > OPEN_M) if self.closed else (range_m is not None and range_m < CLOSED_M)
        self._other_for_s = self._other_for_s + step_s if other else 0.0
        if self._other_for_s >= _STEADY_S:
            self.closed, self._other_for_s = not self.closed, 0.0


class Progress:
    def __init__(self) -> None:
        self.job, self.job_id = Job.STAND, 0
        self.stage = Stage.WORKING
        self.couplers = {1: Coupler(), -1: Coupler()}
        self.wagons_side = 0
        self.tries = 0
        self._returning = False
        self._stage_s = 0.0
        self._pulled_s = 0.0
        self._test_from_m = 0.0
        self._loose_side = 0
        """Wagons stand at this end that were uncoupled, or whose coupling has not been tested."""

    @property
    def done(self) -> bool:
        return self.stage is Stage.DONE

    def take(self, order: Order) -> None:
        if (order.job, order.job_id) != (self.job, self.job_id):
            self.job, self.job_id, self.tries = order.job, order.job_id, 0
            self._enter(Stage.WORKING)
            self._returning &= order.job is not Job.COUPLE
            self._returning |= order.job is Job.HUMP

    def resume(self) -> None:
        self._enter(Stage.WORKING)

    def try_again(self) -> None:
        if self.stage is Stage.FAILED:
            self.tries = 0
            self._enter(Stage.WORKING)

    def _enter(self, stage: Stage) -> None:
        self.stage, self._stage_s, self._pulled_s = stage, 0.0, 0.0

    def finish(self) -> None:
        self._enter(Stage.DONE)
        self._returning |= self.job is Job.UNCOUPLE

    def phase(self, forward: int) -> Phase:
        if self.job in _PHASES:
            return _PHASES[self.job]
        if self.job is Job.RUN:
            return Phase.RETURN if self._returning else Phase.APPROACH
        return Phase.COUPLE if forward and self.couplers[forward].range_m is not None else Phase.APPROACH

    def watch_couplers(self, step_s: float, feedback: Feedback, declared_side: int) -> None:
        """`declared_side` is where the wayside says that wagons are, or 0."""
        front, rear = self.couplers[1], self.couplers[-1]
        front.update(step_s, feedback.range_front_m)
        rear.update(step_s, feedback.range_rear_m)
        if self._loose_side and not self.couplers[self._loose_side].closed:
            self._loose_side = 0
        if self.wagons_side and not self.couplers[self.wagons_side].closed:
            self.wagons_side = 0
        if declared_side and self.couplers[declared_side].closed and not (self.done and self.job is Job.UNCOUPLE):
            self.wagons_side = declared_side
        elif not self.wagons_side and self.job is not Job.COUPLE:
            sides = [side for side in (1, -1) if self.couplers[side].closed and side != self._loose_side]
            self.wagons_side = sides[0] if len(sides) == 1 else 0

    def couple(self, step_s: float, forward: int, travel_m: float, standing: bool, pull_kn: float) -> None:
        """`travel_m` grows toward the wagons, and `pull_kn` is the effort away from them with the brake off."""
        coupler = self.couplers[forward]
        self._stage_s += step_s
        if self.stage is Stage.WORKING:
            touching = coupler.range_m is not None and coupler.range_m < _TOUCH_M
            self._pulled_s += step_s * touching
            if self._pulled_s >= (_PRESS_S if not standing else 5 * _PRESS_S) or self.wagons_side == forward:
                self._loose_side = forward
                self._enter(Stage.TOUCHED)
        elif self.stage is Stage.TOUCHED:
            if standing:
                self._test_from_m = travel_m
                self._enter(Stage.TESTING)
        elif self.stage is Stage.TESTING:
            self._pulled_s += step_s * (pull_kn >= _TEST_EFFORT_KN)
            if self._test_from_m - travel_m >= _TEST_PULL_M or self._pulled_s >= _TEST_EFFORT_S:
                self._enter(Stage.TESTED)
        elif self.stage is Stage.TESTED and standing:
            if coupler.range_m is not None and coupler.range_m < CLOSED_M:
                self.wagons_side, self._loose_side = forward, 0
                self.finish()
            else:
                self.tries += 1
                self._enter(Stage.WORKING if self.tries < COUPLING_TRIES else Stage.FAILED)

    def uncouple(self, step_s: float, lifting: bool) -> None:
        self._stage_s += step_s * lifting
        if self._stage_s >= _UNCOUPLE_S:
            self._loose_side, self.wagons_side = self.wagons_side, 0
            self.finish()
