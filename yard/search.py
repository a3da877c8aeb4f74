"""The one search for shortest ways, over whatever counts as a place and a step."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Generic, TypeVar

Node = TypeVar("Node")


class Search(Generic[Node]):
    """Gives each node that can be reached, with its cost, cheapest first. Nodes must be sortable, to settle ties."""

    def __init__(
        self, starts: Mapping[Node, float], onward: Callable[[Node, float], Iterable[tuple[Node, float]]]
    ) -> None:
        """`onward` takes a node and its cost, and gives the next nodes with theirs."""
        self._starts, self._onward = starts, onward
        self._came_from: dict[Node, Node] = {}

    def __iter__(self) -> Iterator[tuple[Node, float]]:
        queue = [(cost, node, node) for node, cost in self._starts.items()]
        heapq.heapify(queue)
        came_from = self._came_from = {}
        while queue:
            cost, node, before = heapq.heappop(queue)
            if node not in came_from:
                came_from[node] = before
                yield node, cost
                for onto, total in self._onward(node, cost):
                    if onto not in came_from:
                        heapq.heappush(queue, (total, onto, node))

    def way_to(self, node: Node) -> list[Node]:
        """From its start to a node that has been given, both included."""
        way = [node]
        while (before := self._came_from[way[-1]]) != way[-1]:
            way.append(before)
        return way[::-1]
