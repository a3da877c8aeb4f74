"""Bare track while a yard is being built: polylines, and which of their ends meet."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

from yard.model import Connection, End, Place, Span
from yard.search import Search

Point = tuple[float, float]


class Tip(NamedTuple):
    """An end of an element. As a step of a way, it is the end by which the element is entered."""

    element: str
    side: int

    @property
    def other(self) -> "Tip":
        return Tip(self.element, 1 - self.side)

    @property
    def end(self) -> End:
        return End(element=self.element, side=1 if self.side else 0)

    @staticmethod
    def of(end: End) -> "Tip":
        return Tip(end.element, end.side)


class Network:
    def __init__(self, points: Mapping[str, Sequence[Point]], links: Iterable[tuple[Tip, Tip]]) -> None:
        self.points = {name: tuple(line) for name, line in points.items()}
        self.offsets = {
            name: [0.0, *accumulate(math.dist(a, b) for a, b in pairwise(line))] for name, line in self.points.items()
        }
        self.length_m = {name: offsets[-1] for name, offsets in self.offsets.items()}
        self.links = list(links)
        self.joined: dict[Tip, list[Tip]] = {Tip(name, side): [] for name in self.points for side in (0, 1)}
        for a, b in self.links:
            self.joined[a].append(b)
            self.joined[b].append(a)

    def connections(self) -> tuple[Connection, ...]:
        return tuple(Connection(a=a.end, b=b.end) for a, b in self.links)

    def meeting(self) -> dict[Point, list[Tip]]:
        """The ends that lie at each point, connected or not."""
        tips: dict[Point, list[Tip]] = {}
        for tip in self.joined:
            tips.setdefault(self.points[tip.element][-tip.side], []).append(tip)
        return tips

    def onward(self, entered: Tip) -> list[Tip]:
        return self.joined[entered.other]

    def offset(self, tip: Tip, inward_m: float) -> float:
        length_m = self.length_m[tip.element]
        inward_m = min(max(inward_m, 0.0), length_m)
        return length_m - inward_m if tip.side else inward_m

    def span(self, tip: Tip, from_m: float = 0.0, to_m: float = math.inf) -> Span:
        """The stretch between two distances from `tip`, cut off at the element's ends."""
        return Span(element=tip.element, from_m=self.offset(tip, from_m), to_m=self.offset(tip, to_m))

    def place(self, tip: Tip, inward_m: float) -> Place:
        return Place(element=tip.element, offset_m=self.offset(tip, inward_m), direction=-1 if tip.side else 1)

    def point(self, tip: Tip, inward_m: float = 0.0) -> Point:
        offset_m, offsets, line = self.offset(tip, inward_m), self.offsets[tip.element], self.points[tip.element]
        index = min(bisect_right(offsets, offset_m), len(offsets) - 1)
        step_m = offsets[index] - offsets[index - 1]
        share = (offset_m - offsets[index - 1]) / step_m if step_m else 0.0
        (x0, y0), (x1, y1) = line[index - 1], line[index]
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0)

    def heading(self, tip: Tip, over_m: float) -> float:
        """Radians from east, of the chord from `tip` into its element."""
        (x0, y0), (x1, y1) = self.point(tip), self.point(tip, over_m)
        return math.atan2(y1 - y0, x1 - x0)

    def within(self, entered: Tip, reach_m: float) -> Iterator[tuple[Tip, float]]:
        """Each element that a vehicle can enter within `reach_m` of entering at `entered`, with the distance to it."""

        def onward(tip: Tip, start_m: float) -> list[tuple[Tip, float]]:
            return [(ahead, start_m + self.length_m[tip.element]) for ahead in self.onward(tip)]

        return takewhile(lambda found: found[1] < reach_m, Search({entered: 0.0}, onward))


def turn(from_heading: float, to_heading: float) -> float:
    """Radians, positive to the left."""
    return math.remainder(to_heading - from_heading, math.tau)


def reverse(spans: Sequence[Span]) -> tuple[Span, ...]:
    return tuple(Span(element=span.element, from_m=span.to_m, to_m=span.from_m) for span in reversed(spans))
