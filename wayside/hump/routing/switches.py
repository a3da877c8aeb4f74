"""Throws the switches beyond the crest, each for the next cut that will reach it, and only when that is safe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout, Route, RouteSwitch
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tuning.router import ROUTER


@dataclass(frozen=True, slots=True)
class _Throw:
    before: int | None
    due_s: float


class Switches:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self.commanded: Mapping[int, int] = {}
        self.undetected_since_s: dict[int, float] = {}
        self.lay: dict[int, int] = {}
        """Where each switch was last detected."""
        self.flickered_s: dict[int, float] = {}
        """When each last lost its detection unasked, for the second time in a short while."""
        self._blinked_s: dict[int, float] = {}
        self._detected: tuple[int | None, ...] = ()
        self._next_users: dict[int, tuple[RouteSwitch, RollingCut | None]] = {}
        self._wanted: dict[int, int] = {}
        self._throws: dict[int, _Throw] = {}
        self.failed_at_s: dict[int, float] = {}

    def read(self, now_s: float, seen: Indications) -> None:
        if seen.switches is self._detected:
            return
        self._detected, has_news = seen.switches, seen.switches.count(None) < len(seen.switches)
        for switch in self._layout.switches:
            lying = seen.switches[switch]
            if lying is None:
                if has_news and switch not in self.undetected_since_s and switch not in self._throws:
                    self._note_blink(now_s, switch)
                self.undetected_since_s.setdefault(switch, now_s)
                continue
            self.undetected_since_s.pop(switch, None)
            before, self.lay[switch] = self.lay.get(switch), lying
            if switch not in self.commanded:
                self._command(switch, lying)
            elif lying == self.commanded[switch]:
                self._throws.pop(switch, None)
                if lying != before:
                    self.failed_at_s.pop(switch, None)

    def _note_blink(self, now_s: float, switch: int) -> None:
        if now_s - self._blinked_s.get(switch, -math.inf) < ROUTER.flicker_s:
            self.flickered_s[switch] = now_s
        self._blinked_s[switch] = now_s

    def assign(self, cuts: Sequence[RollingCut], coming: Sequence[Route], pinned: Mapping[int, int]) -> None:
        """`coming` are the routes of the next cuts on the train. `pinned` switches ignore the cuts' routes."""
        users: dict[int, tuple[RouteSwitch, RollingCut | None]] = {}
        for cut in cuts:
            for passage in cut.route.switches[cut.switches_left :]:
                users.setdefault(passage.switch, (passage, cut))
        for route in coming:
            for passage in route.switches:
                users.setdefault(passage.switch, (passage, None))
        self._next_users = users
        wanted = {switch: passage.position for switch, (passage, _) in users.items()} | dict(pinned)
        self._wanted = {switch: way for switch, way in wanted.items() if self.commanded.get(switch) != way}

    def is_throwing(self, switch: int) -> bool:
        return switch in self._throws

    def lie_for(self, route: Route) -> bool:
        return all(self._detected[p.switch] == p.position == self.commanded.get(p.switch) for p in route.switches)

    def work(
        self,
        now_s: float,
        seen: Indications,
        cuts: Sequence[RollingCut],
        crest: Crest | None,
        strays: Mapping[int, float],
    ) -> None:
        if self._throws:
            for switch, throw in list(self._throws.items()):
                if now_s >= throw.due_s:
                    self._give_up(now_s, switch, throw, seen, crest)
        if self._wanted and seen.main_power:
            for switch, position in list(self._wanted.items()):
                section = self._layout.switches[switch].section
                quiet = section is None or now_s - strays.get(section, -math.inf) > ROUTER.stray_quiet_s
                retry = now_s - self.failed_at_s.get(switch, -math.inf) > ROUTER.retry_after_s
                if quiet and retry and self.hindrance(switch, seen, cuts, crest) is None:
                    due_s = now_s + max(ROUTER.return_after_s, 2 * self._layout.switches[switch].throw_s) - 1e-6
                    self._throws[switch] = _Throw(self.commanded.get(switch), due_s)
                    self._command(switch, position)
                    del self._wanted[switch]

    def hindrance(self, switch: int, seen: Indications, cuts: Sequence[RollingCut], crest: Crest | None) -> str | None:
        """Why a switch may not begin a throw now."""
        passage = self._layout.switches[switch]
        if passage.section is not None and seen.occupied[passage.section] is not False:
            return "its section is occupied" if seen.occupied[passage.section] else "its track circuit has failed"
        # A circuit that wrongly shows clear must not free the switch alone.
        if any(not cut.stalled and switch in cut.route.by_switch and cut.has_axles_in(passage) for cut in cuts):
            return "its section is occupied"
        if switch in self._throws:
            return "it is being thrown"
        if seen.switches[switch] is None or switch in seen.trailed:
            return "it is not detected in position"
        # One that has failed before is tried only with time in hand to bring it back.
        needed_s = ROUTER.throw_factor * passage.throw_s + ROUTER.throw_margin_s
        needed_s += max(ROUTER.return_after_s, 2 * passage.throw_s) * (switch in self.failed_at_s)
        if self._seconds_to_blades(switch, crest) < needed_s:
            return "a wagon is on it or about to be"
        return "the cut that last passed is still foul of it" if self._would_graze(switch, cuts, crest) else None

    def _seconds_to_blades(self, switch: int, crest: Crest | None) -> float:
        """Axle counts, not the track circuit, say when a long wagon's second bogie has passed."""
        passage, cut = self._next_users.get(switch, (self._layout.switches[switch], None))
        if cut is not None:
            estimate = cut.estimate
            if cut.stalled and cut.counted.get(passage.section or -1):
                return 0.0
            ahead_m = passage.toe_m + cut.course.first_axle_m - estimate.front_m - cut.may_be_ahead_m
            return ahead_m / (1.05 * estimate.speed_mps + 0.2)
        if crest is None or not crest.programme.leading or switch not in self._next_users:
            return math.inf
        if passage.section is not None and crest.counted.get(passage.section):
            return 0.0
        return (passage.toe_m - crest.front_m) / ROUTER.parted_cut_mps

    def _would_graze(self, switch: int, cuts: Sequence[RollingCut], crest: Crest | None) -> bool:
        """The next cut would draw alongside the last one before that has cleared the fouling point."""
        if switch not in self._next_users:
            return False
        passage, follower = self._next_users[switch]
        if follower is not None:
            arrives_s = follower.seconds_to(passage.fouling_m)
        else:
            arrives_s = (passage.fouling_m - crest.front_m) / (1.5 * ROUTER.parted_cut_mps) if crest else math.inf
        for leader in cuts:
            if leader is follower:
                break
            own = leader.route.by_switch.get(switch)
            if own is not None and own.position == self.commanded.get(switch) and leader.tail_m < own.fouling_m:
                clears_s = leader.seconds_to(own.fouling_m + leader.course.length_m)
                if leader.stalled or leader.doubted_s or clears_s + ROUTER.graze_margin_s > arrives_s:
                    return True
        return False

    def _give_up(self, now_s: float, switch: int, throw: _Throw, seen: Indications, crest: Crest | None) -> None:
        del self._throws[switch]
        self.failed_at_s[switch] = now_s
        name, wanted = self._layout.switch_name(switch), self.commanded[switch]
        # The blades may be home with only their detection lost, so the way back needs the same care as any throw.
        passage, cut = self._next_users.get(switch, (self._layout.switches[switch], None))
        occupied = False if passage.section is None else seen.occupied[passage.section]
        only_next_cut = occupied and cut is not None and passage.section in cut.counted
        in_time = self._seconds_to_blades(switch, crest) > ROUTER.throw_factor * passage.throw_s
        if throw.before is not None and in_time and (occupied is False or only_next_cut):
            self._command(switch, throw.before)
            self._wanted[switch] = wanted
            self._events.add("switch-returned", f"Switch {name} did not complete its throw, and was returned.")

    def _command(self, switch: int, position: int) -> None:
        self.commanded = {**self.commanded, switch: position}
