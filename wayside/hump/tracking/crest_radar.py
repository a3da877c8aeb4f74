"""Checks the crest's radar against two other measures of a cut's speed: its axles' timing, and its fall."""

from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.tracker import TRACKER


class CrestRadarCheck:
    def __init__(self, layout: Layout, votes: Votes) -> None:
        self._layout, self._votes = layout, votes

    def hear_axle(self, now_s: float, crest: Crest, section: int, after_s: float, radar_mps: float | None) -> None:
        """An axle has just been counted, `after_s` behind the one before it."""
        if (parting := crest.last_parting) is None or after_s <= 0:
            return
        cut, course, axle = parting.cut, parting.cut.course, parting.cut.counted.get(section, 0) - 1
        if not 0 < axle < len(course.axles_m) or not self._is_in_beam(cut, crest, section):
            return

        before_m, at_m = (cut.route.counters_m[section] + each for each in course.axles_m[axle - 1 : axle + 1])
        reckoned_mps = parting.speed_at(at_m)
        timed_mps = (at_m - before_m) / after_s + (reckoned_mps - parting.speed_at(before_m)) / 2
        votes, faster_mps = self._votes, timed_mps - reckoned_mps
        if radar_mps is None:
            # A missed axle makes the timing slow. What makes it a little fast is a cut that is shorter than listed.
            is_telling = TRACKER.crest_agrees_mps < faster_mps < reckoned_mps / 2 and axle < cut.wagons[0].axles
        elif abs(radar_mps - timed_mps) < TRACKER.crest_agrees_mps / 2:
            is_telling = votes.crest_radar_doubted = False
        else:
            off_mps = min(abs(radar_mps - timed_mps), abs(radar_mps - reckoned_mps))
            is_telling = abs(faster_mps) < TRACKER.crest_agrees_mps and off_mps > TRACKER.crest_outvoted_mps
            if is_telling:
                votes.crest_radar_doubted = True
                votes.against_crest_radar(now_s)
        if is_telling:
            cut.estimate.see_speed(timed_mps - cut.estimate.speed_mps, TRACKER.crest_agrees_mps / 3)

    def _is_in_beam(self, cut: RollingCut, crest: Crest, section: int) -> bool:
        """The radar sees whatever is nearest to the crest."""
        layout = self._layout
        if crest.counted.get(layout.measuring) or section in cut.counters_failed:
            return False
        if section == layout.measuring:
            return True
        return (
            section == layout.length_check
            and cut.route.counters_m[section] < layout.measuring_end_m + TRACKER.counter_near_m
            and cut.counted.get(layout.measuring, 0) == len(cut.course.axles_m)
            and crest.front_m < layout.measuring_start_m - 2 * TRACKER.in_step_m
        )
