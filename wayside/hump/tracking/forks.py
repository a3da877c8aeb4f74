"""Which leg of a switch a vehicle has really taken, by the track circuits just beyond it."""

import math
from collections.abc import Mapping

from wayside.equipment import Indications
from wayside.hump.physics.layout import Layout, Route, RouteSwitch
from wayside.hump.tuning.tracker import TRACKER


def leg_sections(layout: Layout) -> dict[int, dict[int, int]]:
    """By facing switch and position: the first section beyond the switch's own."""
    found: dict[int, dict[int, int]] = {}
    for route in layout.routes.values():
        for passage in route.switches:
            beyond = next((s.item for s in route.sections if s.start_m > passage.end_m - 0.1), None)
            if passage.facing and beyond is not None:
                found.setdefault(passage.switch, {})[passage.position] = beyond
    return found


class Fork:
    """One vehicle at one switch, from before its first axle is through."""

    def __init__(self, passage: RouteSwitch, legs: Mapping[int, int], was_proved: bool) -> None:
        self.passage, self._legs = passage, legs
        self.was_proved = was_proved
        """The switch was detected as it had been thrown."""
        self.is_open = passage.position in legs
        self._were_clear: set[int] = set()

    def other_leg(self, seen: Indications) -> int | None:
        """The position of a leg that has become occupied, while the one that was meant has stayed clear."""
        self.is_open = self.is_open and seen.occupied[self._legs[self.passage.position]] is False
        if not self.is_open:
            return None
        self._were_clear.update(way for way, section in self._legs.items() if seen.occupied[section] is False)
        return next((way for way in self._were_clear if seen.occupied[self._legs[way]]), None)


class WayWatch:
    """Follows a movement under power over a route whose switches have been proved. Nothing counts its axles."""

    def __init__(self, route: Route, legs: Mapping[int, Mapping[int, int]]) -> None:
        self._forks = [Fork(passage, legs.get(passage.switch, {}), True) for passage in route.switches]
        self._astray_since_s = math.inf
        self.misled_by: int | None = None
        """The switch at which it has taken the wrong leg."""

    def watch(self, now_s: float, seen: Indications) -> None:
        astray = [fork.passage for fork in self._forks if fork.other_leg(seen) is not None]
        switch = next((p.switch for p in astray if p.section is not None and seen.occupied[p.section]), None)
        self._astray_since_s = math.inf if switch is None else min(self._astray_since_s, now_s)
        if now_s - self._astray_since_s > TRACKER.silence_s:
            self.misled_by = switch
