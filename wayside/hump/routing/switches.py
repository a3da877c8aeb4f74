"""Throws the switches beyond the crest, each for the next cut that will reach it, and only when that is safe."""

import math
from collections.abc import Mapping, Sequence

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout, Route, RouteSwitch
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.routing.machines import Machines
from wayside.hump.tracking.crest import Crest
from wayside.hump.tuning.planner import PLANNER
from wayside.hump.tuning.router import ROUTER


class Switches(Machines):
    def __init__(self, layout: Layout, events: Events) -> None:
        super().__init__(layout, events)
        self.in_use: Mapping[int, RouteSwitch] = {}
        """Those of a way that a locomotive has been given."""
        self.misleading: set[int] = set()
        """Each has led a vehicle the other way than it showed. No throw can disprove that, so a person must."""
        self._next_users: dict[int, tuple[RouteSwitch, RollingCut | None]] = {}
        self._ways: dict[int, int] = {}
        self._pinned: Mapping[int, int] = {}
        self._wanted: dict[int, int] = {}
        self._wanted_for: object = None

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
        self._ways = {switch: passage.position for switch, (passage, _) in users.items()} | dict(pinned)
        self._pinned, self._wanted_for = pinned, None

    @property
    def jammed(self) -> list[int]:
        """What blocks one way may keep the blades from closing the other, unless a person answers for the position."""
        return [switch for switch in self.failed_at_s if switch not in self._pinned]

    def is_trusted(self, switch: int) -> bool:
        return switch not in self.doubts and switch not in self.misleading

    def lie_for(self, route: Route) -> bool:
        """A switch that was proved for this way has been thrown nowhere else since, so its detection is enough."""
        return all(
            self._detected[p.switch] == p.position
            and (p.switch in self.in_use or self.commanded.get(p.switch) == p.position)
            for p in route.switches
        )

    def work(
        self,
        now_s: float,
        seen: Indications,
        cuts: Sequence[RollingCut],
        crest: Crest | None,
        strays: Mapping[int, float],
    ) -> None:
        if self._throws:
            for switch in [switch for switch, throw in self._throws.items() if now_s >= throw.due_s]:
                self._give_up(now_s, switch, self._may_return(switch, seen, crest))
        if self._wanted_for is not self.commanded:
            self._wanted_for = lying = self.commanded
            self._wanted = {switch: way for switch, way in self._ways.items() if lying.get(switch, way) != way}
        wanted = self._tests(now_s, crest) | self._wanted if self.doubts or self.failed_at_s else self._wanted
        for switch, position in wanted.items() if seen.main_power else ():
            section = self._layout.switches[switch].section
            quiet = section is None or now_s - strays.get(section, -math.inf) > ROUTER.stray_quiet_s
            retry = now_s - self.failed_at_s.get(switch, -math.inf) > ROUTER.retry_after_s
            if quiet and retry and self.hindrance(switch, seen, cuts, crest) is None:
                self._throw(now_s, switch, position)

    def _tests(self, now_s: float, crest: Crest | None) -> dict[int, int]:
        """A switch in doubt may move long after it is told to, so it is tried only while nothing comes toward it."""
        train_comes = crest is not None and crest.located and crest.speed_mps > PLANNER.standing_mps
        tests = {}
        for switch in (*self.jammed, *(switch for switch, doubt in self.doubts.items() if now_s >= doubt.test_at_s)):
            is_awaited = switch in self._next_users and self._next_users[switch][1] is not None
            is_near = train_comes and self._seconds_to_blades(switch, crest) < ROUTER.test_needs_s
            other = (self.lay[switch] + 1) % len(self._layout.yard.switches[switch].legs)
            position = self.in_use[switch].position if switch in self.in_use else other
            if not is_awaited and not is_near and position != self.lay[switch]:
                tests[switch] = position
        return tests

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

    def _may_return(self, switch: int, seen: Indications, crest: Crest | None) -> bool:
        """The blades may be home with only their detection lost, so the way back needs the same care as any throw."""
        passage, cut = self._next_users.get(switch, (self._layout.switches[switch], None))
        occupied = False if passage.section is None else seen.occupied[passage.section]
        only_next_cut = occupied and cut is not None and passage.section in cut.counted
        in_time = self._seconds_to_blades(switch, crest) > ROUTER.throw_factor * passage.throw_s
        return in_time and (occupied is False or bool(only_next_cut))
