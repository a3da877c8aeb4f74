"""The humping of one train: its cuts part one by one, unless one of them has to wait or be set down."""

import math

from link.telegrams.model import SpeedStep
from wayside.equipment import Indications, UncouplerDisplay
from wayside.hump.descent import HumpDescent
from wayside.hump.events import Events
from wayside.hump.model import SetDown
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.planning.brief import Brief
from wayside.hump.planning.pace import Pace
from wayside.hump.planning.planner import LEAD_IN_M
from wayside.hump.programme import ListedCut, Programme
from wayside.hump.routing.crest import Crest
from wayside.hump.routing.router import CUTS_SHOWN
from yard.locomotives.model import LocomotiveType
from yard.trains.model import Mark, SortingList
from yard.units import kmh, mps

_STANDING_MPS = 0.03
_WRONG_UNCOUPLING_SHOWN_S = 20.0
_STOPPED_FOR_S = 1.5
_TOP_M = 3.0
_REACH_M = 15.0
_DRAWN_AWAY_BY_M, _TOUCHING_M, _SAME_MPS = 12.0, 1.5, 0.15
_DRAWING_AWAY_MPS = 0.6
_CLOSING_UP_MPS = 0.4
"""Well under the gentle coupling speed, as the loose cut may be rolling back toward the train."""
_SHORTFALL_MPS, _SLOW_PARTING_MPS = 0.6, 1.6
_FASTER_THAN_ANY_TRAIN_MPS = 3.0
_REVIEW_EVERY_S = 1.4
_OVERDUE_M = 25.0
_NO_HUMP = "it is marked no-hump"
_PAUSE = "the cuts ahead need more time"


class Humping:
    def __init__(
        self,
        layout: Layout,
        descent: HumpDescent,
        events: Events,
        train: SortingList,
        locomotive: LocomotiveType,
        from_track: str | None,
    ) -> None:
        self._layout, self._descent, self._events = layout, descent, events
        self.programme = Programme(train)
        self.crest = Crest(layout, self.programme)
        self.brief = Brief(layout, self.programme, locomotive, from_track, descent.surroundings.weather)
        self.pace = Pace(self.brief, self.crest, events)
        self.hold: tuple[ListedCut, str] | None = None
        """The first of the next cuts that may not be uncoupled, and why."""
        self.stopping = False
        """The train is at the place where it waits."""
        self.set_down: SetDown | None = None
        self.display = UncouplerDisplay()
        self.set_mps = self.humping_mps = 0.0
        self.steps: tuple[SpeedStep, ...] = ()
        self._slow_cut: RollingCut | None = None
        self._reviewed_for: object = None
        self._review_s = self._pushed_from_m = 0.0
        self._speeds_for: object = None
        self._speeds_until_m = math.inf
        self._wrong_uncouplings = descent.tracker.counting.wrong_uncouplings
        self._wrong_until_s = -math.inf

    def part(self, now_s: float, radar_mps: float | None = None) -> None:
        listed = self.programme.leading
        if listed is None:
            return
        if listed.track is None:
            listed.track = listed.listed_track
        was_loose = self.crest.loose
        cut = self.crest.part(listed, self.brief.prospect(listed).course, radar_mps)
        listed.state, listed.parted_at_s, listed.hump_speed_mps = "rolling", now_s, self.crest.speed_mps
        self._descent.tracker.add(cut)
        if self.crest.speed_mps < min(self.humping_mps - _SHORTFALL_MPS, _SLOW_PARTING_MPS) or was_loose:
            self._slow_cut = cut
        self._descent.review_soon()
        self.pace.humping = True
        self._events.add("cut-parted", f"Cut {listed.number} has parted for track {listed.track}.", listed)
        self._note_last()

    def finish_set_down(self) -> None:
        listed, programme = self.programme.leading, self.programme
        if listed is None or self.set_down is None:
            return
        listed.state, listed.track_reached = "set-down", self.set_down.track
        self._descent.bowl.note_wagons(self.set_down.track, programme.wagons_of(listed))
        self._events.add("cut-set-down", f"Cut {listed.number} is set down on track {self.set_down.track}.", listed)
        programme.gone += 1
        self.set_down, self.hold, self.stopping = None, None, False
        self.crest.counted.clear()
        self.pace.start_afresh()
        self._note_last()

    def _note_last(self) -> None:
        if self.programme.leading is None:
            self._events.add("hump-last-cut", f"The last cut of {self.programme.train.name} has left the train.")

    def review(self, now_s: float, seen: Indications, paced_by_plan: bool) -> None:
        programme = self.programme
        self._watch_loose_cut(now_s, seen)
        situation = (self._descent.news, programme.revision, programme.gone, seen.main_power, self.pace.revision)
        if self.set_down is None and (self.hold or situation != self._reviewed_for or now_s >= self._review_s):
            self._reviewed_for, self._review_s = situation, now_s + _REVIEW_EVERY_S
            self._hold(self._first_to_wait(seen, paced_by_plan))
        if self._wrong_uncouplings != self._descent.tracker.counting.wrong_uncouplings:
            self._wrong_uncouplings = self._descent.tracker.counting.wrong_uncouplings
            self._wrong_until_s = now_s + _WRONG_UNCOUPLING_SHOWN_S
        shown = [cut.count for cut in programme.coming(CUTS_SHOWN) if not self.hold or cut.first < self.hold[0].first]
        if self.set_down is not None or self._descent.router.borrowed is not None:
            shown = []
        display = UncouplerDisplay(programme.wagons_gone, tuple(shown), now_s < self._wrong_until_s)
        if display != self.display:
            self.display = display

    def overdue_cut(self) -> ListedCut | None:
        """The leading cut, once the train has pushed it far beyond where it should have parted."""
        crest, leading = self.crest, self.programme.leading
        if leading is None or not self.display.next_cuts or not crest.located or crest.speed_mps < _STANDING_MPS:
            self._pushed_from_m = crest.travel_m
            return None
        # A cut parts by the time that its middle is well over the crest.
        due_m = self.programme.fronts_m[leading.first] + 0.7 * self.programme.length_of(leading)
        if crest.travel_m < max(due_m, self._pushed_from_m) + _OVERDUE_M:
            return None
        self._pushed_from_m = crest.travel_m
        return leading

    def _watch_loose_cut(self, now_s: float, seen: Indications) -> None:
        """Hard braking can part a cut before it is over the top. It then stops, and the train must take it along."""
        crest, cuts, programme = self.crest, self._descent.cuts, self.programme
        if crest.loose:
            draws_away = (seen.crest_radar_mps or 0.0) > crest.speed_mps + _DRAWING_AWAY_MPS
            if draws_away and crest.counted.get(self._layout.measuring):
                self.part(now_s, seen.crest_radar_mps)
            return
        cut = cuts[-1] if cuts and programme.gone and cuts[-1].listed is programme.cuts[programme.gone - 1] else None
        if cut is None:
            return
        stopped = cut.doubted_s > _STOPPED_FOR_S and cut.estimate.front_m < cut.course.parting_m + _TOP_M
        within_reach = cut.stalled and not cut.switches_taken and cut.tail_m - crest.front_m < _REACH_M
        if stopped or within_reach or self._is_pushed_again(cut, seen):
            self._descent.tracker.remove(cut)
            crest.take_back(cut)
            text = f"Cut {cut.listed.number} parted short of the crest. The train will close up on it slowly."
            self._events.add("cut-loose", text, cut.listed)

    def _is_pushed_again(self, cut: RollingCut, seen: Indications) -> bool:
        """It should have drawn well away by now, but is still at the head of the train and moves with it."""
        crest, course = self.crest, cut.course
        far_over = crest.front_m + course.length_m > course.parting_m + _DRAWN_AWAY_BY_M + 0.1 * course.length_m
        if not (crest.located and far_over and seen.crest_radar_mps):
            return False
        return cut.tail_m - crest.front_m < _TOUCHING_M and abs(seen.crest_radar_mps - crest.speed_mps) < _SAME_MPS

    def _first_to_wait(self, seen: Indications, paced_by_plan: bool) -> tuple[ListedCut, str] | None:
        programme = self.programme
        holds = [hold] if (hold := self._descent.router.route_coming(programme)) else []
        for cut in programme.coming(CUTS_SHOWN):
            marks = programme.marks_of(cut)
            if Mark.NO_HUMP in marks:
                holds.append((cut, _NO_HUMP))
            elif not seen.main_power:
                holds.append((cut, "the main power is lost"))
            elif Mark.DANGEROUS in marks and cut.track is not None and (flaw := self._route_flaw(cut.track, seen)):
                holds.append((cut, f"it carries dangerous goods, and {flaw}"))
        if paced_by_plan and (paused := self.pace.pause_before(self._descent.cuts)):
            holds.append((paused, _PAUSE))
        return min(holds, key=lambda hold: hold[0].first, default=None)

    def _route_flaw(self, track: int, seen: Indications) -> str | None:
        layout, route = self._layout, self._layout.routes[track]
        for passage in route.switches:
            if passage.section is not None and seen.occupied[passage.section] is None:
                return f"the track circuit of switch {layout.switch_name(passage.switch)} has failed"
            if passage.switch in self._descent.router.by_hand:
                return f"switch {layout.switch_name(passage.switch)} on its way is worked by hand"
        for retarder in route.retarders:
            if seen.radars_mps[retarder.item] is None:
                return f"the speed meter of retarder {layout.retarder_name(retarder.item)} has failed"
        return None if self._descent.bowl.sensor_works(track) else f"the fill sensor of track {track} has failed"

    def _hold(self, hold: tuple[ListedCut, str] | None) -> None:
        if hold is not None and hold != self.hold:
            planned = hold[1] in (_NO_HUMP, _PAUSE)
            text = f"The train will stop before cut {hold[0].number}: {hold[1]}."
            self._events.add("hump-paused" if planned else "hump-held", text, hold[0])
        self.hold = hold
        leading = self.programme.leading
        if hold is None or leading is None or hold[0] is not leading:
            self.stopping = False
            return
        crest = self.crest
        self.stopping = self.stopping or crest.front_m + self.pace.stopping_m() >= 0
        standing = crest.located and abs(crest.speed_mps) < _STANDING_MPS
        if self.stopping and standing and hold[1] == _NO_HUMP and leading.track is not None:
            self.set_down = SetDown(leading.number, leading.track, leading.count, _NO_HUMP)

    def pace_train(self, fixed_mps: float | None) -> bool:
        """Brings the speeds up to date. False while there is no plan to follow."""
        pace, crest = self.pace, self.crest
        if not pace.humping and crest.front_m >= -LEAD_IN_M and self.set_down is None:
            pace.humping = True
        if crest.loose and crest.front_m < crest.closed_up_at_m:
            fixed_mps = _CLOSING_UP_MPS
        if fixed_mps is None:
            pace.work(self._descent.cuts)
            if pace.plan is None:
                return False
        cap_mps = self._cap_behind_slow_cut() if self._slow_cut else math.inf
        gone, offset_m = self.programme.gone, round(crest.offset_m)
        situation = (
            fixed_mps,
            cap_mps,
            pace.revision,
            pace.humping,
            gone,
            self.programme.revision,
            self.hold,
            offset_m,
        )
        if situation != self._speeds_for or crest.travel_m >= self._speeds_until_m:
            self._speeds_for = situation
            set_mps, humping_mps, steps, self._speeds_until_m = pace.speeds(fixed_mps, self.hold and self.hold[0])
            self.set_mps, self.humping_mps = min(set_mps, cap_mps), min(humping_mps, cap_mps)
            self.steps = tuple(step for step in steps if step.speed_mps < cap_mps)
        return True

    def _cap_behind_slow_cut(self) -> float:
        """A cut that parted below the set speed, as after a stop, must draw away before the train speeds up."""
        cut = self._slow_cut
        if cut is None or cut not in self._descent.cuts or cut.estimate.speed_mps > _FASTER_THAN_ANY_TRAIN_MPS:
            self._slow_cut = None
            return math.inf
        return mps(max(int(kmh(cut.estimate.speed_mps)), 2))

    def crest_is_clear(self) -> bool:
        """A train that starts again must not run into a cut that crept off as it stopped."""
        return all(
            cut.tail_m > 5.0 or cut.estimate.speed_mps > _FASTER_THAN_ANY_TRAIN_MPS for cut in self._descent.cuts
        )
