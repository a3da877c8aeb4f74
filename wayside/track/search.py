"""Finds the cheapest way through the yard, reversing where a consist fits."""

import heapq
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from wayside.track.topology import NO_SECTION, Berth, Topology

BERTH_ROOM_M = 22.0
"""What a berth needs beyond the consist's length: room to stop, and to be sure that the tail is in."""
_REVERSAL_M = 250.0
_UNSIGNALLED_M = 400.0
_BUSY_M = 120.0
_WEIGHTS = {"run-round": 0.6, "receiving": 1.2}


@dataclass(frozen=True, slots=True)
class Run:
    """A movement in one direction. Its last nodes are those of the berth or the target where it ends."""

    nodes: list[int]
    end: Berth


@dataclass(frozen=True, slots=True)
class Terms:
    barred: Collection[int] = frozenset()
    """Sections that cannot be used, other than those of a target."""
    busy: Collection[int] = frozenset()
    """Sections that others will use first."""
    fixed: Mapping[int, int | None] = field(default_factory=dict)
    """Switches that cannot be thrown, and how they lie."""
    extra_m: Mapping[int, float] = field(default_factory=dict)
    """What it costs to enter a section, over its length."""
    length_m: float | None = None
    """The consist's length, where it may reverse."""
    signals_needed: bool = False
    """Reverse only behind a signal."""
    no_entry: Collection[int] = frozenset()
    """Sections that are not to be entered, though nothing stands in them to foul a switch."""


def find_runs(topology: Topology, starts: Mapping[int, float], targets: Sequence[Berth], terms: Terms) -> list[Run]:
    """From the end of one of `starts`, each with its cost, into the nearest target. Empty if there is no way."""
    if not targets:
        return []
    for start in starts:
        for target in targets:
            if start in target.nodes:
                return [Run(list(target.nodes[target.nodes.index(start) :]), target)]
    pieces, entries = topology.pieces, {target.nodes[0]: target for target in targets}
    barred, fixed, flanks = terms.barred, terms.fixed, topology.flanks
    # The last item tells how the node was reached: 0 by running on, 1 by reversing, 2 as a target.
    queue = [(cost_m, node, -1, 0) for node, cost_m in starts.items()]
    heapq.heapify(queue)
    came_from: dict[int, tuple[int, int]] = {}
    while queue:
        cost_m, node, before, how = heapq.heappop(queue)
        if how == 2:
            return _runs(topology, came_from, before, entries[node])
        if node in came_from:
            continue
        came_from[node] = before, how
        here = pieces[node >> 1].section
        for onto, settings in topology.following[node]:
            if settings and any(
                fixed.get(switch, position) != position or any(flank in barred for flank in flanks[switch][position])
                for switch, position in settings
            ):
                continue
            piece = pieces[onto >> 1]
            section, entered_m = piece.section, cost_m
            if section != here:
                entered_m += terms.extra_m.get(section, 0.0) + (_BUSY_M if section in terms.busy else 0.0)
            if onto in entries:
                heapq.heappush(queue, (entered_m, onto, node, 2))
            if section == NO_SECTION or (section != here and (section in barred or section in terms.no_entry)):
                continue
            if onto not in came_from:
                weight = _WEIGHTS.get(topology.kind_of(section) or "", 1.0)
                heapq.heappush(queue, (entered_m + weight * (piece.high_m - piece.low_m), onto, node, 0))
            berth = topology.berths.get(onto)
            fits = berth and terms.length_m is not None and berth.length_m >= terms.length_m + BERTH_ROOM_M
            if berth and fits and (berth.signalled or not terms.signals_needed):
                turn_m = _REVERSAL_M + (0.0 if berth.signalled else _UNSIGNALLED_M)
                heapq.heappush(queue, (entered_m + turn_m, onto ^ 1, node, 1))
    return []


def _runs(topology: Topology, came_from: Mapping[int, tuple[int, int]], node: int, target: Berth) -> list[Run]:
    runs = [Run(list(target.nodes), target)]
    while node >= 0:
        before, reversed_here = came_from[node]
        if reversed_here:
            berth = topology.berths[node ^ 1]
            runs[0].nodes[:0] = [inside ^ 1 for inside in reversed(berth.nodes)]
            runs.insert(0, Run(list(berth.nodes), berth))
        else:
            runs[0].nodes.insert(0, node)
        node = before
    return runs


def before_signal(topology: Topology, signal: int) -> list[Berth]:
    """Targets that end at a signal, facing it."""
    nodes = topology.nodes_before(topology.graph.yard.signals[signal].place)
    return [Berth((node,), 0.0, topology.pieces[node >> 1].section, False) for node in nodes]
