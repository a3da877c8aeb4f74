"""Checks the crest's radar against two other measures of a cut's speed: its axles' timing, and its fall or train."""

from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.tracker import TRACKER


class CrestRadarCheck:
    def __init__(self, layout: Layout, votes: Votes) -> None:
        self._layout, self._votes = layout, votes
        self._agreed = 0

    def hear_axle(self, now_s: float, crest: Crest, section: int, after_s: float, radar_mps: float | None) -> None:
        """An axle has just been counted, `after_s` behind the one before it."""
        if after_s <= 0:
            return
        if not crest.counted.get(self._layout.measuring):
            self._time_cut(now_s, crest, section, after_s, radar_mps)
        elif section == self._layout.measuring and radar_mps is not None:
            self._time_train(now_s, crest, after_s, radar_mps)

    def _time_train(self, now_s: float, crest: Crest, after_s: float, radar_mps: float) -> None:
        programme, axle = crest.programme, crest.counted[self._layout.measuring] - 1
        if axle and crest.located and not crest.loose and after_s < TRACKER.steady_for_s:
            before_m, at_m = (programme.axle_place_m(programme.wagons_gone, each) for each in (axle - 1, axle))
            if before_m is not None and at_m is not None:
                self._is_outvoted(now_s, radar_mps, (at_m - before_m) / after_s, crest.speed_mps, at_m - before_m)

    def _time_cut(self, now_s: float, crest: Crest, section: int, after_s: float, radar_mps: float | None) -> None:
        if (parting := crest.last_parting) is None:
            return
        cut, course, axle = parting.cut, parting.cut.course, parting.cut.counted.get(section, 0) - 1
        if not 0 < axle < len(course.axles_m) or not self._is_in_beam(cut, crest, section):
            return
        before_m, at_m = (cut.route.counters_m[section] + each for each in course.axles_m[axle - 1 : axle + 1])
        reckoned_mps, was_used = parting.speed_at(at_m), not self._votes.crest_radar_doubted
        timed_mps = (at_m - before_m) / after_s + (reckoned_mps - parting.speed_at(before_m)) / 2
        is_wrong = radar_mps is not None and self._is_outvoted(
            now_s, radar_mps, timed_mps, reckoned_mps, at_m - before_m
        )
        if is_wrong and was_used:
            # All that the filter has learnt of this cut came from the radar.
            rolled_m, cut.estimate = cut.estimate.rolled_m, Estimate(course, at_m, timed_mps)
            cut.estimate.rolled_m = rolled_m
            return
        # A missed axle makes the timing slow. What makes it a little fast is a cut that is shorter than listed.
        is_faster = TRACKER.crest_agrees_mps < timed_mps - reckoned_mps < reckoned_mps / 2
        if is_faster and axle < cut.wagons[0].axles and (radar_mps is None or not was_used):
            cut.estimate.see_speed(timed_mps - cut.estimate.speed_mps, TRACKER.crest_agrees_mps / 3)

    def _is_outvoted(
        self, now_s: float, radar_mps: float, timed_mps: float, reckoned_mps: float, timed_m: float
    ) -> bool:
        self._agreed = self._agreed + 1 if abs(radar_mps - timed_mps) < TRACKER.crest_agrees_mps / 2 else 0
        if self._agreed >= TRACKER.agreeing_axles:
            self._votes.crest_radar_doubted = False
        off_mps = min(abs(radar_mps - timed_mps), abs(radar_mps - reckoned_mps))
        # Bogies are built alike, but where they sit under a wagon is only assumed.
        doubt_mps = TRACKER.spacing_doubt * timed_mps if timed_m > TRACKER.least_coupled_gap_m else 0.0
        allowed_mps = max(TRACKER.crest_high_mps if radar_mps > timed_mps else TRACKER.crest_low_mps, doubt_mps)
        if abs(timed_mps - reckoned_mps) > TRACKER.crest_agrees_mps or off_mps < allowed_mps:
            return False
        self._votes.crest_radar_doubted = True
        self._votes.against_crest_radar(now_s)
        return True

    def _is_in_beam(self, cut: RollingCut, crest: Crest, section: int) -> bool:
        """The radar sees whatever is nearest to the crest."""
        layout = self._layout
        is_braked = any(cut.estimate.front_m > entry_m for entry_m in cut.course.entries_m[:1])
        if is_braked or section in cut.counters_failed:
            return False
        if section == layout.measuring:
            return True
        return (
            section == layout.length_check
            and cut.route.counters_m[section] < layout.measuring_end_m + TRACKER.counter_near_m
            and cut.counted.get(layout.measuring, 0) == len(cut.course.axles_m)
            and crest.front_m < layout.measuring_start_m - 2 * TRACKER.in_step_m
        )
