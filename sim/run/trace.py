"""The trace as CSV, and a thinned copy of it for plots."""

import csv
from collections.abc import Sequence
from typing import TextIO

from sim.checks.locomotive import TraceRow

_MOST_KEPT_TICKS = 30_000


class TraceWriter:
    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow(TraceRow._fields)

    def add(self, rows: Sequence[TraceRow]) -> None:
        # Adding zero turns a rounded -0.0 into 0.0.
        self._writer.writerows([round(v, 3) + 0.0 if isinstance(v, float) else v for v in row] for row in rows)


class ThinnedTrace:
    """Keeps every tick of a short run, and ever fewer of a long one."""

    def __init__(self) -> None:
        self._kept: list[Sequence[TraceRow]] = []
        self._every, self._seen = 1, 0

    def add(self, rows: Sequence[TraceRow]) -> None:
        if self._seen % self._every == 0:
            self._kept.append(rows)
            if len(self._kept) * len(rows) > _MOST_KEPT_TICKS:
                self._kept, self._every = self._kept[::2], self._every * 2
        self._seen += 1

    def of(self, address: int) -> list[TraceRow]:
        return [row for rows in self._kept for row in rows if row.loco == address]
