"""Switch machines. They obey whatever stands on them; keeping wagons safe is the control code's job."""

import random
from collections.abc import Callable

from sim.train.mechanics import Mechanics

_BLADES_M = 4.5


class SwitchMachines:
    def __init__(self, mechanics: Mechanics, rng: random.Random, thrown_under: Callable[[int], None]) -> None:
        self._mechanics = mechanics
        self._graph = mechanics.track.graph
        self._state = mechanics.track.switches
        self._thrown_under = thrown_under
        self._throw_s = [switch.throw_s * rng.uniform(0.9, 1.1) for switch in self._graph.yard.switches]
        self._lying = [0] * len(self._throw_s)
        self._throws: dict[int, tuple[int, float]] = {}
        self._wanted: tuple[int | None, ...] = ()
        self._jammed: frozenset[int] = frozenset()
        self._lost: frozenset[int] = frozenset()
        self._crossed: frozenset[int] = frozenset()
        self.trailed: frozenset[int] = frozenset()
        self.detected: tuple[int | None, ...] = tuple(self._lying)

    def lay(self, switch: int, position: int) -> None:
        """Puts a switch in position at once, under vehicles that are being placed."""
        self._lying[switch] = position
        self._settle(switch)

    def set_faults(self, jammed: frozenset[int], lost: frozenset[int], crossed: frozenset[int]) -> None:
        changed = crossed ^ self._crossed
        self._jammed, self._lost, self._crossed = jammed, lost, crossed
        for switch in changed:
            self._settle(switch)
        self._show()

    def trail(self, switch: int) -> None:
        self.trailed |= {switch}
        self._lying[switch] = int(self._state["position"][switch])
        self._show()

    def repair(self, switch: int) -> None:
        self.trailed -= {switch}
        self._wanted = ()
        self._settle(switch)

    def is_late(self, now_s: float, switch: int) -> bool:
        return switch in self._throws and now_s > self._throws[switch][1]

    def step(self, now_s: float, wanted: tuple[int | None, ...]) -> None:
        if wanted is not self._wanted:
            self._wanted = wanted
            for switch, position in enumerate(wanted):
                if position is not None and (switch in self._throws or position != self._lying[switch]):
                    self._throw(now_s, switch, position)
        if self._throws:
            for switch, (position, done_s) in list(self._throws.items()):
                if now_s >= done_s and (switch not in self._jammed or position == self._lying[switch]):
                    del self._throws[switch]
                    self.lay(switch, position)

    def _throw(self, now_s: float, switch: int, position: int) -> None:
        if switch in self._throws and self._throws[switch][0] == position:
            return
        if switch not in self._throws and self._is_covered(switch):
            self._thrown_under(switch)
        self._throws[switch] = (position, now_s + self._throw_s[switch] - 1e-6)
        self._state["moving"][switch] = 1
        self._show()

    def _is_covered(self, switch: int) -> bool:
        """An axle is on the blades, or a vehicle has axles on both sides of them."""
        mechanics = self._mechanics
        toe = self._graph.leaving_by(self._graph.yard.switches[switch].toe)
        cell, offset_m, direction = mechanics.track.spot(toe, self._graph.lengths_m[toe.element] * (toe.direction > 0))
        if mechanics.first_vehicle((cell, offset_m, direction), _BLADES_M) is not None:
            return True
        beyond = mechanics.first_vehicle((cell, offset_m, direction), 30.0)
        before = mechanics.first_vehicle((cell, offset_m, -direction), 30.0)
        return beyond is not None and before in mechanics.rake_of(beyond)

    def _settle(self, switch: int) -> None:
        legs = len(self._graph.yard.switches[switch].legs)
        self._state["position"][switch] = (self._lying[switch] + (switch in self._crossed)) % legs
        self._state["moving"][switch] = switch in self._throws
        self._show()

    def _show(self) -> None:
        shown: list[int | None] = list(self._lying)
        for switch in (*self._throws, *self._lost, *self.trailed):
            shown[switch] = None
        if tuple(shown) != self.detected:
            self.detected = tuple(shown)
