"""Whether a bowl track may take a cut. Loading, re-routing, diverting and setting down all ask `objections`."""

import math
from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from wayside.equipment import Indications
from wayside.hump.braking.targets import Targets
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.router import ROUTER
from wayside.safety.humping_check import HumpingCheck
from yard.trains.model import Cut, Mark


class Bar(StrEnum):
    """From the least harm, were a cut to go there all the same, to the most. The last two it cannot pass at all."""

    DEVICE_FAILED = "device-failed"
    NO_ROOM = "no-room"
    UNPROTECTED = "unprotected"
    RETARDER_BY_HAND = "retarder-by-hand"
    RETARDER_WEAK = "retarder-weak"
    SWITCH_LOST = "switch-lost"
    TRACK_BLOCKED = "track-blocked"
    STALLED_CUT = "stalled-cut"
    SECTION_CLOSED = "section-closed"
    STAFF_AT_WORK = "staff-at-work"
    LOCOMOTIVE = "locomotive"
    FENCED = "fenced"
    SWITCH_STUCK = "switch-stuck"
    SWITCH_BY_HAND = "switch-by-hand"


class Effect(NamedTuple):
    """Besides these, any bar refuses a command that would send a cut there, and no cut is diverted there."""

    refuses_train: bool = False
    holds_cut: bool = False
    """A cut that is still on the train waits for its track. Otherwise it goes to another."""
    turns_rolling_cut: bool = True
    bars_set_down: bool = False


EFFECTS = {
    Bar.DEVICE_FAILED: Effect(holds_cut=True, turns_rolling_cut=False),
    Bar.NO_ROOM: Effect(),
    Bar.UNPROTECTED: Effect(holds_cut=True, refuses_train=True),
    Bar.RETARDER_BY_HAND: Effect(holds_cut=True, turns_rolling_cut=False),
    Bar.RETARDER_WEAK: Effect(holds_cut=True),
    Bar.SWITCH_LOST: Effect(holds_cut=True),
    Bar.TRACK_BLOCKED: Effect(),
    Bar.STALLED_CUT: Effect(holds_cut=True),
    Bar.SECTION_CLOSED: Effect(holds_cut=True, bars_set_down=True),
    Bar.STAFF_AT_WORK: Effect(holds_cut=True, bars_set_down=True),
    Bar.LOCOMOTIVE: Effect(holds_cut=True, bars_set_down=True),
    Bar.FENCED: Effect(holds_cut=True, bars_set_down=True),
    Bar.SWITCH_STUCK: Effect(holds_cut=True),
    Bar.SWITCH_BY_HAND: Effect(),
}
HARM = {bar: rank for rank, bar in enumerate(Bar, start=1)}


class Objection(NamedTuple):
    bar: Bar
    reason: str
    at_m: float = math.inf
    """It is nothing to a cut that has rolled beyond here."""
    advice: str = ""


class Protection(NamedTuple):
    """What the barrier groups are judged by while one train is humped."""

    free_m: dict[int, float | None]
    """The last good readings since the train was accepted. They stand in for a sensor that fails."""
    shoes: Mapping[str, int] | None = None
    wind_mps: float = 0.0


class Admission:
    def __init__(self, layout: Layout, check: HumpingCheck, targets: Targets, closed: Collection[int]) -> None:
        """`closed` is the station's own set of closed sections, and changes with it."""
        self._layout, self._check, self._targets, self._closed = layout, check, targets, closed
        self.fences: set[int] = set()
        self.locomotives: frozenset[int] = frozenset()
        self.at_work: frozenset[int] = frozenset()
        """Tracks that are being drawn out, or given a barrier group."""
        self.by_hand: dict[int, int] = {}
        self.blockages: list[tuple[Collection[int], Objection]] = []
        """Switches, retarders and stalled cuts, each with the tracks that lie behind it."""
        self.protection = Protection({})
        self.seen: Indications | None = None
        self.now_s = 0.0

    def objections(
        self,
        track: int,
        cuts: Sequence[Cut] = (),
        rolling: RollingCut | None = None,
        *,
        taken_m: float = 0.0,
        protection: Protection | None = None,
    ) -> list[Objection]:
        """Empty if the track may take these cuts. With no cuts: what keeps any cut off it.

        `rolling` is the cut, if it has left the train. `taken_m` is promised to cuts that are ahead of it on the train.
        """
        found = self._shut(track) + [objection for tracks, objection in self.blockages if track in tracks]
        if rolling is not None and found:
            found = [objection for objection in found if objection.at_m >= rolling.committed_m]
            if track == rolling.route.track and self._targets.doubts.can_make_up(rolling):
                found = [objection for objection in found if objection.bar is not Bar.RETARDER_WEAK]
        if not cuts:
            return found
        known, free_m = protection or self.protection, self._targets.bowl.free_m.get(track)
        free_m = known.free_m.get(track) if free_m is None else free_m
        if lacks := self._check.on_track(track, cuts, free_m, known.shoes, known.wind_mps):
            advice = " ".join(lack.text for lack in lacks)
            found.append(Objection(Bar.UNPROTECTED, "nothing on it is shown to stop this cut", advice=advice))
        # A rolling cut's own track is judged as late as another can still be chosen, when most is known.
        due = rolling is None or track != rolling.route.track or rolling.nears_last_switch
        if due and not self._fits(track, sum(cut.length_m for cut in cuts), rolling, taken_m):
            found.append(Objection(Bar.NO_ROOM, "it has no room"))
        for cut in cuts if rolling is None else ():
            if (harm := self._targets.harm_by_hand(track, cut)) and Mark.NO_HUMP not in cut.marks:
                found.append(Objection(Bar.RETARDER_BY_HAND, harm))
        dangerous = any(Mark.DANGEROUS in (marks := cut.marks) and Mark.NO_HUMP not in marks for cut in cuts)
        if dangerous and (flaw := self._flaw(track)):
            found.append(Objection(Bar.DEVICE_FAILED, flaw))
        return found

    def remember_readings(self) -> None:
        readings = self._targets.bowl.free_m.items()
        self.protection.free_m.update({t: free_m for t, free_m in readings if free_m is not None or t in self.at_work})

    @property
    def is_all_open(self) -> bool:
        return not (self.fences or self.locomotives or self.at_work or self._closed or self.blockages)

    def shut_tracks(self) -> set[int]:
        """Those that a locked switch must protect, as people may be on them or on the way to them."""
        return set() if self.is_all_open else {track for track in self._layout.routes if self._shut(track)}

    def room_m(self, track: int, rolling: RollingCut | None = None) -> float:
        return self._targets.room_m(self.now_s, track, rolling)

    def _shut(self, track: int) -> list[Objection]:
        found = []
        if track in self.fences:
            found.append(Objection(Bar.FENCED, "it is fenced"))
        if track in self.locomotives:
            found.append(Objection(Bar.LOCOMOTIVE, "a locomotive is on it"))
        if track in self.at_work:
            found.append(Objection(Bar.STAFF_AT_WORK, "it is being drawn out or given a barrier group"))
        for _, end_m, section in self._layout.routes[track].sections if self._closed else ():
            if section in self._closed:
                name = self._layout.yard.sections[section].id
                found.append(Objection(Bar.SECTION_CLOSED, f"section {name} is closed", end_m))
        return found

    def _fits(self, track: int, length_m: float, rolling: RollingCut | None, taken_m: float) -> bool:
        route = self._layout.routes[track]
        behind_m = route.slope.track_start_m - route.clear_m - ROUTER.overhang_clear_m
        overhang_m = max(min((1 - ROUTER.least_share_on_track) * length_m, behind_m), 0.0)
        return self.room_m(track, rolling) - taken_m + overhang_m >= length_m

    def _flaw(self, track: int) -> str | None:
        """Dangerous goods need every device on their way."""
        layout, route, seen = self._layout, self._layout.routes[track], self.seen
        for passage in route.switches:
            if seen and passage.section is not None and seen.occupied[passage.section] is None:
                return f"the track circuit of switch {layout.switch_name(passage.switch)} has failed"
            if passage.switch in self.by_hand:
                return f"switch {layout.switch_name(passage.switch)} on its way is worked by hand"
        for retarder in route.retarders:
            if retarder.item in self._targets.radars.silent:
                return f"the speed meter of retarder {layout.retarder_name(retarder.item)} has failed"
        return None if self._targets.bowl.sensor_works(track) else f"the fill sensor of track {track} has failed"
