"""What the wayside's indications say against a place or a passage."""

from onboard.positioning.readings import TrackHints
from yard.graph import Graph, Settings

_FRESH_S = 4.0


class Indications:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.hints = TrackHints(float("-inf"))

    def fresh(self, now_s: float) -> bool:
        return now_s - self.hints.time_s <= _FRESH_S

    def forbid(self, settings: Settings, now_s: float) -> bool:
        """A switch on this passage is detected in another position."""
        positions = self.hints.switch_positions
        if not positions or not self.fresh(now_s):
            return False
        return any(positions[switch] not in (None, position) for switch, position in settings)

    def clear(self, element: int, low_m: float, high_m: float, now_s: float) -> bool:
        """Track circuits show that nothing stands anywhere on this stretch."""
        occupied = self.hints.sections_occupied
        if not occupied or not self.fresh(now_s):
            return False
        for start_m, end_m, section in self._graph.sections_on[element]:
            if start_m <= low_m + 1e-6 < end_m and occupied[section] is False:
                if end_m >= high_m:
                    return True
                low_m = end_m
        return False
