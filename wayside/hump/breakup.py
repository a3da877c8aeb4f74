"""The humping of one train: its cuts part one by one, unless one of them has to wait or be set down."""

import math
from enum import StrEnum

from wayside.equipment import Indications, UncouplerDisplay
from wayside.hump.descent import HumpDescent
from wayside.hump.events import Events
from wayside.hump.model import SetDown
from wayside.hump.physics.course import Course
from wayside.hump.physics.layout import Layout
from wayside.hump.planning.brief import Brief
from wayside.hump.planning.set_speed import SetSpeed, Speeds
from wayside.hump.programme import CUTS_SHOWN, CutEvent, Hold, ListedCut, Programme
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.partings import Partings
from wayside.hump.tracking.pins import ShutPin
from wayside.hump.tuning.planner import PLANNER
from wayside.hump.tuning.router import ROUTER
from yard.locomotives.model import LocomotiveType
from yard.trains.model import Mark, SortingList

_NO_HUMP = "it is marked no-hump"


class BreakupState(StrEnum):
    PUSHING = "pushing"
    HELD_SHORT = "held-short"
    HUMPING = "humping"
    HELD = "held"
    SETTING_DOWN = "setting-down"
    FINISHED = "finished"


class BreakupEvent(StrEnum):
    AT_CREST = "at-crest"
    MUST_STOP = "must-stop"
    MAY_GO = "may-go"
    STANDS_AT_NO_HUMP_CUT = "stands-at-no-hump-cut"
    CUT_SET_DOWN = "cut-set-down"
    NO_CUT_LEFT = "no-cut-left"
    CUT_LEFT = "cut-left"


BREAKUP_TRANSITIONS = {
    (BreakupState.PUSHING, BreakupEvent.AT_CREST): BreakupState.HUMPING,
    (BreakupState.PUSHING, BreakupEvent.MUST_STOP): BreakupState.HELD_SHORT,
    (BreakupState.PUSHING, BreakupEvent.NO_CUT_LEFT): BreakupState.FINISHED,
    (BreakupState.HELD_SHORT, BreakupEvent.MAY_GO): BreakupState.PUSHING,
    (BreakupState.HELD_SHORT, BreakupEvent.AT_CREST): BreakupState.HELD,
    (BreakupState.HELD_SHORT, BreakupEvent.STANDS_AT_NO_HUMP_CUT): BreakupState.SETTING_DOWN,
    (BreakupState.HUMPING, BreakupEvent.MUST_STOP): BreakupState.HELD,
    (BreakupState.HUMPING, BreakupEvent.NO_CUT_LEFT): BreakupState.FINISHED,
    (BreakupState.HELD, BreakupEvent.MAY_GO): BreakupState.HUMPING,
    (BreakupState.HELD, BreakupEvent.STANDS_AT_NO_HUMP_CUT): BreakupState.SETTING_DOWN,
    (BreakupState.HELD, BreakupEvent.NO_CUT_LEFT): BreakupState.FINISHED,
    (BreakupState.SETTING_DOWN, BreakupEvent.CUT_SET_DOWN): BreakupState.PUSHING,
    (BreakupState.FINISHED, BreakupEvent.CUT_LEFT): BreakupState.HUMPING,
}
BREAKUP_WAITS_FOR = {
    BreakupState.PUSHING: "the leading cut to reach the crest",
    BreakupState.HELD_SHORT: "the cause of the hold to end, or another track for the cut",
    BreakupState.HUMPING: "the last cut to part",
    BreakupState.HELD: "the cause of the hold to end, or another track for the cut",
    BreakupState.SETTING_DOWN: "the locomotive to come back without the cut",
    BreakupState.FINISHED: "the next train, unless the last cut turns out not to have left",
}


class Breakup:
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
        self.shut_pin = ShutPin(self.crest, layout.measuring)
        self.brief = Brief(layout, self.programme, locomotive, from_track, descent.surroundings.weather)
        self.set_speed = SetSpeed(self.brief, self.crest, events)
        self.partings = Partings(
            layout, self.crest, descent.tracker, descent.votes, events, self._course_of, self._part
        )
        self.state = BreakupState.PUSHING
        self.hold: Hold | None = None
        """The first of the next cuts that may not be uncoupled."""
        self.set_down: SetDown | None = None
        self.display = UncouplerDisplay()
        self._signal_m = _signal_m(layout, from_track)
        self._reviewed_for: object = None
        self._review_s = 0.0
        self._wrong_uncouplings = descent.tracker.counting.wrong_uncouplings
        self._wrong_until_s = -math.inf

    @property
    def under_way(self) -> bool:
        """The push has turned into humping, so the leading cut's pin may be out."""
        return self.state not in (BreakupState.PUSHING, BreakupState.HELD_SHORT)

    @property
    def about_to_part(self) -> list[ListedCut]:
        return self.programme.coming(1) if self.state is BreakupState.HUMPING else []

    def _on(self, event: BreakupEvent) -> None:
        self.state = BREAKUP_TRANSITIONS.get((self.state, event), self.state)

    def speeds(self, fixed_mps: float | None) -> Speeds | None:
        """Call it every tick. None while there is no plan to follow, or no cut left."""
        if self.programme.leading is None:
            self._on(BreakupEvent.NO_CUT_LEFT)
            return None
        self._on(BreakupEvent.CUT_LEFT)
        if self.crest.front_m >= -PLANNER.lead_in_m:
            self._on(BreakupEvent.AT_CREST)
        return self.set_speed.update(
            fixed_mps, self.hold.cut if self.hold else None, self.under_way, self._descent.cuts
        )

    def _course_of(self, cut: ListedCut) -> Course:
        return self.brief.prospect(cut).course

    def _part(self, now_s: float, radar_mps: float | None) -> None:
        listed = self.programme.leading
        if listed is None:
            return
        if listed.track is None:
            listed.track = listed.listed_track
        was_loose, self.shut_pin.must_draw_back = self.crest.loose, False
        cut = self.crest.part(listed, self._course_of(listed), radar_mps)
        listed.on(CutEvent.PARTS)
        listed.parted_at_s, listed.hump_speed_mps = now_s, self.crest.speed_mps
        self._descent.tracker.add(cut)
        self.set_speed.note_parting(cut, was_loose)
        self._descent.review_soon()
        self._on(BreakupEvent.AT_CREST)
        self._events.add("cut-parted", f"Cut {listed.number} has parted for track {listed.track}.", listed)
        self._note_last()

    def finish_set_down(self) -> None:
        listed, programme = self.programme.leading, self.programme
        if listed is None or self.set_down is None:
            return
        listed.on(CutEvent.IS_SET_DOWN)
        listed.track_reached = self.set_down.track
        self._descent.bowl.note_wagons(self.set_down.track, programme.wagons_of(listed))
        self._events.add("cut-set-down", f"Cut {listed.number} is set down on track {self.set_down.track}.", listed)
        programme.gone += 1
        self.set_down = self.hold = None
        self._on(BreakupEvent.CUT_SET_DOWN)
        self.crest.counted.clear()
        self.set_speed.start_afresh()
        self._note_last()

    def _note_last(self) -> None:
        if self.programme.leading is None:
            self._events.add("hump-last-cut", f"The last cut of {self.programme.train.name} has left the train.")

    def review(self, now_s: float, seen: Indications, paced_by_plan: bool) -> None:
        programme, descent = self.programme, self._descent
        self.partings.watch(now_s, seen, self.set_down is None and descent.router.borrowed is None)
        # Asking about the next cuts at every review was measured to add 6 % to the controller's time.
        cuts_now = (programme.revision, programme.gone)
        calm = descent.admission.is_all_open and seen.main_power and not (self.hold or descent.stops_uncoupling)
        if self.set_down is None and (not calm or cuts_now != self._reviewed_for or now_s >= self._review_s):
            self._reviewed_for, self._review_s = cuts_now, now_s + PLANNER.review_every_s
            self._hold(self._first_to_wait(seen, paced_by_plan))
        if self._wrong_uncouplings != self._descent.tracker.counting.wrong_uncouplings:
            self._wrong_uncouplings = self._descent.tracker.counting.wrong_uncouplings
            self._wrong_until_s = now_s + PLANNER.warning_shown_s
        shown = [cut.count for cut in programme.coming(CUTS_SHOWN) if not self.hold or cut.first < self.hold.cut.first]
        if self.set_down is not None or self._descent.router.borrowed is not None or self.shut_pin.must_draw_back:
            shown = []
        if remainder := self.partings.remainder():
            shown = [remainder, *shown][:CUTS_SHOWN]
        is_wrong = bool(remainder) or now_s < self._wrong_until_s
        display = UncouplerDisplay(programme.wagons_gone - remainder, tuple(shown), is_wrong)
        if display != self.display:
            self.display = display

    def overdue_cut(self, now_s: float, seen: Indications) -> ListedCut | None:
        """The leading cut, at the moment when its pin is found to have stayed shut."""
        leading = self.programme.leading
        is_due = leading is not None and self.display.next_cuts and self.crest.front_m > 0
        course = self._course_of(leading) if leading and is_due else None
        return leading if self.shut_pin.is_found(now_s, course, self._descent.radars.at_crest_mps(seen)) else None

    def _first_to_wait(self, seen: Indications, paced_by_plan: bool) -> Hold | None:
        programme, descent = self.programme, self._descent
        barred = descent.router.route_coming(programme, self.hold.cut if self.hold else None)
        holds = [barred if seen.main_power else None]
        for cut in programme.coming(CUTS_SHOWN):
            if not seen.main_power:
                holds.append(Hold(cut, "no-power", "the main power is lost"))
            elif Mark.NO_HUMP in programme.marks_of(cut):
                holds.append(Hold(cut, "no-hump", _NO_HUMP))
            elif descent.stops_uncoupling and self._can_be_kept(cut):
                holds.append(Hold(cut, "danger", descent.stops_uncoupling))
        if paced_by_plan and (paused := self.set_speed.pause_before(descent.cuts)):
            holds.append(Hold(paused, "interval", "the cuts ahead need more time"))
        return min(filter(None, holds), key=lambda hold: hold.cut.first, default=None)

    def _can_be_kept(self, cut: ListedCut) -> bool:
        """A train that cannot stop in time would push coupled cuts in among the switches, to part there all at once."""
        over_m = self.crest.travel_m + self.set_speed.stopping_m() - self.programme.fronts_m[cut.first]
        behind = self.programme.cuts[self.programme.cuts.index(cut) + 1 :][:1]
        tips_next_m = self.programme.length_of(cut) + sum(self.programme.length_of(each) for each in behind) / 3
        return over_m < min(tips_next_m, self._layout.measuring_end_m)

    def _hold(self, hold: Hold | None) -> None:
        if hold is not None and hold != self.hold:
            code = "hump-paused" if hold.cause in ("no-hump", "interval") else "hump-held"
            self._events.add(code, f"The train will stop before cut {hold.cut.number}: {hold.reason}.", hold.cut)
        self.hold, crest = hold, self.crest
        if hold is None or hold.cut is not self.programme.leading:
            self._on(BreakupEvent.MAY_GO)
            return
        # The interval behind a cut that has only just parted is not known until its way has been worked out.
        is_sure = hold.cause != "interval" or all(cut.has_forecast for cut in self._descent.cuts)
        if is_sure and crest.front_m + self.set_speed.stopping_m() + ROUTER.signal_in_hand_m >= self._signal_m:
            self._on(BreakupEvent.MUST_STOP)
        standing = crest.located and abs(crest.speed_mps) < PLANNER.standing_mps
        if standing and hold.cause == "no-hump" and hold.cut.track is not None:
            self._on(BreakupEvent.STANDS_AT_NO_HUMP_CUT)
            if self.state is BreakupState.SETTING_DOWN:
                self.set_down = SetDown(hold.cut.number, hold.cut.track, hold.cut.count, _NO_HUMP)


def _signal_m(layout: Layout, from_track: str | None) -> float:
    """Where the hump signal stands. Zero if that is not before the crest."""
    path, place = layout.approach(from_track), layout.yard.signals[layout.graph.signal_index[layout.hump.signal]].place
    signal_m, crest_m = (path.distance_of_place(each) if path else None for each in (place, layout.hump.crest))
    return 0.0 if signal_m is None or crest_m is None else min(signal_m - crest_m, 0.0)
