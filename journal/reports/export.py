"""Records as JSON Lines, or as CSV that is safe to open in a spreadsheet."""

import csv
from collections.abc import Callable, Iterable
from typing import Any, TextIO

from pydantic_core import to_json

from journal.records import Record
from journal.reports.summary import entry_of
from journal.reports.times import utc_text

COLUMNS = ("time_s", "utc", "stream", "source", "kind", "deviation", "user", "text", "data")


def as_object(record: Record) -> dict[str, Any]:
    entry = entry_of(record)
    return record._asdict() | {"utc": utc_text(record.time_s) or None, "deviation": bool(entry and entry.deviation)}


def json_text(value: object) -> str:
    """Strict JSON: a number that is not finite becomes text."""
    return to_json(value, inf_nan_mode="strings").decode()


def write_json_lines(records: Iterable[Record], file: TextIO) -> int:
    written = 0
    for record in records:
        file.write(json_text(as_object(record)) + "\n")
        written += 1
    return written


def write_csv(records: Iterable[Record], file: TextIO, safe_cell: Callable[[object], str]) -> int:
    """`safe_cell` keeps a user's text from being run as a formula."""
    writer = csv.writer(file, lineterminator="\r\n")
    writer.writerow(COLUMNS)
    written = 0
    for record in records:
        entry = entry_of(record)
        read = (int(entry.deviation), entry.user, entry.text) if entry else (0, "", "")
        heading = (record.time_s, utc_text(record.time_s), record.stream, record.source, record.kind)
        writer.writerow(map(safe_cell, (*heading, *read, json_text(record.data))))
        written += 1
    return written
