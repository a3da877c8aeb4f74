"""A yard indexed for quick look-ups. Elements, switches, signals and sections go by their place in the yard file."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

from yard.model import End, Place, Span, Yard
from yard.search import Search


class Leg(NamedTuple):
    """An element, run through one way: +1 toward growing offsets."""

    element: int
    direction: int

    def reversed(self) -> "Leg":
        return Leg(self.element, -self.direction)


Settings = tuple[tuple[int, int], ...]
"""Pairs of a switch's index and its position."""


class Graph:
    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self.element_index = {element.id: index for index, element in enumerate(yard.elements)}
        self.switch_index = {switch.id: index for index, switch in enumerate(yard.switches)}
        self.signal_index = {signal.id: index for index, signal in enumerate(yard.signals)}
        self.section_index = {section.id: index for index, section in enumerate(yard.sections)}
        self.tracks = {track.id: track for track in yard.tracks}
        self.bowl_tracks = {t.number: t for t in yard.tracks if t.kind == "bowl" and t.number is not None}
        self.vertex_offsets_m = [
            list(accumulate((math.dist(a, b) for a, b in pairwise(element.points)), initial=0.0))
            for element in yard.elements
        ]
        self.lengths_m = [offsets[-1] for offsets in self.vertex_offsets_m]
        self._successors: dict[Leg, tuple[Leg, ...]] = {}
        for connection in yard.connections:
            for here, there in ((connection.a, connection.b), (connection.b, connection.a)):
                leaving = self.leaving_by(here)
                self._successors[leaving] = (*self.successors(leaving), self.entering_by(there))
        self._settings: dict[tuple[Leg, Leg], Settings] = defaultdict(tuple)
        for index, switch in enumerate(yard.switches):
            for position, leg in enumerate(switch.legs):
                self._settings[self.leaving_by(switch.toe), self.entering_by(leg)] += ((index, position),)
                self._settings[self.leaving_by(leg), self.entering_by(switch.toe)] += ((index, position),)
        self.sections_on = self._by_element((span, i) for i, s in enumerate(yard.sections) for span in s.spans)
        """For each element: (low offset, high offset, section index), in order."""
        self.limits_on = self._by_element((limit.span, i) for i, limit in enumerate(yard.limits))
        self.retarders_on = self._by_element((span, i) for i, r in enumerate(yard.retarders) for span in r.spans)
        self.signals_on: list[list[int]] = [[] for _ in yard.elements]
        for index, signal in enumerate(yard.signals):
            self.signals_on[self.element_index[signal.place.element]].append(index)

    def _by_element(self, spans: Iterable[tuple[Span, int]]) -> list[list[tuple[float, float, int]]]:
        table: list[list[tuple[float, float, int]]] = [[] for _ in self.yard.elements]
        for span, index in spans:
            low_m, high_m = sorted((span.from_m, span.to_m))
            table[self.element_index[span.element]].append((low_m, high_m, index))
        return [sorted(row) for row in table]

    def leaving_by(self, end: End) -> Leg:
        return Leg(self.element_index[end.element], 1 if end.side else -1)

    def entering_by(self, end: End) -> Leg:
        return self.leaving_by(end).reversed()

    def leg_of(self, where: Place | Span) -> Leg:
        return Leg(self.element_index[where.element], where.direction)

    def successors(self, leg: Leg) -> tuple[Leg, ...]:
        """Where a vehicle can go on, in the order of the yard file. None at a buffer stop."""
        return self._successors.get(leg, ())

    def settings(self, leg: Leg, successor: Leg) -> Settings:
        """How switches must lie for this passage, facing and trailing ones alike."""
        return self._settings.get((leg, successor), ())

    def section_at(self, element: int, offset_m: float) -> int | None:
        for low_m, high_m, section in self.sections_on[element]:
            if low_m - 1e-6 <= offset_m <= high_m + 1e-6:
                return section
        return None

    def pose(self, element: int, offset_m: float) -> tuple[float, float, float, float]:
        """x, y and the unit tangent toward growing offsets."""
        offsets, points = self.vertex_offsets_m[element], self.yard.elements[element].points
        index = min(max(bisect_right(offsets, offset_m) - 1, 0), len(points) - 2)
        (x0, y0), (x1, y1) = points[index], points[index + 1]
        length_m = (offsets[index + 1] - offsets[index]) or 1.0
        east, north = (x1 - x0) / length_m, (y1 - y0) / length_m
        along_m = offset_m - offsets[index]
        return x0 + east * along_m, y0 + north * along_m, east, north

    def shortest_way(
        self, start: Leg, is_goal: Callable[[Leg], bool], passable: Callable[[Leg], bool] = lambda _: True
    ) -> list[Leg] | None:
        """The legs from `start` to the nearest goal, both included, without reversing."""

        def onward(leg: Leg, at_m: float) -> list[tuple[Leg, float]]:
            return [(onto, at_m + self.lengths_m[leg.element]) for onto in self.successors(leg) if passable(onto)]

        search = Search({start: 0.0}, onward)
        return next((search.way_to(leg) for leg, _ in search if is_goal(leg)), None)
