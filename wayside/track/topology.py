"""What follows from the yard file alone: which sections guard which switches, and where a consist can stand."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from yard.descent import Descent, find_descents
from yard.graph import Graph, Leg, Settings
from yard.model import End, Place, Track

NO_SECTION = -1
"""Track without a circuit. Nothing is known of it, so it counts as occupied."""
NEAR_M = 0.5
"""Things of the yard file that are this close stand at the same place."""


@dataclass(frozen=True, slots=True)
class Piece:
    """Part of an element, within one section and with no signal inside it.

    A node is a piece run through one way: twice its index, plus one against the element. `node ^ 1` reverses it.
    """

    element: int
    low_m: float
    high_m: float
    section: int


@dataclass(frozen=True, slots=True)
class Berth:
    """Plain track in one section, as entered from one end."""

    nodes: tuple[int, ...]
    length_m: float
    section: int
    signalled: bool
    """A signal at its entrance governs the way back out."""


class Topology:
    def __init__(self, graph: Graph, hump_switches: frozenset[int]) -> None:
        yard = graph.yard
        self.graph = graph
        self.hump_switches = hump_switches
        self.hump_signal = graph.signal_index[yard.hump.signal] if yard.hump else None
        self.descents: dict[int, Descent] = find_descents(graph) if yard.hump else {}
        self.below_crest = frozenset(
            stretch.item
            for descent in self.descents.values()
            for stretch in descent.path.sections
            if descent.crest_m - NEAR_M < stretch.start_m < descent.track_end_m - NEAR_M
        )
        """The hump's own territory."""
        self.guards = [self._sections_near(switch.legs, NEAR_M / 2) for switch in yard.switches]
        """By switch: the sections that hold its blades."""
        self.flanks = [
            [self._flanks(index, position) for position in range(len(switch.legs))]
            for index, switch in enumerate(yard.switches)
        ]
        """By switch and position: other sections that reach inside its fouling point, on the legs not taken."""
        self.switch_sections = frozenset(section for guards in self.guards for section in guards)
        self.track_sections = {track.id: self._sections_of(track) for track in yard.tracks}
        self.track_of = {
            section: track
            for track in yard.tracks
            for section in self.track_sections[track.id]
            if section not in self.switch_sections
        }
        self._cut_pieces()
        self.signal_after = {
            node: index for index, signal in enumerate(yard.signals) for node in self.nodes_before(signal.place)
        }
        """The signal that a movement faces at the end of a node."""
        self.berths = self._find_berths()
        """By the node that enters them."""

    def _flanks(self, index: int, position: int) -> frozenset[int]:
        if index in self.hump_switches:
            return frozenset()
        switch = self.graph.yard.switches[index]
        beside = [end for number, end in enumerate(switch.legs) if number != position]
        return self._sections_near(beside, switch.fouling_m - NEAR_M) - self.guards[index]

    def _sections_near(self, ends: Iterable[End], reach_m: float) -> frozenset[int]:
        graph, found = self.graph, set()
        pending = [(graph.entering_by(end), reach_m) for end in ends]
        seen: set[Leg] = set()
        while pending:
            leg, left_m = pending.pop()
            if leg in seen:
                continue
            seen.add(leg)
            length_m = graph.lengths_m[leg.element]
            for low_m, high_m, section in graph.sections_on[leg.element]:
                if (low_m if leg.direction > 0 else length_m - high_m) < left_m:
                    found.add(section)
            if left_m > length_m:
                pending += [(successor, left_m - length_m) for successor in graph.successors(leg)]
        return frozenset(found)

    def _sections_of(self, track: Track) -> tuple[int, ...]:
        found = []
        for span in track.spans:
            from_m, to_m = sorted((span.from_m, span.to_m))
            for low_m, high_m, section in self.graph.sections_on[self.graph.element_index[span.element]][
                :: span.direction
            ]:
                if min(high_m, to_m) - max(low_m, from_m) > NEAR_M:
                    found.append(section)
        return tuple(dict.fromkeys(found))

    def _cut_pieces(self) -> None:
        graph = self.graph
        self.pieces: list[Piece] = []
        self._pieces_on: list[range] = []
        for element, length_m in enumerate(graph.lengths_m):
            marks_m = [edge_m for low_m, high_m, _ in graph.sections_on[element] for edge_m in (low_m, high_m)]
            marks_m += [graph.yard.signals[signal].place.offset_m for signal in graph.signals_on[element]]
            edges_m = [0.0]
            for mark_m in sorted(marks_m):
                if edges_m[-1] + 0.1 < mark_m < length_m - 0.1:
                    edges_m.append(mark_m)
            first = len(self.pieces)
            for low_m, high_m in pairwise([*edges_m, length_m]):
                section = graph.section_at(element, (low_m + high_m) / 2)
                self.pieces.append(Piece(element, low_m, high_m, NO_SECTION if section is None else section))
            self._pieces_on.append(range(first, len(self.pieces)))
        self.following = [self._following(node) for node in range(2 * len(self.pieces))]

    def _following(self, node: int) -> tuple[tuple[int, Settings], ...]:
        leg = self.leg(node)
        if (node >> 1) + leg.direction in self._pieces_on[leg.element]:
            return ((node + 2 * leg.direction, ()),)
        return tuple((self._nodes(onto)[0], self.graph.settings(leg, onto)) for onto in self.graph.successors(leg))

    def _nodes(self, leg: Leg) -> list[int]:
        return [2 * piece + (leg.direction < 0) for piece in self._pieces_on[leg.element][:: leg.direction]]

    def leg(self, node: int) -> Leg:
        return Leg(self.pieces[node >> 1].element, -1 if node & 1 else 1)

    def ends_m(self, node: int) -> tuple[float, float]:
        """The offsets at which a node is entered and left."""
        piece = self.pieces[node >> 1]
        return (piece.high_m, piece.low_m) if node & 1 else (piece.low_m, piece.high_m)

    def node_at(self, leg: Leg, offset_m: float) -> int:
        """At a border, the node that ends there."""
        nodes = self._nodes(leg)
        return next((n for n in nodes if (self.ends_m(n)[1] - offset_m) * leg.direction > -0.11), nodes[-1])

    def nodes_before(self, place: Place) -> list[int]:
        node = self.node_at(self.graph.leg_of(place), place.offset_m)
        entry_m, exit_m = self.ends_m(node)
        if abs(place.offset_m - entry_m) < abs(place.offset_m - exit_m):
            return [before ^ 1 for before, _ in self.following[node ^ 1]]
        return [node]

    def _goes_on(self, node: int) -> int | None:
        if len(self.following[node]) != 1 or node in self.signal_after:
            return None
        onto, settings = self.following[node][0]
        same_section = self.pieces[onto >> 1].section == self.pieces[node >> 1].section
        return onto if same_section and not settings and onto ^ 1 not in self.signal_after else None

    def _find_berths(self) -> dict[int, Berth]:
        berths = {}
        unfit = self.switch_sections | self.below_crest | {NO_SECTION}
        for entry in range(2 * len(self.pieces)):
            section = self.pieces[entry >> 1].section
            if section in unfit or self._goes_on(entry ^ 1) is not None:
                continue
            nodes = [entry]
            while (onto := self._goes_on(nodes[-1])) is not None:
                nodes.append(onto)
            length_m = sum(self.pieces[node >> 1].high_m - self.pieces[node >> 1].low_m for node in nodes)
            berths[entry] = Berth(tuple(nodes), length_m, section, entry ^ 1 in self.signal_after)
        return berths

    def legs(self, nodes: list[int], before: tuple[Leg, ...] = ()) -> tuple[Leg, ...]:
        legs = list(before)
        for node in nodes:
            if not legs or legs[-1] != self.leg(node):
                legs.append(self.leg(node))
        return tuple(legs)

    def kind_of(self, section: int) -> str | None:
        track = self.track_of.get(section)
        return track.kind if track else None
