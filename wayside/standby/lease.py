"""The lease that makes a server the commander. The field interface grants it, to one server at a time.

The interface counts the lease from when a claim arrives. The server counts from before it sent that claim, and trusts
only part of the period. So a server that cannot renew falls silent before another can be granted the lease, whatever
the delays, as long as the two clocks run within a sixth of each other's rate.
"""

import secrets
from collections.abc import Sequence

from runtime.modbus import joined, words

CLAIM_WIDTH, ANSWER_WIDTH = 5, 6
TRUSTED_SHARE = 5 / 6
RELEASE, HOLD = 0, 1


class Lease:
    def __init__(self) -> None:
        self.token = 1 + secrets.randbelow(2**32 - 1)
        """Fresh for each process. The interface takes controls only with the holder's token."""
        self.term: int | None = None
        """Of the lease that this server was last granted. It changes whenever the holder does."""
        self.revision = 0
        """Of the newest state that any commander told the interface of."""
        self.held_by_other = False
        self._until_s = float("-inf")

    def claim(self, revision: int, wish: int = HOLD) -> list[int]:
        return [*words(self.token), wish, *words(revision)]

    def note_answer(self, registers: Sequence[int], asked_s: float) -> None:
        holder, term, period_s = joined(registers, 0), registers[2], registers[5] / 1000
        self.revision = joined(registers, 3)
        self.held_by_other = holder not in (0, self.token)
        if holder == self.token:
            self.term, self._until_s = term, asked_s + TRUSTED_SHARE * period_s
        else:
            self.give_up()

    def give_up(self) -> None:
        self._until_s = float("-inf")

    def held(self, now_s: float) -> bool:
        return now_s < self._until_s
