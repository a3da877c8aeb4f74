"""Records to bytes and back.

A segment holds the records of one minute. Within it each stream is one deflate stream, flushed at every commit, and
a record lists only the fields that differ from the last one of its source and kind. So frequent commits cost little
space, and reading can begin at any segment.
"""

import dataclasses
import zlib
from collections.abc import Iterable
from functools import cache
from typing import Any

from pydantic_core import from_json, to_json

from journal.records import Record, Stream

SEGMENT_LIMIT_BYTES = 64_000_000
"""Unpacked, for one stream. The writer begins a new segment at a quarter of this."""

_RAW_DEFLATE = -15
_WHOLE, _CHANGES = 0, 1
_ABSENT = object()


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


def fields_of(data: Any) -> dict[str, Any]:
    """The top level of a dataclass, a pydantic model or a dictionary."""
    if dataclasses.is_dataclass(data):
        return {name: getattr(data, name) for name in _field_names(data.__class__)}
    return dict(data)


def plain(data: Any) -> Any:
    """The JSON values that reading would give for `data`."""
    return from_json(to_json(data, inf_nan_mode="constants"))


class Packer:
    """One stream of one segment."""

    def __init__(self) -> None:
        self.unpacked_bytes = 0
        self._deflate = zlib.compressobj(6, zlib.DEFLATED, _RAW_DEFLATE)
        self._last: dict[tuple[str, str], dict[str, Any]] = {}
        self._rows: list[bytes] = []

    def add(self, record: Record) -> None:
        """Raises ValueError or TypeError, and keeps nothing, if the data cannot be written as JSON."""
        fields = fields_of(record.data)
        last = self._last.get((record.source, record.kind))
        form, written = _WHOLE, fields
        if last is not None and last.keys() == fields.keys():
            form = _CHANGES
            written = {k: v for k, v in fields.items() if v is not (old := last.get(k, _ABSENT)) and v != old}
        row = to_json((round(record.time_s, 3), record.source, record.kind, form, written), inf_nan_mode="constants")
        self._last[record.source, record.kind] = fields
        self._rows.append(row + b",")
        self.unpacked_bytes += len(row) + 1

    def take(self) -> bytes:
        """What was added since the last call. Empty if nothing was."""
        if not self._rows:
            return b""
        text, self._rows = b"".join(self._rows), []
        return self._deflate.compress(text) + self._deflate.flush(zlib.Z_SYNC_FLUSH)


def unpack(stream: Stream, bodies: Iterable[bytes]) -> list[Record]:
    """One stream of one segment. Raises ValueError if the bytes are not what a packer gave."""
    try:
        text = zlib.decompressobj(_RAW_DEFLATE).decompress(b"".join(bodies), SEGMENT_LIMIT_BYTES)
        if len(text) >= SEGMENT_LIMIT_BYTES:
            raise ValueError(f"it unpacks to more than {SEGMENT_LIMIT_BYTES // 1_000_000} MB")
        records = []
        last: dict[tuple[str, str], dict[str, Any]] = {}
        for time_s, source, kind, form, fields in from_json(b"[" + text[:-1] + b"]"):
            if form == _CHANGES:
                fields = last[source, kind] | fields
            last[source, kind] = fields
            records.append(Record(float(time_s), stream, source, kind, fields))
    except (zlib.error, TypeError, KeyError) as error:
        raise ValueError(str(error)) from error
    return records
