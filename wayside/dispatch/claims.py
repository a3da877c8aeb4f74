"""A queue for each section.

A whole trip joins all its queues at once, and never runs through a place where another trip ends. So a trip only ever
waits for earlier ones, and the earliest waits for nothing: there can be no deadlock.
"""

import math

from wayside.dispatch.model import Move
from wayside.track.topology import NEAR_M

_RANKS_APART = 100
"""Leaves room to put a trip in between two others."""


class Claims:
    def __init__(self, unclaimed: frozenset[int]) -> None:
        self._unclaimed = unclaimed
        self.queues: dict[int, dict[int, int]] = {}
        """By section, then by a move's rank: the locomotive."""
        self._claimed: dict[int, set[int]] = {}

    def enter(self, address: int, moves: list[Move], after: float = math.inf) -> None:
        """Queues the moves behind the rank `after`, and before the trips that come later."""
        if after >= max(self._claimed, default=-math.inf):
            rank = (max([0, *self._claimed]) // _RANKS_APART + 1) * _RANKS_APART
        elif after == -math.inf:
            rank = (min([0, *self._claimed]) // _RANKS_APART - 1) * _RANKS_APART
        else:
            rank = int(after) + 1
            taken = [other for other in self._claimed if other // _RANKS_APART == int(after) // _RANKS_APART]
            if max(taken) > after or (rank + len(moves)) % _RANKS_APART < len(moves) + 1:
                self.enter(address, moves)
                return
        for move in moves:
            move.rank = rank
            self.keep(address, move, move.start_m)
            rank += 1

    def keep(self, address: int, move: Move, from_m: float) -> None:
        """Makes the move's claims those of its way from `from_m` on."""
        to_m = move.end_m - NEAR_M
        wanted = {section for start_m, end_m, section in move.way.uses if end_m > from_m and start_m < to_m}
        wanted -= self._unclaimed
        if wanted == self._claimed.get(move.rank):
            return
        self._leave(move.rank, self._claimed.get(move.rank, set()) - wanted)
        for section in wanted:
            self.queues.setdefault(section, {})[move.rank] = address
        self._claimed[move.rank] = wanted

    def drop(self, move: Move) -> None:
        self._leave(move.rank, self._claimed.pop(move.rank, set()))

    def _leave(self, rank: int, sections: set[int]) -> None:
        for section in sections:
            del self.queues[section][rank]
            if not self.queues[section]:
                del self.queues[section]

    def before(self, address: int, rank: int, section: int) -> int | None:
        """Another locomotive that is to use the section first."""
        for other_rank, other in self.queues.get(section, {}).items():
            if other_rank < rank and other != address:
                return other
        return None

    def of_others(self, address: int) -> set[int]:
        return {section for section, queue in self.queues.items() if any(a != address for a in queue.values())}
