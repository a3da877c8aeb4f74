"""Finds the long tracks that lie ahead of a place, and the shortest way to each."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass

from yard.equipping.network import Network, Tip, reverse
from yard.model import Span
from yard.search import Search

Chain = tuple[Span, ...]
"""Plain track between two groups of switches, or up to a buffer stop."""


def length_of(spans: Iterable[Span]) -> float:
    return sum(span.length_m for span in spans)


def entry_of(span: Span) -> Tip:
    return Tip(span.element, 0 if span.direction > 0 else 1)


def part_of(spans: Iterable[Span], from_m: float, to_m: float) -> Chain:
    """The stretch between two distances along `spans`."""
    parts, start_m = [], 0.0
    for span in spans:
        low_m, high_m = max(from_m - start_m, 0.0), min(to_m - start_m, span.length_m)
        if high_m - low_m > 1e-3:
            first_m, last_m = (max(span.from_m + span.direction * at_m, 0.0) for at_m in (low_m, high_m))
            parts.append(Span(element=span.element, from_m=first_m, to_m=last_m))
        start_m += span.length_m
    return tuple(parts)


@dataclass(frozen=True)
class Found:
    """`way` leads from the place of the search to the start of `chain`, which runs onward."""

    index: int
    chain: Chain
    way: Chain


class Finder:
    def __init__(self, network: Network, chains: list[Chain]) -> None:
        self.network = network
        self.chains = chains
        self._starting: dict[Tip, list[tuple[int, Chain]]] = defaultdict(list)
        for index, chain in enumerate(chains):
            for oriented in (chain, reverse(chain)):
                self._starting[entry_of(oriented[0])].append((index, oriented))

    def ahead(
        self,
        start: Tip,
        inward_m: float,
        reach_m: float,
        wanted: Callable[[Chain], bool],
        avoided: Container[str],
    ) -> list[Found]:
        """The first wanted chain on each way that starts within `reach_m`, nearest first."""
        network = self.network
        found: dict[int, Found] = {}

        def first_wanted(tip: Tip, distance_m: float) -> tuple[int, Chain, float] | None:
            for index, chain in self._starting[tip]:
                at_m = distance_m + abs(chain[0].from_m - network.offset(tip, 0))
                if at_m >= 0 and wanted(chain):
                    return index, chain, at_m
            return None

        def onward(tip: Tip, distance_m: float) -> list[tuple[Tip, float]]:
            end_m = distance_m + network.length_m[tip.element]
            if end_m > reach_m or first_wanted(tip, distance_m):
                return []
            return [(onto, end_m) for onto in network.onward(tip) if onto.element not in avoided]

        search = Search({start: -inward_m}, onward)
        for tip, distance_m in search:
            if hit := first_wanted(tip, distance_m):
                index, chain, at_m = hit
                way = part_of(map(network.span, search.way_to(tip)), inward_m, inward_m + at_m)
                found.setdefault(index, Found(index, chain, way))
        return sorted(found.values(), key=lambda one: length_of(one.way))

    def through(self, tip: Tip, inward_m: float) -> Iterator[tuple[int, Chain, float]]:
        """The chain on which a place lies, running the same way: its index, itself, and the distance along it."""
        for index, chain in enumerate(self.chains):
            for oriented in (chain, reverse(chain)):
                for number, span in enumerate(oriented):
                    into_m = (self.network.offset(tip, inward_m) - span.from_m) * span.direction
                    if entry_of(span) == tip and 0 <= into_m <= span.length_m:
                        yield index, oriented, length_of(oriented[:number]) + into_m

    def beyond(
        self,
        chain: Chain,
        reach_m: float,
        wanted: Callable[[Chain], bool],
        avoided: Container[str],
    ) -> list[Found]:
        tip = entry_of(chain[-1])
        return self.ahead(tip, abs(chain[-1].to_m - self.network.offset(tip, 0)), reach_m, wanted, avoided)
