"""What lies in the way to some tracks just now, and the switches that are held to keep cuts off others."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout, RouteSwitch
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.routing.admission import Bar, Objection
from wayside.hump.routing.switches import Switches
from wayside.hump.tuning.router import ROUTER
from wayside.hump.tuning.tracker import TRACKER

Blockage = tuple[Collection[int], Objection]


def protecting_switches(layout: Layout, shut: Collection[int]) -> dict[int, int]:
    """For each shut track, the last switch on its way that can lead to an open one, laid that way."""
    locked = {}
    for track in sorted(shut):
        ways = (route.dividing(layout.routes[track]) for other, route in layout.routes.items() if other not in shut)
        if turnings := [way for way in ways if way is not None]:
            last = max(turnings, key=lambda way: way.toe_m)
            shut_ways = (layout.routes[other].by_switch.get(last.switch) for other in shut)
            others = {way.position for way in turnings if way.switch == last.switch}
            locked[last.switch] = min(others - {way.position for way in shut_ways if way}, default=last.position)
    return locked


def _may_occupy(cut: RollingCut, passage: RouteSwitch) -> bool:
    """A cut that the section's counter has placed is known to a few metres."""
    course, counted = cut.course, cut.counted.get(passage.section or 0, 0)
    is_sure = not (cut.doubted_s or cut.outvoted or cut.joined) and (not counted or counted >= len(course.axles_m))
    if not is_sure or (counted and not cut.length_checked):
        return cut.may_be_within(passage.start_m - ROUTER.explains_within_m, passage.end_m + ROUTER.explains_within_m)
    if not counted:
        return cut.may_be_within(passage.start_m, passage.end_m + ROUTER.explains_within_m)
    doubt_m = TRACKER.in_step_m + ROUTER.reckoning_share * (passage.end_m - passage.start_m)
    return cut.estimate.front_m - course.last_axle_m < passage.end_m + doubt_m


class Blockages:
    def __init__(self, layout: Layout, switches: Switches, events: Events) -> None:
        self._layout, self._switches, self._events = layout, switches, events
        self._unexplained: set[int] = set()
        self._astray_since_s: dict[int, float] = {}
        self._unexplained_since_s: dict[int, float] = {}
        self._powered_s = -math.inf

    def by_switches(
        self, now_s: float, seen: Indications, by_hand: Mapping[int, int], locked: Mapping[int, int]
    ) -> Iterator[Blockage]:
        switches, name, long_ago_s = self._switches, self._layout.switch_name, now_s - ROUTER.lost_after_s
        self._astray_since_s = {
            switch: self._astray_since_s.get(switch, now_s)
            for switch in locked
            if seen.switches[switch] != locked[switch]
        }
        for switch, since_s in self._astray_since_s.items():
            if since_s < long_ago_s:
                reason = f"switch {name(switch)} does not lie away from a closed track"
                yield self._behind(switch, None, Bar.SWITCH_LOST, reason)
        for switch, since_s in switches.undetected_since_s.items():
            if since_s < long_ago_s and not switches.is_throwing(switch):
                yield self._behind(switch, None, Bar.SWITCH_LOST, f"switch {name(switch)} is not detected")
        for switch in switches.doubts:
            yield self._behind(switch, None, Bar.SWITCH_LOST, f"switch {name(switch)} does not obey")
        for switch in switches.misleading:
            reason = f"switch {name(switch)} lies otherwise than it shows, and has not been given back to the system"
            yield self._behind(switch, None, Bar.SWITCH_LOST, reason)
        for switch, until_s in switches.unsteady_until_s.items():
            if now_s < until_s:
                # It may be back in time for a rolling cut, but no pin is pulled on that hope.
                reason = f"switch {name(switch)} is not detected"
                yield self._behind(switch, None, Bar.SWITCH_LOST, reason, turns_rolling=False)
        for switch in switches.jammed:
            reason = f"switch {name(switch)} does not throw"
            yield self._behind(switch, None, Bar.SWITCH_STUCK, reason, turns_rolling=False)
        fixed = {s: (way, Bar.SWITCH_BY_HAND, f"switch {name(s)} is set by hand") for s, way in by_hand.items()}
        for switch, way in switches.commanded.items() if None in seen.occupied else ():
            if (section := self._layout.switches[switch].section) is not None and seen.occupied[section] is None:
                fixed[switch] = (way, Bar.SWITCH_STUCK, f"the track circuit of switch {name(switch)} has failed")
        self._powered_s = now_s if seen.main_power else self._powered_s
        for switch, way in switches.commanded.items() if self._powered_s < long_ago_s else ():
            fixed[switch] = (way, Bar.SWITCH_STUCK, f"switch {name(switch)} has no power")
        for switch in switches.failed_at_s:
            if switch in switches.lay:
                fixed[switch] = (switches.lay[switch], Bar.SWITCH_STUCK, f"switch {name(switch)} does not throw")
        yield from (self._behind(switch, *how) for switch, how in fixed.items() if switch not in locked)

    def _behind(self, switch: int, open_way: int | None, bar: Bar, reason: str, turns_rolling: bool = True) -> Blockage:
        ways = {track: route.by_switch.get(switch) for track, route in self._layout.routes.items()}
        tracks = {track for track, way in ways.items() if way and way.position != open_way}
        return tracks, Objection(bar, reason, self._layout.switches[switch].start_m if turns_rolling else -math.inf)

    def by_occupancy(
        self, now_s: float, seen: Indications, cuts: Sequence[RollingCut], train_m: float
    ) -> Iterator[Blockage]:
        """A circuit may show a vehicle where the counters know of none. Whichever is right, no cut may go there."""
        since_s = {}
        for switch, passage in self._layout.switches.items():
            section = passage.section
            if section is None or not seen.occupied[section]:
                self._unexplained.discard(switch)
                continue
            there = [cut for cut in cuts if section in cut.route.counters_m]
            if train_m < passage.start_m - 2 * TRACKER.in_step_m and not any(_may_occupy(c, passage) for c in there):
                since_s[switch] = self._unexplained_since_s.get(switch, now_s)
            is_due, name = now_s - since_s.get(switch, now_s) > ROUTER.unexplained_s, self._layout.switch_name(switch)
            if is_due and switch not in self._unexplained:
                self._unexplained.add(switch)
                self._events.add("switch-occupied", f"The section of switch {name} is occupied by no known cut.")
            if switch in self._unexplained:
                # Until it shows clear, the next cut in it explains nothing. But it may just be slow to do so.
                near_m = ROUTER.explains_within_m
                is_far = not any(cut.may_be_within(passage.start_m - near_m, passage.end_m + near_m) for cut in there)
                reason = f"the section of switch {name} is occupied by no known cut"
                yield self._behind(switch, None, Bar.SWITCH_LOST, reason, turns_rolling=is_due and is_far)
        self._unexplained_since_s = since_s

    def by_stalled(self, cuts: Sequence[RollingCut]) -> Iterator[Blockage]:
        for cut in cuts:
            if cut.stalled:
                tracks = {track for track, route in self._layout.routes.items() if cut.fouls(route)}
                reason = f"cut {cut.listed.number} has stalled on the way"
                # A track that is full up to its retarder stays so. A cut that has stuck will be cleared away.
                is_home = cut.kept or (cut.tail_m > cut.route.clear_m and not cut.seen_standing)
                yield tracks, Objection(Bar.TRACK_BLOCKED if is_home else Bar.STALLED_CUT, reason, cut.estimate.front_m)

    def by_retarders(self, weak: Collection[int]) -> Iterator[Blockage]:
        routes = self._layout.routes
        for retarder in weak:
            starts_m = {t: r.start_m for t, route in routes.items() for r in route.retarders if r.item == retarder}
            reason = f"retarder {self._layout.retarder_name(retarder)} does not brake as asked"
            yield starts_m, Objection(Bar.RETARDER_WEAK, reason, min(starts_m.values(), default=0.0))
        if len(weak) > 1:
            # They share their air, their controls and the weather with all the others. It turns no rolling cut.
            yield routes, Objection(Bar.RETARDER_WEAK, "several retarders do not brake as asked", -math.inf)
