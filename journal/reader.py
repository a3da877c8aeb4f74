"""Reads records by time and stream, also while a daemon is writing."""

import heapq
import math
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from operator import attrgetter
from pathlib import Path
from types import TracebackType

from files.errors import InputError
from journal.chain import open_for_reading
from journal.packing import unpack
from journal.records import Record, Stream

_LAST_S = 2.0**45


class Reader:
    """It does not check the chain: `journal.verify` does. One reader serves one thread at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._database = open_for_reading(path)
        except sqlite3.Error as error:
            raise self._damaged(error) from error

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._database.close()

    def records(
        self, from_s: float = -math.inf, to_s: float = math.inf, streams: Collection[Stream] = tuple(Stream)
    ) -> Iterator[Record]:
        """From `from_s` up to but not including `to_s`, in the order of writing within each stream."""
        for first_block in self._segments(from_s, to_s):
            try:
                unpacked = [unpack(stream, bodies) for stream, bodies in self._bodies(first_block, streams).items()]
                for record in heapq.merge(*unpacked, key=attrgetter("time_s")):
                    if from_s <= record.time_s < to_s:
                        yield record
            except (sqlite3.Error, ValueError) as error:
                raise self._damaged(f"segment at block {first_block}: {error}") from error

    def span(self) -> tuple[float, float] | None:
        """The times of the earliest and the latest record. None for an empty journal."""
        ends = []
        for pick, name in ((min, "min"), (max, "max")):
            (minute,) = self._query(f"SELECT {name}(minute) FROM blocks WHERE minute IS NOT NULL")[0]
            times = [r.time_s for r in self.records(minute * 60, minute * 60 + 60)] if isinstance(minute, int) else []
            if not times:
                return None
            ends.append(pick(times))
        return ends[0], ends[1]

    def _segments(self, from_s: float, to_s: float) -> list[int]:
        from_s, to_s = (min(max(time_s, -_LAST_S), _LAST_S) for time_s in (from_s, to_s))
        minutes = int(from_s // 60), int(math.nextafter(to_s, -math.inf) // 60)
        rows = self._query("SELECT id FROM blocks INDEXED BY segments WHERE minute BETWEEN ? AND ?", *minutes)
        return sorted(block for (block,) in rows if isinstance(block, int))

    def _bodies(self, first_block: int, streams: Collection[Stream]) -> dict[Stream, list[bytes]]:
        bodies: dict[Stream, list[bytes]] = {stream: [] for stream in streams}
        query = "SELECT id, minute, stream, body FROM blocks WHERE id >= ? ORDER BY id"
        with closing(self._database.execute(query, (first_block,))) as rows:
            for block, minute, stream, body in rows:
                if minute is not None and block != first_block:
                    break
                if stream in bodies:
                    bodies[stream].append(body)
        return bodies

    def _query(self, query: str, *values: int) -> list[tuple[object, ...]]:
        try:
            return self._database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise self._damaged(error) from error

    def _damaged(self, cause: object) -> InputError:
        return InputError(f"{self.path}: the journal is damaged ({cause}); `mals journal verify` tells where")
