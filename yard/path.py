"""A run of whole elements, which turns the graph into one axis: metres from the start of its first leg."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from yard.graph import Graph, Leg
from yard.model import Place
from yard.units import mps


class Stretch(NamedTuple):
    """The section or retarder with index `item`, from where to where on a path."""

    start_m: float
    end_m: float
    item: int


class Band(NamedTuple):
    """A quantity that holds from where to where on a path."""

    start_m: float
    end_m: float
    value: float


class SwitchPassage(NamedTuple):
    at_m: float
    switch: int
    position: int
    facing: bool


class SignalPassage(NamedTuple):
    at_m: float
    signal: int
    facing: bool
    """True where the signal governs movements along the path."""


class Path:
    def __init__(self, graph: Graph, legs: Iterable[Leg]) -> None:
        self.graph = graph
        self.legs = tuple(legs)
        self.starts_m = list(accumulate((graph.lengths_m[leg.element] for leg in self.legs), initial=0.0))
        self.length_m = self.starts_m[-1]
        self._leg_number = {leg.element: number for number, leg in enumerate(self.legs)}

    def reversed(self) -> "Path":
        return Path(self.graph, (leg.reversed() for leg in reversed(self.legs)))

    def direction_on(self, element: int) -> int | None:
        number = self._leg_number.get(element)
        return None if number is None else self.legs[number].direction

    def distance_of(self, element: int, offset_m: float) -> float | None:
        number = self._leg_number.get(element)
        return None if number is None else self.distance_on(number, offset_m)

    def distance_of_place(self, place: Place) -> float | None:
        return self.distance_of(self.graph.element_index[place.element], place.offset_m)

    def distance_on(self, number: int, offset_m: float) -> float:
        """Of an offset on the leg with this number."""
        if self.legs[number].direction > 0:
            return self.starts_m[number] + offset_m
        return self.starts_m[number + 1] - offset_m

    def leg_number_at(self, at_m: float) -> int:
        return min(max(bisect_right(self.starts_m, at_m) - 1, 0), len(self.legs) - 1)

    def place_at(self, at_m: float) -> tuple[Leg, float]:
        """The leg and the offset on its element. Beyond the path's ends the offset lies off the element."""
        number = self.leg_number_at(at_m)
        leg = self.legs[number]
        return leg, (at_m - self.starts_m[number] if leg.direction > 0 else self.starts_m[number + 1] - at_m)

    def _span(self, number: int, one_m: float, other_m: float) -> tuple[float, float]:
        one_m, other_m = self.distance_on(number, one_m), self.distance_on(number, other_m)
        return min(one_m, other_m), max(one_m, other_m)

    def _stretches(self, table: list[list[tuple[float, float, int]]]) -> Iterator[Stretch]:
        for number, leg in enumerate(self.legs):
            for low_m, high_m, item in table[leg.element][:: leg.direction]:
                yield Stretch(*self._span(number, low_m, high_m), item)

    def _joined(self, table: list[list[tuple[float, float, int]]]) -> list[Stretch]:
        joined: list[Stretch] = []
        for stretch in self._stretches(table):
            if joined and joined[-1].item == stretch.item and stretch.start_m - joined[-1].end_m < 0.1:
                joined[-1] = joined[-1]._replace(end_m=stretch.end_m)
            else:
                joined.append(stretch)
        return joined

    @cached_property
    def sections(self) -> list[Stretch]:
        return self._joined(self.graph.sections_on)

    @cached_property
    def retarders(self) -> list[Stretch]:
        return self._joined(self.graph.retarders_on)

    @cached_property
    def limits_mps(self) -> list[Band]:
        """The local limits only; they may overlap, and the yard's own limit holds throughout."""
        limits = self.graph.yard.limits
        return [Band(s.start_m, s.end_m, mps(limits[s.item].speed_kmh)) for s in self._stretches(self.graph.limits_on)]

    @cached_property
    def switches(self) -> list[SwitchPassage]:
        graph = self.graph
        return [
            SwitchPassage(at_m, switch, position, graph.leaving_by(graph.yard.switches[switch].toe) == leg)
            for at_m, (leg, successor) in zip(self.starts_m[1:], pairwise(self.legs), strict=False)
            for switch, position in graph.settings(leg, successor)
        ]

    @cached_property
    def signals(self) -> list[SignalPassage]:
        passages = []
        for number, leg in enumerate(self.legs):
            for signal in self.graph.signals_on[leg.element]:
                place = self.graph.yard.signals[signal].place
                at_m = self.distance_on(number, place.offset_m)
                passages.append(SignalPassage(at_m, signal, place.direction == leg.direction))
        return sorted(passages)

    @cached_property
    def rises_permille(self) -> list[Band]:
        """Covers the whole path, uphill along it. NaN marks track whose profile is unknown."""
        bands = []
        for number, leg in enumerate(self.legs):
            grades = self.graph.yard.elements[leg.element].grades
            edges_m = [0.0, *(grade.from_m for grade in grades), self.graph.lengths_m[leg.element]]
            rises = [math.nan, *(grade.rise_permille * leg.direction for grade in grades)]
            own = [
                Band(*self._span(number, low_m, high_m), rise)
                for (low_m, high_m), rise in zip(pairwise(edges_m), rises, strict=True)
                if high_m > low_m
            ]
            bands += own[:: leg.direction]
        return bands

    @cached_property
    def radii_m(self) -> list[Band]:
        return sorted(
            Band(*self._span(number, curve.from_m, curve.to_m), curve.radius_m)
            for number, leg in enumerate(self.legs)
            for curve in self.graph.yard.elements[leg.element].curves
        )

    @cached_property
    def profile(self) -> tuple[list[float], list[float]]:
        """Distances, and heights above the path's start. Unknown track is taken as level here."""
        bands = self.rises_permille
        climbs_m = (0.0 if math.isnan(b.value) else b.value * (b.end_m - b.start_m) / 1000 for b in bands)
        return [0.0, *(band.end_m for band in bands)], list(accumulate(climbs_m, initial=0.0))

    def height_at(self, at_m: float) -> float:
        distances_m, heights_m = self.profile
        index = min(max(bisect_right(distances_m, at_m) - 1, 0), len(distances_m) - 2)
        share = (at_m - distances_m[index]) / ((distances_m[index + 1] - distances_m[index]) or 1.0)
        return heights_m[index] + share * (heights_m[index + 1] - heights_m[index])
