"""Reads a radio's measured delays, to be played over and over."""

from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

from files.columns import Column
from files.errors import InputError
from files.tables import read_table

_COLUMNS = (
    Column("t_s", ("time_s",), required=True, units={"s": 1.0, "с": 1.0}),
    Column("delay_ms", required=True, units={"ms": 1.0, "мс": 1.0}),
)
_LONGEST_MS = 600_000


@dataclass(frozen=True, slots=True)
class Trace:
    times_s: tuple[float, ...]
    delays_s: tuple[float | None, ...]

    def delay_s(self, now_s: float) -> float | None:
        """That of the last packet sent by then. None if it was lost."""
        return self.delays_s[
            bisect_right(self.times_s, self.times_s[0] + now_s % (self.times_s[-1] - self.times_s[0])) - 1
        ]


def read_trace(path: Path) -> Trace:
    """A row with no delay is a lost packet."""
    times_s: list[float] = []
    delays_s: list[float | None] = []
    for row in read_table(path, _COLUMNS):
        time_s, delay_ms = row.number("t_s"), row.optional_number("delay_ms")
        if times_s and time_s < times_s[-1]:
            raise row.error("the times must not fall", "t_s")
        if delay_ms is not None and not 0 <= delay_ms <= _LONGEST_MS:
            raise row.error(f"a delay is from 0 to {_LONGEST_MS} ms", "delay_ms")
        times_s.append(time_s)
        delays_s.append(None if delay_ms is None else delay_ms / 1000)
    if times_s[-1] == times_s[0]:
        raise InputError(f"{path}: a trace needs rows at two different times")
    if all(delay_s is None for delay_s in delays_s):
        raise InputError(f"{path}: the column delay_ms is empty")
    return Trace(tuple(times_s), tuple(delays_s))
