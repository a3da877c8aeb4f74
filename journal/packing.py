"""Records to bytes and back.

A segment holds the records of one minute. Within it each stream is one deflate stream, flushed at every commit, and
a record lists only what differs from the last one of its source and kind. So frequent commits cost little
space, and reading can begin at any segment.
"""

import dataclasses
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

from pydantic_core import from_json, to_json

from journal.records import Record, Stream

SEGMENT_LIMIT_BYTES = 64_000_000
"""Unpacked, for one stream. The writer begins a new segment at a quarter of this."""

_RAW_DEFLATE = -15
_WORTH_PATCHING = 6
"""Shorter lists and dictionaries are written again whole."""

Patch = tuple[dict[Any, Any], dict[Any, "Patch"]]
"""The new values by key or index, and the patches of members that changed in part."""

# A named tuple's own constructor is written in Python, and slow.
_record_of: Callable[[tuple[float, Stream, str, str, Any]], Any] = partial(tuple.__new__, Record)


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


def _patch(old: Any, new: Any) -> Patch:
    values, patches = {}, {}
    for key, value in new.items() if isinstance(new, dict) else enumerate(new):
        if value is not (before := old[key]) and value != before:
            if _same_shape(before, value) and len(value) >= _WORTH_PATCHING:
                patches[key] = _patch(before, value)
            else:
                values[key] = value
    return values, patches


def _same_shape(old: object, new: object) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys()
    return isinstance(old, tuple | list) and isinstance(new, tuple | list) and len(old) == len(new)


def _patched(old: Any, values: dict[str, Any], patches: dict[str, Any]) -> Any:
    if type(old) is dict:
        new = old | values
        if patches:
            for key, (own_values, own_patches) in patches.items():
                new[key] = _patched(old[key], own_values, own_patches)
        return new
    items = list(old)
    if values:
        for key, value in values.items():
            items[int(key)] = value
    if patches:
        for key, (own_values, own_patches) in patches.items():
            index = int(key)
            items[index] = _patched(old[index], own_values, own_patches)
    return items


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
        content = _patch(last, fields) if _same_shape(last, fields) else (fields, None)
        row = to_json((round(record.time_s, 3), record.source, record.kind, *content), inf_nan_mode="constants")
        self._last[record.source, record.kind] = fields
        self._rows.append(row + b",")
        self.unpacked_bytes += len(row) + 1

    def take(self) -> bytes:
        """What was added since the last call. Empty if nothing was."""
        if not self._rows:
            return b""
        text, self._rows = b"".join(self._rows), []
        return self._deflate.compress(text) + self._deflate.flush(zlib.Z_SYNC_FLUSH)


def unpack(stream: Stream, bodies: Iterable[bytes]) -> Iterator[Record]:
    """One stream of one segment. Raises ValueError if the bytes are not what a packer gave.

    It goes a block at a time, which is twice as fast as a whole segment: objects are freed while they are still in
    the processor's cache, and before the collector has to walk them.
    """
    inflate, room_bytes = zlib.decompressobj(_RAW_DEFLATE).decompress, SEGMENT_LIMIT_BYTES
    last: dict[tuple[str, str], dict[str, Any]] = {}
    try:
        for body in bodies:
            text = inflate(body, room_bytes)
            if not (room_bytes := room_bytes - len(text)):
                raise ValueError(f"it unpacks to more than {SEGMENT_LIMIT_BYTES // 1_000_000} MB")
            for time_s, source, kind, values, patches in from_json(b"[%b]" % text[:-1]):
                key = source, kind
                if patches is None:
                    fields = dict(values)
                else:
                    fields = _patched(last[key], values, patches) if patches else last[key] | values
                last[key] = fields
                yield _record_of((float(time_s), stream, source, kind, fields))
    except (zlib.error, TypeError, LookupError, AttributeError) as error:
        raise ValueError(str(error)) from error
