"""A route task's zone, laid out on the yard: one axis that runs the way the locomotive is to go."""

import math

from link.telegrams.model import Limit, LimitKind, Zone
from yard.graph import Graph, Leg
from yard.path import Path

_MOST_LEGS = 2000
_ROUNDING_M = 0.02


class UnusableZoneError(ValueError):
    """The zone does not describe a way through this yard."""


def follow_zone(graph: Graph, zone: Zone) -> tuple[Leg, ...]:
    if not 0 <= zone.element < len(graph.lengths_m) or zone.direction not in (1, -1):
        raise UnusableZoneError("it starts on no track of this yard")
    if not zone.behind.at_m <= zone.ahead.at_m:
        raise UnusableZoneError("it ends before it begins")
    legs, turns = [Leg(zone.element, zone.direction)], iter(zone.turns)
    length_m = graph.lengths_m[zone.element]
    while length_m < zone.ahead.at_m - _ROUNDING_M:
        ways = graph.successors(legs[-1])
        turn = next(turns, -1) if len(ways) > 1 else 0
        if not 0 <= turn < len(ways) or len(legs) >= _MOST_LEGS:
            raise UnusableZoneError("it runs off the track")
        legs.append(ways[turn])
        length_m += graph.lengths_m[legs[-1].element]
    return tuple(legs)


def limit_name(graph: Graph, limit: Limit) -> str:
    yard = graph.yard
    match limit.kind:
        case LimitKind.SIGNAL if 0 <= limit.item < len(yard.signals):
            return f"signal {yard.signals[limit.item].id}"
        case LimitKind.SWITCH if 0 <= limit.item < len(yard.switches):
            return f"switch {yard.switches[limit.item].id}"
        case LimitKind.SECTION if 0 <= limit.item < len(yard.sections):
            return f"section {yard.sections[limit.item].id}"
        case LimitKind.LOCOMOTIVE:
            return f"locomotive {limit.item}"
        case LimitKind.BUFFER:
            return "buffer stop"
    return limit.kind.name.lower()


def find_crest_m(path: Path) -> float | None:
    """Where the crest lies on the path, or beyond its end. None unless the path leads over it toward the bowl."""
    graph, hump = path.graph, path.graph.yard.hump
    if hump is None:
        return None
    crest = graph.leg_of(hump.crest)
    if crest not in path.legs:
        way = graph.shortest_way(path.legs[-1], crest.__eq__)
        if way is None:
            return None
        path = Path(graph, (*path.legs, *way[1:]))
    return path.distance_of_place(hump.crest)


class Route:
    def __init__(self, graph: Graph, zone: Zone, before: "Route | None") -> None:
        legs = follow_zone(graph, zone)
        self.zone = zone
        self.path: Path = before.path if before and before.path.legs == legs else Path(graph, legs)
        self.crest_m: float | None = before.crest_m if before and before.path is self.path else find_crest_m(self.path)
        self.ahead_m, self.behind_m = zone.ahead.at_m, zone.behind.at_m
        self.ahead_name, self.behind_name = limit_name(graph, zone.ahead), limit_name(graph, zone.behind)
        self.occupied_from_m = math.inf if zone.occupied_from_m is None else zone.occupied_from_m
