"""What the pins have really done: one that has stayed shut, and one that was pulled a wagon or more too soon."""

from itertools import accumulate

from wayside.hump.physics.course import Course
from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tuning.planner import PLANNER
from wayside.hump.tuning.tracker import TRACKER


class ShutPin:
    def __init__(self, crest: Crest, measuring: int) -> None:
        self._crest, self._measuring = crest, measuring
        self._pushed_from_m = self._gap_so_far_m = 0.0
        self._free: Estimate | None = None
        """How the leading cut would run with its pin out, at the worst."""
        self._free_for: tuple[Course | None, float] = (None, 0.0)
        self.must_draw_back = False
        """Over the crest the coupler is stretched, and no pin can be pulled until the cut is back on the rise."""

    def is_found(self, now_s: float, course: Course | None, radar_mps: float | None) -> bool:
        """True once, when the leading cut is far past where it should have parted. No `course`: no pin is shown."""
        crest = self._crest
        if crest.located and crest.front_m < 0:
            self.must_draw_back = False
        if self.must_draw_back or course is None or not crest.located or crest.speed_mps < PLANNER.standing_mps:
            self._pushed_from_m, self._free = crest.travel_m, None
            return False
        pushed_m = crest.travel_m - self._pushed_from_m
        over_m = crest.front_m - TRACKER.parted_by_share * course.length_m
        self.must_draw_back = min(over_m, pushed_m) > TRACKER.not_parted_m
        # Once the counter has placed the train and the radar sees the cut keep its speed, less patience is needed.
        with_train = radar_mps is not None and abs(radar_mps - crest.speed_mps) < TRACKER.with_train_mps
        is_due = self._gap_m(now_s, course) > TRACKER.due_gap_m + TRACKER.slack_m * len(course.runner.wagons)
        if is_due and with_train and crest.counted.get(self._measuring) and not crest.loose:
            self.must_draw_back |= pushed_m > TRACKER.least_pushed_m
        return self.must_draw_back

    def _gap_m(self, now_s: float, course: Course) -> float:
        """That the cut would have opened by now. It is a wagon longer and runs badly, and the train may keep up."""
        crest, free, (before, then_s) = self._crest, self._free, self._free_for
        front_m, self._free_for = crest.front_m - TRACKER.wagon_more_m, (course, now_s)
        if free is None or course is not before:
            free, self._gap_so_far_m = Estimate(course, front_m, crest.speed_mps), 0.0
            free.resistance_permille += TRACKER.bad_runner_permille
        elif now_s > then_s:
            free.advance(course, now_s - then_s, 0.0, 0.0)
            self._gap_so_far_m += (free.speed_mps - crest.speed_mps) * (now_s - then_s)
            if self._gap_so_far_m <= 0:
                self._gap_so_far_m, free.speed_mps = 0.0, crest.speed_mps
        # The gap follows from speeds alone, as the counter may move the train's place.
        free.front_m, self._free = front_m + self._gap_so_far_m, free
        return self._gap_so_far_m


def wagons_before_gap(cut: RollingCut, measuring: int) -> int | None:
    """How many wagons a cut seems to have, if the next one's first axle is late at the measuring section."""
    counted, last_m, axles_m = cut.counted.get(measuring, 0), cut.counted_at_m.get(measuring), cut.course.axles_m
    ends = list(accumulate(wagon.axles for wagon in cut.wagons[:-1]))
    if last_m is None or counted not in ends or measuring in cut.counters_failed:
        return None
    late_m = cut.estimate.rolled_m - last_m - (axles_m[counted] - axles_m[counted - 1])
    return ends.index(counted) + 1 if late_m > TRACKER.in_step_m else None
