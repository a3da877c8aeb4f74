"""The head of the train at the crest: where it is, and the cuts that part from it."""

import math
from typing import NamedTuple

from wayside.equipment import TICK_S
from wayside.hump.model import Pusher
from wayside.hump.physics.course import Course
from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import CutEvent, ListedCut, Programme
from wayside.hump.tuning.tracker import TRACKER

_FAR_BEFORE_M = -2000.0


class Parting(NamedTuple):
    cut: RollingCut
    energy_m: float
    """Its height and its speed together."""

    def speed_at(self, front_m: float) -> float:
        """By its fall alone, if it has the wagons that are listed."""
        return self.cut.course.speed_mps(self.energy_m - self.cut.course.height_at(front_m))


class Crest:
    def __init__(self, layout: Layout, programme: Programme) -> None:
        self._layout = layout
        self.programme = programme
        self.travel_m = _FAR_BEFORE_M
        """How far past the crest the train's first wagon would be, had none been uncoupled."""
        self.speed_mps = 0.0
        self.offset_m = 0.0
        """What the axle counter adds to the travel that follows from the locomotive's position and the list."""
        self.counted: dict[int, int] = {}
        """The train's own axles past each counter."""
        self.located = False
        self.closed_up_at_m = 0.0
        self.loose = False
        """The leading cut has parted short of the top, and the train has yet to close up on it."""
        self.rolls_back = False
        """A loose cut may be coming back toward the train."""
        self.last_parting: Parting | None = None
        """None if the last cut's speed could not be reckoned from the train's."""
        self.parted_at_m = 0.0
        """Where the last cut's front was taken to be as it parted."""
        self._is_placed = False
        self.coasting_mps = 0.0
        """How fast the head may still be, as it runs on through the slack when the locomotive slows."""

    @property
    def front_m(self) -> float:
        """Of the leading wagon that is still on the train."""
        return self.travel_m - self.programme.fronts_m[self.programme.wagons_gone]

    def follow(self, pusher: Pusher | None) -> None:
        self.located = pusher is not None and math.isfinite(pusher.before_crest_m + pusher.speed_mps + pusher.age_s)
        if pusher is not None and self.located:
            before_m = pusher.before_crest_m - pusher.speed_mps * min(pusher.age_s, TRACKER.longest_guess_s)
            self.travel_m = self.programme.length_m - before_m + self.offset_m
            self.speed_mps = pusher.speed_mps
            self.coasting_mps = max(self.coasting_mps - TRACKER.coasting_mps2 * TICK_S, self.speed_mps)

    def is_short_of_top(self, more_m: float) -> bool:
        """No wagon can run away from here. The train may be `more_m` longer than is thought."""
        doubt_m = 0.0 if self._is_placed else TRACKER.largest_offset_m
        is_short = self.front_m + more_m + doubt_m < TRACKER.earliest_parting_m
        return is_short and self.located and not self.counted.get(self._layout.measuring)

    @property
    def has_braked(self) -> bool:
        """Harder than the rise would slow a cut whose pin is out."""
        return self.coasting_mps - self.speed_mps > TRACKER.outbraked_mps

    def leave_loose(self, course: Course) -> None:
        """The leading cut runs on alone, until it stops or is over the top."""
        top_m = course.height_at(self.front_m) + course.energy_m(self.coasting_mps)
        rest_m = self.front_m
        while rest_m < course.parting_m and course.height_at(rest_m) < top_m:
            rest_m += 1.0
        self.loose, self.closed_up_at_m = True, rest_m + TRACKER.closing_margin_m
        self.rolls_back = rest_m < course.parting_m

    def before_crest_m(self, travel_m: float) -> float:
        """Where the locomotive's coupler is at a given travel."""
        return self.programme.length_m + self.offset_m - travel_m

    def count(self, section: int, counter_m: float, age_s: float, load_t: float) -> None:
        axle = self.counted.get(section, 0)
        self.counted[section] = axle + 1
        if section != self._layout.measuring:
            return
        programme = self.programme
        programme.weigh(programme.wagons_gone, axle, load_t)
        place_m = programme.axle_place_m(programme.wagons_gone, axle)
        if place_m is not None and self.located and age_s < 1.0 and not self.loose:
            error_m = counter_m + place_m + self.speed_mps * age_s - self.travel_m
            self.offset_m = min(max(self.offset_m + 0.5 * error_m, -TRACKER.largest_offset_m), TRACKER.largest_offset_m)
            self.travel_m += 0.5 * error_m
            self._is_placed = True

    def part(self, listed: ListedCut, course: Course, radar_mps: float | None = None) -> RollingCut:
        """The leading cut has drawn away. If only the radar has seen that, its counted axles place it too."""
        front_m = course.parting_m + 3.0 + 0.06 * course.length_m
        if self.located:
            front_m = self.front_m + TRACKER.seen_gap_m
        speed_mps = max(self.speed_mps, 0.0)
        # It has run free for about as long as it took to open the gap.
        freed_m = max(course.parting_m, front_m - 2.0 - self._opening_m(course))
        gained_m = max(course.height_at(freed_m) - course.height_at(front_m), 0.0) if front_m > freed_m else 0.0
        estimate = Estimate(course, front_m, course.speed_mps(course.energy_m(speed_mps) + gained_m))
        if radar_mps is not None:
            axles = min(max(self.counted.get(self._layout.measuring, 0), 1), len(course.axles_m))
            counted_m = self._layout.measuring_start_m + course.axles_m[axles - 1] + 1.0
            drawn_m = counted_m if self.loose else self.front_m + TRACKER.parted_unseen_m
            estimate = Estimate(course, max(counted_m, drawn_m), radar_mps)
        cut = RollingCut(self.programme, listed, course, estimate)
        cut.coupled_axles = 0 if self.loose else self.counted.get(self._layout.measuring, 0)
        energy_m = course.height_at(front_m) + course.energy_m(estimate.speed_mps)
        self.last_parting = Parting(cut, energy_m) if radar_mps is None and self.located and not self.loose else None
        self._is_placed |= self.located and front_m > TRACKER.earliest_parting_m
        self.loose, self.parted_at_m = False, estimate.front_m
        for section, axles in self.counted.items():
            cut.counted[section] = min(axles, len(course.axles_m))
            self.counted[section] = axles - cut.counted[section]
        self.programme.gone += 1
        return cut

    def _opening_m(self, course: Course) -> float:
        """How far the train runs while a cut that has come free opens a gap that can be seen."""
        return max(self.speed_mps, 0.0) * (2.5 + 0.04 * course.length_m)

    def take_back(self, cut: RollingCut) -> None:
        for section, axles in cut.counted.items():
            self.counted[section] = self.counted.get(section, 0) + axles
        self.rolls_back = cut.estimate.speed_mps <= TRACKER.standing_mps and cut.estimate.front_m < cut.course.parting_m
        self.programme.gone -= 1
        self.closed_up_at_m = cut.estimate.front_m + TRACKER.closing_margin_m
        cut.listed.on(CutEvent.BACK_ON_TRAIN)
        cut.listed.parted_at_s, self.loose = None, True
