"""The table that says which bowl track collects the wagons for each destination."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from files.columns import fold
from files.disk import read_bytes
from files.quoting import quoted
from files.tables import TABLE_LIMIT_BYTES, parse_table
from yard.trains.headings import DESTINATION, TRACK

# A station code has five digits, and often a sixth that checks them.
_CODE = re.compile(r"([0-9]{5})[0-9]?")
_CODE_RANGE = re.compile(rf"{_CODE.pattern}\s*[-–—]\s*{_CODE.pattern}")
_ANY_OTHER = "*"
_MOST_RANGES = 2000


@dataclass(frozen=True, slots=True)
class Destinations:
    name: str
    tracks: Mapping[str, int]
    ranges: tuple[tuple[str, str, int], ...] = ()
    unread: Mapping[str, int] = field(default_factory=dict)
    """Rows that were taken for closing lines. One may be a destination whose track was forgotten."""
    notices: tuple[str, ...] = ()

    def track_for(self, destination: str) -> int:
        """Its own row wins over a range of codes, and that over the row "*". Raises ValueError if there is none."""
        key = _key(destination)
        if key in self.unread and key not in self.tracks:
            raise ValueError(f"destination {quoted(destination)} has no track in {self.name}, row {self.unread[key]}")
        in_range = (track for low, high, track in self.ranges if _CODE.fullmatch(key) and low <= key <= high)
        track = self.tracks.get(key) or next(in_range, None) or self.tracks.get(_ANY_OTHER)
        if track is None:
            raise ValueError(f"destination {quoted(destination)} has no track in {self.name}")
        return track


def read_destinations(path: Path) -> Destinations:
    return parse_destinations(read_bytes(path, TABLE_LIMIT_BYTES), str(path))


def parse_destinations(data: bytes, name: str) -> Destinations:
    tracks: dict[str, int] = {}
    ranges: list[tuple[str, str, int]] = []
    table = parse_table(data, name, [replace(column, required=True) for column in (DESTINATION, TRACK)])
    for row in table:
        text, track = row.text("destination"), row.integer("track")
        if track < 1:
            raise row.error(f"there is no track {track}; tracks are numbered from 1", "track")
        if codes := _CODE_RANGE.fullmatch(text):
            low, high = codes[1], codes[2]
            if low > high:
                raise row.error(f"the range {quoted(text)} runs backwards", "destination")
            if any(low <= end and start <= high and other != track for start, end, other in ranges):
                raise row.error(f"the range {quoted(text)} overlaps one that goes to another track", "destination")
            if len(ranges) == _MOST_RANGES:
                raise row.error(f"more than the limit of {_MOST_RANGES} ranges")
            ranges.append((low, high, track))
        elif not _key(text):
            raise row.error("the destination is missing", "destination")
        elif tracks.setdefault(_key(text), track) != track:
            raise row.error(f"destination {quoted(text)} already goes to track {tracks[_key(text)]}")
    unread = {_key(text): line for line, text in table.asides if text[:1].isalpha()}
    return Destinations(name, tracks, tuple(ranges), unread, tuple(f"{name}: {n}" for n in table.passed_over()))


def _key(destination: str) -> str:
    if destination == _ANY_OTHER:
        return destination
    code = _CODE.fullmatch(re.sub(r"\s", "", destination))
    return code[1] if code else fold(destination)
