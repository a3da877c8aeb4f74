"""What the pins have really done: one that has stayed shut, and one that was pulled a wagon or more too soon."""

from itertools import accumulate

from wayside.hump.physics.course import Course
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tuning.planner import PLANNER
from wayside.hump.tuning.tracker import TRACKER


class ShutPin:
    def __init__(self, crest: Crest, measuring: int) -> None:
        self._crest, self._measuring = crest, measuring
        self._pushed_from_m = 0.0
        self.must_draw_back = False
        """Over the crest the coupler is stretched, and no pin can be pulled until the cut is back on the rise."""

    def is_found(self, course: Course | None, radar_mps: float | None) -> bool:
        """True once, when the leading cut is far past where it should have parted. No `course`: no pin is shown."""
        crest = self._crest
        if crest.located and crest.front_m < 0:
            self.must_draw_back = False
        if self.must_draw_back or course is None or not crest.located or crest.speed_mps < PLANNER.standing_mps:
            self._pushed_from_m = crest.travel_m
            return False
        pushed_m = crest.travel_m - self._pushed_from_m
        over_m = crest.front_m - TRACKER.parted_by_share * course.length_m
        self.must_draw_back = min(over_m, pushed_m) > TRACKER.not_parted_m
        # Once the counter has placed the train and the radar sees the cut keep its speed, less patience is needed.
        with_train = radar_mps is not None and abs(radar_mps - crest.speed_mps) < TRACKER.with_train_mps
        if with_train and crest.counted.get(self._measuring) and not crest.loose:
            due_m = crest.opening_m(course) + TRACKER.seen_not_parted_m
            self.must_draw_back |= min(crest.front_m - course.parting_m, pushed_m) > due_m
        return self.must_draw_back


def wagons_before_gap(cut: RollingCut, measuring: int) -> int | None:
    """How many wagons a cut seems to have, if the next one's first axle is late at the measuring section."""
    counted, last_m, axles_m = cut.counted.get(measuring, 0), cut.counted_at_m.get(measuring), cut.course.axles_m
    ends = list(accumulate(wagon.axles for wagon in cut.wagons[:-1]))
    if last_m is None or counted not in ends or measuring in cut.counters_failed:
        return None
    late_m = cut.estimate.rolled_m - last_m - (axles_m[counted] - axles_m[counted - 1])
    return ends.index(counted) + 1 if late_m > TRACKER.in_step_m else None
