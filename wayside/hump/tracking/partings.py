"""Whether the leading cut has left the train: by the detector, the train's place and speed, and the crest's radar."""

import math
from collections.abc import Callable

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.course import Course
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import ListedCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.tracker import Tracker
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.tracker import TRACKER


class Partings:
    def __init__(
        self,
        layout: Layout,
        crest: Crest,
        tracker: Tracker,
        votes: Votes,
        events: Events,
        course_of: Callable[[ListedCut], Course],
        part: Callable[[float, float | None], None],
    ) -> None:
        """`part` is told when the leading cut has left, and its speed if that has been measured."""
        self._layout, self._crest, self._tracker, self._votes, self._events = layout, crest, tracker, votes, events
        self._course_of, self._part = course_of, part
        self._with_train_s, self._drawing_away_s = 0.0, math.inf
        self._parted_unseen_s = self._disbelieved_s = -math.inf

    def watch(self, now_s: float, seen: Indications, is_humped: bool) -> None:
        """`is_humped` is false while a locomotive takes wagons over the crest."""
        self._watch_loose_cut(now_s, seen)
        self._watch_unseen_parting(now_s, seen, is_humped)

    def hear_report(self, now_s: float) -> None:
        """The detector reports one. It is believed only if a cut can have parted where the train is."""
        crest, leading, remainder = self._crest, self._crest.programme.leading, self.remainder()
        was_seen, self._parted_unseen_s = now_s - self._parted_unseen_s <= TRACKER.late_parting_s, -math.inf
        if was_seen or (leading is None and remainder):
            return
        gone = self._crest.programme.wagons_gone
        remainder_m = self._crest.programme.fronts_m[gone] - self._crest.programme.fronts_m[gone - remainder]
        if leading is not None and not crest.is_short_of_top(remainder_m):
            if now_s - self._drawing_away_s > TRACKER.reported_within_s:
                self._votes.against_parting_detector(now_s)
            self._part(now_s, None)
        elif leading is not None and crest.has_braked and crest.front_m > -TRACKER.pins_pulled_within_m:
            # It stays the train's until it is seen beyond the top, so a false report costs only time.
            crest.leave_loose(self._course_of(leading))
            self._report_loose(leading)
        else:
            self._votes.against_parting_detector(now_s)
            self._disbelieved_s = now_s

    def _watch_unseen_parting(self, now_s: float, seen: Indications, is_humped: bool) -> None:
        crest = self._crest
        is_in_beam = crest.counted.get(self._layout.measuring) and not crest.loose
        is_away = is_in_beam and (self._radar_mps(seen) or 0.0) > crest.coasting_mps + TRACKER.seen_parting_mps
        self._drawing_away_s = min(self._drawing_away_s, now_s) if is_away else math.inf
        if not is_humped or not self._runs_from_train(now_s, seen):
            self._with_train_s = now_s
        elif now_s - self._with_train_s > TRACKER.parted_unseen_s:
            self._votes.against_parting_detector(now_s)
            self._parted_unseen_s = now_s
            self._part(now_s, self._radar_mps(seen))

    def _radar_mps(self, seen: Indications) -> float | None:
        return self._tracker.radars.at_crest_mps(seen)

    def _runs_from_train(self, now_s: float, seen: Indications) -> bool:
        """The leading cut is where it should part, is alone in the measuring section, and is faster than the train."""
        crest, leading, measuring = self._crest, self._crest.programme.leading, self._layout.measuring
        if leading is None or crest.loose or not crest.located:
            return False
        was_reported = now_s - self._disbelieved_s < 2 * TRACKER.late_parting_s
        return (
            (self._radar_mps(seen) or 0.0) > max(crest.speed_mps, 0.0) + TRACKER.parted_unseen_mps
            and crest.counted.get(measuring, 0) > 1  # their timing has tested the radar
            and seen.occupied[measuring] is not False
            and all(cut.tail_m > self._layout.measuring_end_m for cut in self._tracker.cuts)
            and (was_reported or crest.front_m > self._course_of(leading).parting_m)
        )

    def remainder(self) -> int:
        """The wagons that the last cut seems to have left on the train, before the length check can confirm it."""
        cuts, programme = self._tracker.cuts, self._crest.programme
        if not cuts or cuts[-1].length_checked or cuts[-1].seems_wagons is None:
            return 0
        listed = cuts[-1].listed
        is_last = cuts[-1].programme is programme and listed.end == programme.wagons_gone
        return max(listed.count - cuts[-1].seems_wagons, 0) if is_last else 0

    def _watch_loose_cut(self, now_s: float, seen: Indications) -> None:
        """Hard braking can part a cut before it is over the top. It then stops, and the train must take it along."""
        crest, cuts, programme = self._crest, self._tracker.cuts, self._crest.programme
        if crest.loose:
            if (speed_mps := self._loose_cut_rolls_mps(seen)) is not None:
                self._part(now_s, speed_mps)
            return
        cut = cuts[-1] if cuts and programme.gone and cuts[-1].listed is programme.cuts[programme.gone - 1] else None
        if cut is None:
            return
        stopped = cut.doubted_s > TRACKER.loose_after_s and cut.estimate.front_m < cut.course.parting_m + TRACKER.top_m
        within_reach = cut.stalled and not cut.switches_taken and cut.tail_m - crest.front_m < TRACKER.train_reach_m
        if stopped or within_reach or self._is_pushed_again(cut, seen):
            self._tracker.remove(cut)
            crest.take_back(cut)
            self._report_loose(cut.listed)

    def _report_loose(self, listed: ListedCut) -> None:
        text = f"Cut {listed.number} parted short of the crest. The train will close up on it slowly."
        self._events.add("cut-loose", text, listed)

    def _loose_cut_rolls_mps(self, seen: Indications) -> float | None:
        """Its speed, once it is in the measuring section and away from the train."""
        crest, leading, radar_mps = self._crest, self._crest.programme.leading, self._radar_mps(seen)
        if leading is None or not (axles := crest.counted.get(self._layout.measuring)):
            return None
        if radar_mps is not None:
            return radar_mps if radar_mps > crest.speed_mps + TRACKER.drawing_away_mps else None
        course = self._course_of(leading)
        front_m = self._layout.measuring_start_m + course.axles_m[min(axles, len(course.axles_m)) - 1]
        if front_m < max(crest.front_m, course.parting_m) + TRACKER.closing_margin_m:
            return None
        return course.speed_mps(course.height_at(course.parting_m) - course.height_at(front_m))

    def _is_pushed_again(self, cut: RollingCut, seen: Indications) -> bool:
        """It is still at the head of the train: it is too slow to get away, or should have done so by now."""
        crest, course = self._crest, cut.course
        if not crest.located or cut.tail_m - crest.front_m >= TRACKER.touching_m:
            return False
        if crest.parted_at_m < course.parting_m and cut.estimate.speed_mps < crest.speed_mps - TRACKER.with_train_mps:
            return True
        drawn_away_m = min(course.parting_m, crest.parted_at_m) + TRACKER.drawn_away_by_m + 0.1 * course.length_m
        radar_mps = self._radar_mps(seen) if crest.front_m + course.length_m > drawn_away_m else None
        return bool(radar_mps and abs(radar_mps - crest.speed_mps) < TRACKER.same_speed_mps)
