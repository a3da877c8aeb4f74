"""Decides where each cut goes: by the routing mode, and by which tracks may take it."""

import math
from collections import deque
from collections.abc import Collection, Iterable

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.model import RoutingMode
from wayside.hump.physics.layout import Layout, Route
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import CUTS_SHOWN, Hold, ListedCut, Programme
from wayside.hump.routing.admission import EFFECTS, HARM, Admission, Bar, Objection
from wayside.hump.routing.blockages import Blockages, protecting_switches
from wayside.hump.routing.switches import Switches
from wayside.hump.tracking.tracker import Tracker
from wayside.hump.tuning.router import ROUTER
from yard.trains.model import Cut


class Router:
    def __init__(
        self, layout: Layout, admission: Admission, switches: Switches, tracker: Tracker, events: Events
    ) -> None:
        self._layout, self._admission, self._switches = layout, admission, switches
        self._tracker, self._events, self._blockages = tracker, events, Blockages(layout, switches, events)
        self.waits_for_room = False
        """Somebody draws a full track out when a cut is held for it, so the cut need not go to another."""
        self.mode = RoutingMode.PROGRAMME
        self.typed: deque[int] = deque()
        self.borrowed: Route | None = None
        self.locked: dict[int, int] = {}
        self.pinned: dict[int, int] = {}
        """The switches that ignore the cuts' routes."""

    def review(self, now_s: float, seen: Indications, weak_retarders: Collection[int], train_m: float) -> None:
        """`train_m` is how far past the crest the train may reach, and infinite if that is not known."""
        admission, blockages = self._admission, self._blockages
        admission.remember_readings()
        by_hand = admission.by_hand
        self._switches.misleading &= by_hand.keys()
        if self.mode is RoutingMode.HAND:
            by_hand = {**self._switches.commanded, **by_hand}
        self.locked = protecting_switches(self._layout, admission.shut_tracks())
        if self.borrowed is not None:
            train_m = math.inf
        elif train_m == math.inf and seen.occupied[self._layout.measuring] is False:
            train_m = -math.inf
        admission.blockages = [
            *blockages.by_switches(now_s, seen, by_hand, self.locked),
            *blockages.by_stalled(self._tracker.cuts),
            *blockages.by_occupancy(now_s, seen, self._tracker.cuts, train_m),
            *blockages.by_retarders(weak_retarders),
        ]
        self.pinned = by_hand | self.locked
        if self.borrowed is not None:
            self.pinned |= {passage.switch: passage.position for passage in self.borrowed.switches}

    def withdraw(self, switch: int) -> None:
        """It has led a vehicle the other way than it showed. The hump master has it until he gives it back."""
        switches = self._switches
        if switch not in switches.misleading:
            switches.misleading.add(switch)
            self._admission.by_hand[switch] = switches.lay[switch]
            text = f"Switch {self._layout.switch_name(switch)} lies otherwise than it shows. Have it examined"
            self._events.add("switch-misleads", f"{text}, and then give it back to the system.")

    def is_protected(self, track: int, seen: Indications | None) -> bool:
        """A locked switch is detected lying away from the track."""
        return seen is not None and any(
            self.locked.get(p.switch, p.position) != p.position and seen.switches[p.switch] == self.locked[p.switch]
            for p in self._layout.routes[track].switches
            if self._switches.is_trusted(p.switch)
        )

    def choose(self, tracks: Iterable[int], cut: Cut, programme: Programme, rolling: RollingCut | None = None) -> int:
        """The least harmful of some tracks. Among equals: one with ample room that no other cut of the train wants."""
        wanted = {each.track for each in programme.cuts[programme.gone :]}

        def demerit(track: int) -> tuple[int, bool, bool, bool, float]:
            harm = max((HARM[each.bar] for each in self._admission.objections(track, [cut], rolling)), default=0)
            room_m, is_change = self._admission.room_m(track, rolling), not rolling or track != rolling.route.track
            return harm, is_change, room_m <= cut.length_m + ROUTER.ample_room_m, track in wanted, -room_m

        return min(tracks, key=demerit)

    def steer(self, cut: RollingCut) -> bool:
        """Turns a rolling cut away from a track that may not take it. False if it has just run out of tracks."""
        track, listed = cut.route.track, cut.listed
        if (objection := self._against(cut, track)) is None:
            return True
        other = self.choose(self._tracker.within_reach(cut), cut.as_listed, cut.programme, cut)
        if other != track:
            self._tracker.send(cut, self._layout.routes[other])
            if self.mode is RoutingMode.HAND:
                listed.track = other
            else:
                self._report_diversion(listed, track, other, objection.reason)
        if cut.without_track or (objection := self._against(cut, other)) is None:
            return True
        cut.without_track = True
        text = f"No track within reach may take cut {listed.number}. It goes to track {other}, where harm is least"
        self._events.add("cut-without-track", f"{text}, although {objection.reason}.", listed)
        return False

    def _against(self, cut: RollingCut, track: int) -> Objection | None:
        objections = self._admission.objections(track, [cut.as_listed], cut)
        return next((each for each in objections if EFFECTS[each.bar].turns_rolling_cut), None) if objections else None

    def route_coming(self, programme: Programme, held: ListedCut | None) -> Hold | None:
        """Settles the tracks of the next cuts, up to the first that has to wait. `held` is the one that did so far."""
        admission, by_hand = self._admission, self.mode is RoutingMode.HAND
        taken_m: dict[int, float] = {}
        for cut in programme.coming(CUTS_SHOWN):
            before, as_listed = cut.track, programme.as_listed(cut)
            if cut.track is None and self.typed:
                cut.track = self.typed.popleft()
            if by_hand:
                cut.track = next((track for track in self._layout.routes if not admission.objections(track)), cut.track)
            programme.revision += cut.track != before
            if cut.track is None:
                return Hold(cut, "no-track", "it has no track yet")
            if objections := admission.objections(cut.track, [as_listed], taken_m=taken_m.get(cut.track, 0.0)):
                bar, reason, *_ = next((each for each in objections if EFFECTS[each.bar].holds_cut), objections[0])
                hold = Hold(cut, bar, f"track {cut.track} is closed, as {reason}")
                if bar is Bar.DEVICE_FAILED:
                    return Hold(cut, bar, f"it carries dangerous goods, and {reason}")
                if bar is Bar.NO_ROOM:
                    # The leading cut's pin may be out, unless it has been held since before.
                    if (cut is held or cut is not programme.leading) and self._can_make_room(cut.track, as_listed):
                        return hold._replace(cause="full-track")
                    if cut is not programme.leading:
                        # The room may yet grow, as cuts that are on their way roll further or push others on.
                        continue
                if by_hand or EFFECTS[bar].holds_cut:
                    return hold
                other = self.choose(self._layout.routes, as_listed, programme)
                if admission.objections(other, [as_listed], taken_m=taken_m.get(other, 0.0)):
                    return hold
                self._report_diversion(cut, cut.track, other, reason)
                cut.track = other
                programme.revision += 1
            taken_m[cut.track] = taken_m.get(cut.track, 0.0) + programme.length_of(cut)
        return None

    def _can_make_room(self, track: int, cut: Cut) -> bool:
        slope, seen = self._layout.routes[track].slope, self._admission.seen
        surely_fits = 2 * cut.length_m < slope.track_end_m - slope.track_start_m
        return self.waits_for_room and surely_fits and seen is not None and seen.free_m.get(track) is not None

    def _report_diversion(self, cut: ListedCut, track: int, other: int, reason: str) -> None:
        text = f"Cut {cut.number} goes to track {other}. Track {track} cannot take it, as {reason}."
        self._events.add("cut-diverted", text, cut)
