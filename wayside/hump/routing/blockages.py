"""What lies in the way to some tracks just now, and the switches that are held to keep cuts off others."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from wayside.equipment import Indications
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.routing.admission import Bar, Objection
from wayside.hump.routing.switches import Switches
from wayside.hump.tuning.router import ROUTER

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


class Blockages:
    def __init__(self, layout: Layout, switches: Switches) -> None:
        self._layout, self._switches = layout, switches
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
                tracks, objection = self._behind(
                    switch, None, Bar.SWITCH_LOST, f"switch {name(switch)} is not detected"
                )
                yield tracks, objection._replace(at_m=-math.inf)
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

    def _behind(self, switch: int, open_way: int | None, bar: Bar, reason: str) -> Blockage:
        ways = {track: route.by_switch.get(switch) for track, route in self._layout.routes.items()}
        tracks = {track for track, way in ways.items() if way and way.position != open_way}
        return tracks, Objection(bar, reason, self._layout.switches[switch].start_m)

    def by_occupancy(
        self, now_s: float, seen: Indications, cuts: Sequence[RollingCut], train_m: float
    ) -> Iterator[Blockage]:
        """A circuit may show a vehicle where the counters know of none. Whichever is right, no cut may go there."""
        near_m, since_s = ROUTER.explains_within_m, {}
        for switch, passage in self._layout.switches.items():
            if passage.section is None or not seen.occupied[passage.section] or passage.start_m < train_m + near_m:
                continue
            there = (cut for cut in cuts if passage.section in cut.route.counters_m)
            if not any(cut.may_be_within(passage.start_m - near_m, passage.end_m + near_m) for cut in there):
                since_s[switch] = self._unexplained_since_s.get(switch, now_s)
                if now_s - since_s[switch] > ROUTER.unexplained_s:
                    reason = f"the section of switch {self._layout.switch_name(switch)} is occupied by no known cut"
                    yield self._behind(switch, None, Bar.SWITCH_LOST, reason)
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
