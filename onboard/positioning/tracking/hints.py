"""What the wayside's indications say against a place or a passage."""

import math

from onboard.positioning.readings import TrackHints
from yard.graph import Graph, Settings

_FRESH_S = 4.0
_AGAINST_INDICATION_COST = 18.0
_DIVERGING_COST = math.log(9)
"""With no indication, nine moves in ten are taken to follow a switch's normal position."""


class Indications:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.hints = TrackHints(-math.inf)

    def fresh(self, now_s: float) -> bool:
        return now_s - self.hints.time_s <= _FRESH_S

    def costs(self, ways: list[Settings], now_s: float) -> list[float]:
        """What speaks against each way on from one end. A way against an indication is kept, in case that is wrong."""
        positions = self.hints.switch_positions if self.fresh(now_s) else ()
        against = [bool(positions) and any(positions[s] not in (None, needed) for s, needed in way) for way in ways]
        if any(against) or len(ways) == 1:
            return [_AGAINST_INDICATION_COST * is_against for is_against in against]
        return [_DIVERGING_COST * any(needed for _, needed in way) for way in ways]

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
