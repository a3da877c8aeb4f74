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
        if (parting := crest.last_parting) is None or radar_mps is None or after_s <= 0:
            return
        cut, course, axle = parting.cut, parting.cut.course, parting.cut.counted.get(section, 0) - 1
        if not 0 < axle < len(course.axles_m) or not self._is_in_beam(cut, crest, section):
            return

        def fallen_mps(passed: int) -> float:
            front_m = cut.route.counters_m[section] + course.axles_m[passed]
            return course.speed_mps(parting.energy_m - course.height_at(front_m))

        reckoned_mps = fallen_mps(axle)
        mean_mps = (course.axles_m[axle] - course.axles_m[axle - 1]) / after_s
        timed_mps = mean_mps + (reckoned_mps - fallen_mps(axle - 1)) / 2
        if abs(timed_mps - reckoned_mps) > TRACKER.crest_agrees_mps:
            return
        if min(abs(radar_mps - timed_mps), abs(radar_mps - reckoned_mps)) > TRACKER.crest_outvoted_mps:
            self._votes.crest_radar_doubted = True
            self._votes.against_crest_radar(now_s)
            cut.estimate.see_speed(timed_mps - cut.estimate.speed_mps, TRACKER.crest_agrees_mps / 3)
        elif abs(radar_mps - timed_mps) < TRACKER.crest_agrees_mps / 2:
            self._votes.crest_radar_doubted = False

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
