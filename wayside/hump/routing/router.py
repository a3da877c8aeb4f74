"""Decides where each cut goes: by the routing mode, and by which tracks are open and have room."""

from collections import deque
from collections.abc import Callable, Sequence

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.model import RoutingMode
from wayside.hump.physics.layout import Layout, Route
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import ListedCut, Programme
from wayside.hump.routing.closures import Closure, closed_tracks, protecting_switches
from wayside.hump.routing.switches import Switches

CUTS_SHOWN = 3
_LOST_AFTER_S = 2.5
# A cut may come to stand with its tail in the bowl retarder, if this much of it has passed the retarder by then.
_LEAST_SHARE_ON_TRACK = 0.5


class Router:
    def __init__(
        self,
        layout: Layout,
        switches: Switches,
        events: Events,
        room_m: Callable[[int, RollingCut | None], float],
        sensor_works: Callable[[int], bool],
    ) -> None:
        """`room_m` tells how much of a track is left for a cut, after those that roll ahead of it."""
        self._layout, self._switches, self._events, self._room_m = layout, switches, events, room_m
        self._sensor_works = sensor_works
        self.waits_for_room = False
        """Somebody draws a full track out when `short_of_room` names it, so a cut can wait for its own track."""
        self.short_of_room: ListedCut | None = None
        self._held: ListedCut | None = None
        self.mode = RoutingMode.PROGRAMME
        self.typed: deque[int] = deque()
        self.by_hand: dict[int, int] = {}
        self.fences_requested: set[int] = set()
        self.fences: set[int] = set()
        self.locomotive_tracks: frozenset[int] = frozenset()
        self.borrowed: Route | None = None
        self.locked: dict[int, int] = {}
        self.pinned: dict[int, int] = {}
        self.closed: dict[int, Closure] = {}
        self._astray_since_s: dict[int, float] = {}
        self._situation: object = None

    def review(self, now_s: float, seen: Indications, cuts: Sequence[RollingCut]) -> bool:
        """True if the closed tracks or the pinned switches may have changed."""
        layout, switches = self._layout, self._switches
        lost = [
            switch
            for switch, since_s in switches.undetected_since_s.items()
            if now_s - since_s > _LOST_AFTER_S and not switches.is_throwing(switch)
        ]
        blind = []
        if None in seen.occupied:
            blind = [
                s
                for s, way in layout.switches.items()
                if way.section is not None and seen.occupied[way.section] is None
            ]
        stalled = [cut for cut in cuts if cut.stalled]
        held = {**switches.commanded, **self.by_hand} if self.mode is RoutingMode.HAND else dict(self.by_hand)
        self._astray_since_s = {
            switch: self._astray_since_s.get(switch, now_s)
            for switch, position in self.locked.items()
            if seen.switches[switch] != position
        }
        unsecured = [switch for switch, since_s in self._astray_since_s.items() if now_s - since_s > _LOST_AFTER_S]
        jammed = {switch: switches.lay[switch] for switch in switches.failed_at_s if switch in switches.lay}
        situation = (
            unsecured,
            jammed,
            lost,
            blind,
            stalled,
            held,
            set(self.fences),
            self.locomotive_tracks,
            self.borrowed,
        )
        if situation == self._situation:
            return False
        self._situation = situation
        shut = dict.fromkeys(self.locomotive_tracks, "a locomotive is on it") | dict.fromkeys(
            self.fences, "it is fenced"
        )
        self.locked = protecting_switches(layout, shut)
        reasons = {
            s: (way, Closure(f"switch {layout.switch_name(s)} is set by hand", False)) for s, way in held.items()
        }
        for switch in blind:
            if switch in switches.commanded:
                reason = f"the track circuit of switch {layout.switch_name(switch)} has failed"
                reasons[switch] = (switches.commanded[switch], Closure(reason, waits=True))
        for switch, position in jammed.items():
            reasons[switch] = (position, Closure(f"switch {layout.switch_name(switch)} does not throw", waits=True))
        for switch in self.locked:
            reasons.pop(switch, None)
        impassable = {switch: f"switch {layout.switch_name(switch)} is not detected" for switch in lost}
        for switch in unsecured:
            impassable[switch] = f"switch {layout.switch_name(switch)} does not lie away from a closed track"
        self.closed = closed_tracks(layout, shut, reasons, impassable, stalled)
        self.pinned = held | self.locked
        if self.borrowed is not None:
            self.pinned |= {passage.switch: passage.position for passage in self.borrowed.switches}
        return True

    def is_protected(self, track: int, seen: Indications | None) -> bool:
        """A locked switch is detected lying away from the track."""
        return seen is not None and any(
            self.locked.get(p.switch, p.position) != p.position and seen.switches[p.switch] == self.locked[p.switch]
            for p in self._layout.routes[track].switches
        )

    def choose(
        self, length_m: float, tracks: Sequence[int], cut: RollingCut | None, programme: Programme | None
    ) -> int:
        """The least harmful of some tracks: open, with room, and wanted by no other cut of the train."""
        wanted = {each.track for each in programme.cuts[programme.gone :]} if programme else set()

        def merit(track: int) -> tuple[bool, bool, bool, float]:
            room_m = self._room_m(track, cut)
            return track not in self.closed, room_m > length_m + 30.0, track not in wanted, room_m

        return max(tracks, key=merit)

    def divert_rolling(self, cut: RollingCut, reachable: Sequence[int], reason: str) -> Route | None:
        """Another route for a rolling cut whose own track cannot take it, if there is a better one."""
        track, length_m = cut.route.track, cut.course.length_m
        open_ = [each for each in reachable if each != track and each not in self.closed]
        if track not in self.closed:
            open_ = [each for each in open_ if self.fits(each, length_m, cut)]
        if not open_:
            return None
        other = self.choose(cut.course.length_m, open_, cut, cut.programme)
        if self.mode is RoutingMode.HAND:
            cut.listed.track = other
        else:
            self._report_diversion(cut.listed, track, other, reason)
        return self._layout.routes[other]

    def route_coming(self, programme: Programme) -> tuple[ListedCut, str] | None:
        """Settles the tracks of the next cuts. Returns the first that has to wait, with the reason."""
        self.short_of_room = None
        hold = self._first_to_wait(programme)
        self._held = hold[0] if hold else None
        return hold

    def _first_to_wait(self, programme: Programme) -> tuple[ListedCut, str] | None:
        taken_m: dict[int, float] = {}
        for cut in programme.coming(CUTS_SHOWN):
            before, length_m = cut.track, programme.length_of(cut)
            if cut.track is None and self.typed:
                cut.track = self.typed.popleft()
            open_ = [track for track in self._layout.routes if track not in self.closed] if self.closed else None
            if self.mode is RoutingMode.HAND and open_:
                cut.track = open_[0]
            programme.revision += cut.track != before
            if cut.track is None:
                return cut, "it has no track yet"
            closure = self.closed.get(cut.track)
            if closure is None and not self.fits(cut.track, length_m, None, taken_m.get(cut.track, 0.0)):
                closure = Closure("it has no room", waits=self.mode is RoutingMode.HAND)
                # The leading cut's pin may be out, unless it has been held since before.
                if (cut is self._held or cut is not programme.leading) and self._can_make_room(cut.track, length_m):
                    self.short_of_room, closure = cut, Closure(closure.reason, waits=True)
                elif cut is not programme.leading:
                    # The room may yet grow, as cuts that are on their way roll further or push others on.
                    continue
            if closure is not None:
                others = list(self._layout.routes) if open_ is None else open_
                other = self.choose(length_m, others, None, programme) if others else None
                if closure.waits or other is None or self._room_m(other, None) < length_m:
                    return cut, f"track {cut.track} is closed, as {closure.reason}"
                self._report_diversion(cut, cut.track, other, closure.reason)
                cut.track = other
                programme.revision += 1
            taken_m[cut.track] = taken_m.get(cut.track, 0.0) + length_m
        return None

    def _can_make_room(self, track: int, length_m: float) -> bool:
        slope = self._layout.routes[track].slope
        surely_fits = 2 * length_m < slope.track_end_m - slope.track_start_m
        return self.waits_for_room and surely_fits and self._sensor_works(track)

    def fits(self, track: int, length_m: float, cut: RollingCut | None, taken_m: float = 0.0) -> bool:
        route = self._layout.routes[track]
        overhang_m = min((1 - _LEAST_SHARE_ON_TRACK) * length_m, route.slope.track_start_m - route.clear_m - 10.0)
        return self._room_m(track, cut) - taken_m + max(overhang_m, 0.0) >= length_m

    def _report_diversion(self, cut: ListedCut, track: int, other: int, reason: str) -> None:
        text = f"Cut {cut.number} goes to track {other}. Track {track} cannot take it, as {reason}."
        self._events.add("cut-diverted", text, cut)
