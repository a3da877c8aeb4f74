"""Finds the cheapest way through the yard, reversing where a consist fits."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from wayside.track.topology import NO_SECTION, Berth, Topology
from yard.search import Search

BERTH_ROOM_M = 22.0
"""What a berth needs beyond the consist's length: room to stop, and to be sure that the tail is in."""


@dataclass(frozen=True, slots=True)
class Costs:
    """What a way costs, in metres of plain running."""

    reversal_m: float = 250.0
    """A stop, a change of direction and a new route take about as long."""
    unsignalled_m: float = 400.0
    """On top, where no signal governs the way back out."""
    busy_m: float = 120.0
    """For each section that another trip will use first."""
    weights: tuple[tuple[str, float], ...] = (("run-round", 0.6), ("receiving", 1.2))
    """By kind of track: the run-round is fast, and a receiving track is wanted for trains."""


COSTS = Costs()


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
    weights = dict(COSTS.weights)

    def onward(node: int, cost_m: float) -> Iterator[tuple[int, float]]:
        """`~node` stands for having entered the target that begins with `node`."""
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
                entered_m += terms.extra_m.get(section, 0.0) + (COSTS.busy_m if section in terms.busy else 0.0)
            if onto in entries:
                yield ~onto, entered_m
            if section == NO_SECTION or (section != here and (section in barred or section in terms.no_entry)):
                continue
            yield onto, entered_m + weights.get(topology.kind_of(section) or "", 1.0) * (piece.high_m - piece.low_m)
            berth = topology.berths.get(onto)
            fits = berth and terms.length_m is not None and berth.length_m >= terms.length_m + BERTH_ROOM_M
            if berth and fits and (berth.signalled or not terms.signals_needed):
                yield onto ^ 1, entered_m + COSTS.reversal_m + (0.0 if berth.signalled else COSTS.unsignalled_m)

    search = Search(starts, onward)
    end = next((node for node, _ in search if node < 0), None)
    return [] if end is None else _runs(topology, search.way_to(end)[:-1], entries[~end])


def _runs(topology: Topology, nodes: list[int], target: Berth) -> list[Run]:
    """A step that does not follow the track is a reversal in the berth ahead."""
    runs, run = [], nodes[:1]
    for before, node in pairwise(nodes):
        if any(node == onto for onto, _ in topology.following[before]):
            run.append(node)
        else:
            berth = topology.berths[node ^ 1]
            runs.append(Run([*run, *berth.nodes], berth))
            run = [inside ^ 1 for inside in reversed(berth.nodes)]
    return [*runs, Run([*run, *target.nodes], target)]


def before_signal(topology: Topology, signal: int) -> list[Berth]:
    """Targets that end at a signal, facing it."""
    nodes = topology.nodes_before(topology.graph.yard.signals[signal].place)
    return [Berth((node,), 0.0, topology.pieces[node >> 1].section, False) for node in nodes]
