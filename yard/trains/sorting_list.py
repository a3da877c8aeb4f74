"""Reads a sorting list in any of its forms, and writes one in the plain form."""

import csv
import io
from collections.abc import Collection
from pathlib import Path, PurePath

from files.disk import MEGABYTE, read_bytes, unpack
from files.errors import InputError
from files.grids import OLD_EXCEL_START, ZIP_START
from files.quoting import printable
from files.tables import parse_table
from files.text import decode_likeliest
from yard.trains.assembly import Assembly, Preview
from yard.trains.consist import is_message, read_consist
from yard.trains.destinations import Destinations
from yard.trains.headings import COLUMNS
from yard.trains.list_table import read_list_table
from yard.trains.model import SortingList

LIST_LIMIT_BYTES = 1 * MEGABYTE


def read_sorting_list(
    path: Path | str,
    tracks: Collection[int] | None = None,
    *,
    destinations: Destinations | None = None,
    encoding: str | None = None,
) -> SortingList:
    """Reads CSV, XLSX or message 02. Given the yard's bowl track numbers as `tracks`, it refuses any other."""
    data = read_bytes(Path(path), LIST_LIMIT_BYTES)
    return preview_sorting_list(data, str(path), tracks, destinations=destinations, encoding=encoding).accepted()


def preview_sorting_list(
    data: bytes,
    name: str,
    tracks: Collection[int] | None = None,
    *,
    destinations: Destinations | None = None,
    encoding: str | None = None,
) -> Preview:
    """Returns every error, and raises none."""
    assembly = Assembly(name, tracks)
    train_name = PurePath(name.removesuffix(".gz")).stem
    try:
        data = unpack(data, name, LIST_LIMIT_BYTES)
        text = "" if data.startswith((ZIP_START, OLD_EXCEL_START)) else decode_likeliest(data, name, encoding).text
        if is_message(text):
            train_name = read_consist(text, destinations, assembly)
        else:
            table = parse_table(data, name, COLUMNS, limit_bytes=LIST_LIMIT_BYTES, encoding=encoding, keep_unread=True)
            read_list_table(table, destinations, assembly)
    except InputError as error:
        return Preview(None, (error,))
    return assembly.finish(printable(train_name)[:80])


def as_csv(train: SortingList) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("cut", "track", "wagon", "gross_t", "length_m", "axles", "marks"))
    for cut in train.cuts:
        for wagon in cut.wagons:
            marks = " ".join(sorted(wagon.marks))
            writer.writerow((cut.number, cut.track, wagon.number, wagon.mass_t, wagon.length_m, wagon.axles, marks))
    return text.getvalue()
