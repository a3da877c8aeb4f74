"""Reads a CSV or XLSX table as people save it: any separator, title rows, totals, empty rows, columns in any order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from files.columns import Column, Heading, HeadingFinder, fold
from files.disk import MEGABYTE, read_bytes, unpack
from files.errors import InputError
from files.grids import OLD_EXCEL_START, ZIP_START, Grid, NumberedRow, text_grids, workbook_grids
from files.quoting import printable, quoted
from files.table import RowError, Table
from files.text import decode_likeliest

TABLE_LIMIT_BYTES = 2 * MEGABYTE
MOST_ROWS = 1_000_000

_TITLE_ROWS = 60
_PADDING = " \t\n\xa0\u202f\u2009\u3000\u200b\ufeff\u200e\u200f"
_TOTAL = re.compile(r"((grand|sub) ?)?totals?\b|(sum|summe|итого?|всего|сумма|разом|усього|общий итог)\b", re.I)
_COMMENT = re.compile(r"#(?!N/A|Н/Д|#|[\w/]+[!?]$)|//")
_RULE = re.compile(r"[-=_+:|` ]{3,}")
_AS_TEXT = re.compile(r"=\"(.*)\"|'([^']*)'?")
_WORD = re.compile(r"[^\W\d_]{3}")


@dataclass(frozen=True, slots=True)
class _Header:
    grid: Grid
    row: int
    cells: list[str]
    found: list[Heading]
    missing: list[Column]

    @property
    def merit(self) -> tuple[bool, int]:
        return not self.missing, len(self.found)


def read_table(
    path: Path, columns: Sequence[Column], *, limit_bytes: int = TABLE_LIMIT_BYTES, encoding: str | None = None
) -> Table:
    return parse_table(read_bytes(path, limit_bytes), str(path), columns, limit_bytes=limit_bytes, encoding=encoding)


def parse_table(
    data: bytes,
    name: str,
    columns: Sequence[Column],
    *,
    limit_bytes: int = TABLE_LIMIT_BYTES,
    encoding: str | None = None,
    keep_unread: bool = False,
) -> Table:
    """The content, not the name, tells CSV from XLSX. A table with headings and no rows is refused."""
    data = unpack(data, name, limit_bytes)
    if data.startswith(OLD_EXCEL_START):
        raise InputError(f"{name}: an old or password-protected Excel file; save it as XLSX or CSV, with no password")
    finder = HeadingFinder(columns)
    if data.startswith(ZIP_START):
        header, notices = _header_in_workbook(workbook_grids(data, name, limit_bytes), name, columns, finder)
    else:
        header, notices = _header_in_text(data, name, encoding, columns, finder)
    table = Table(name, _headings_by_key(header, name), header.grid.separator, notices=notices)
    _fill(table, header, keep_unread)
    if not table.row_numbers:
        raise InputError(f"{name}: no rows below the headings in row {header.row}")
    return table


def _header_in_text(
    data: bytes, name: str, encoding: str | None, columns: Sequence[Column], finder: HeadingFinder
) -> tuple[_Header, list[str]]:
    likeliest = decode_likeliest(data, name, encoding)
    if not likeliest.text.strip():
        raise InputError(f"{name}: the file is empty")
    readings = {likeliest.encoding: likeliest.text}
    for rival in likeliest.rivals:
        try:
            readings[rival] = decode_likeliest(data, name, rival).text
        except InputError:
            continue
    headers = {
        page: _best([_header_of(grid, columns, finder) for grid in text_grids(text, name)])
        for page, text in readings.items()
    }
    header = _complete(_best(list(headers.values())), name, columns)
    pages = [page for page, other in headers.items() if other and other.merit == header.merit]
    doubt = f"The encoding could be {' or '.join(pages)}; it was read as {pages[0]}."
    return header, [doubt] if len(pages) > 1 else []


def _header_in_workbook(
    grids: list[Grid], name: str, columns: Sequence[Column], finder: HeadingFinder
) -> tuple[_Header, list[str]]:
    headers = [_header_of(grid, columns, finder) for grid in grids]
    usable = [header for header in headers if header and not header.missing]
    header = _complete(usable[0] if usable else _best(headers), name, columns)
    others = ", ".join(quoted(other.grid.sheet) for other in usable[1:])
    return header, [f"Sheet {quoted(header.grid.sheet)} was read, and not {others}."] if others else []


def _best(headers: Sequence[_Header | None]) -> _Header | None:
    return max(filter(None, headers), key=lambda header: header.merit, default=None)


def _header_of(grid: Grid, columns: Sequence[Column], finder: HeadingFinder) -> _Header | None:
    candidates: list[_Header] = []
    try:
        for number, cells in islice((row for row in grid.rows() if any(row[1])), _TITLE_ROWS):
            cells = [cell.strip(_PADDING) for cell in cells]
            if found := finder.find(cells[:256]):
                keys = {heading.column.key for heading in found}
                missing = [column for column in columns if column.required and column.key not in keys]
                candidates.append(_Header(grid, number, cells, found, missing))
    except InputError:
        if grid.sheet:
            raise
        # A wrong separator garbles the quotes. With the right one, the fault is met again when the rows are read.
    return _best(candidates)


def _complete(header: _Header | None, name: str, columns: Sequence[Column]) -> _Header:
    if header is None:
        wanted = [column.key for column in columns if column.required] or [column.key for column in columns]
        raise InputError(f"{name}: no row of headings in the first {_TITLE_ROWS} rows; expected {', '.join(wanted)}")
    if header.missing:
        wanted = [" or ".join(map(quoted, (column.key, *column.aliases[:2]))) for column in header.missing]
        present = ", ".join(quoted(cell, 30) for cell in header.cells[:20] if cell)
        raise RowError(name, header.row, f"no column {', and none '.join(wanted)}; the headings are {present}")
    return header


def _headings_by_key(header: _Header, name: str) -> dict[str, Heading]:
    headings: dict[str, Heading] = {}
    for heading in header.found:
        first = headings.setdefault(heading.column.key, heading)
        if first is not heading:
            both = f"{quoted(first.text)} and {quoted(heading.text)}"
            raise RowError(name, header.row, f"the columns {both} both give {first.column.key}; remove or rename one")
    return headings


def _fill(table: Table, header: _Header, keep_unread: bool) -> None:
    places = {key: heading.index for key, heading in table.headings.items()}
    unknown = [index for index in range(len(header.cells)) if index not in places.values()]
    table.unknown_headings = [header.cells[index] for index in unknown if header.cells[index]]
    table.cells = {key: [] for key in places}
    targets = [(table.cells[key].append, index) for key, index in places.items()]
    for number, cells in _data_rows(table, header):
        if len(table.row_numbers) == MOST_ROWS:
            raise RowError(table.name, number, f"more than the limit of {MOST_ROWS} rows")
        table.row_numbers.append(number)
        for append, index in targets:
            append(cells[index])
        if keep_unread:
            for index in chain(unknown, range(len(header.cells), len(cells))):
                if cells[index]:
                    table.unread.append((number, "".join(header.cells[index : index + 1]), cells[index]))
    for key, column in table.cells.items():
        if any(cell.startswith(("'", '="')) for cell in column):
            table.cells[key] = [_without_text_guard(cell) for cell in column]
    _fill_merged(table, header.grid)


def _without_text_guard(cell: str) -> str:
    """Exports write ="0123" or '0123 to keep a spreadsheet from reading a cell as a number."""
    guarded = _AS_TEXT.fullmatch(cell)
    return (guarded[1] or guarded[2] or "") if guarded else cell


def _fill_merged(table: Table, grid: Grid) -> None:
    index_of = {number: index for index, number in enumerate(table.row_numbers)} if grid.merged else {}
    keys = {heading.index: key for key, heading in table.headings.items() if heading.column.spans_rows}
    for (number, column), top in grid.merged.items():
        if column in keys and number in index_of and top in index_of:
            cells = table.cells[keys[column]]
            cells[index_of[number]] = cells[index_of[top]]


def _data_rows(table: Table, header: _Header) -> Iterator[NumberedRow]:
    """Yields the rows that hold data, padded to the headings' width, and files the rest in the table."""
    width = len(header.cells)
    margin = next(index for index, cell in enumerate(header.cells) if cell)
    closing: list[NumberedRow] = []
    for number, raw in header.grid.rows():
        cells = [cell.strip(_PADDING) for cell in raw]
        first = next(filter(None, cells), "")
        if not first or number == header.row:
            continue
        if number < header.row:
            if not first.lower().startswith("sep="):
                table.titles.append(_as_line(cells, header.grid))
            continue
        cells += [""] * (width - len(cells))
        if not first[0].isdigit():
            if _is_aside(table, header, number, cells, first):
                continue
            if _is_sentence(cells, margin, header):
                closing.append((number, cells))
                continue
        if not table.row_numbers and _is_numbering(cells):
            continue
        if header.grid.separator and any(cells[width:]):
            hint = "; put quotes round a value that holds a comma" if header.grid.separator == "," else ""
            raise RowError(table.name, number, f"more cells than the {width} headings{hint}")
        if header.grid.separator == " " and len(raw) < width - 1:
            raise RowError(table.name, number, "cells are missing, and spaces do not show which; save the file as CSV")
        if closing:  # Data follows, so these were faulty rows and not closing lines.
            yield from closing
            closing = []
        yield number, cells
    if table.row_numbers:
        table.asides += [(number, _as_line(cells, header.grid)) for number, cells in closing]
    else:
        yield from closing


def _is_aside(table: Table, header: _Header, number: int, cells: list[str], first: str) -> bool:
    if _TOTAL.match(first):
        table.totals.append((number, {key: cells[heading.index] for key, heading in table.headings.items()}))
    elif not (_COMMENT.match(first) and first == cells[0]):
        repeats_headings = cells[: len(header.cells)] == header.cells
        is_rule = all(_RULE.fullmatch(cell) for cell in cells if cell)
        return repeats_headings or is_rule or (not table.row_numbers and _take_units(table, cells))
    table.asides.append((number, _as_line(cells, header.grid)))
    return True


def _take_units(table: Table, cells: list[str]) -> bool:
    """A row of units may stand under the headings."""
    with_units = {}
    for key, heading in table.headings.items():
        if text := fold(cells[heading.index]):
            factors = {fold(unit): factor for unit, factor in heading.column.units.items()}
            if text not in factors:
                return False
            with_units[key] = replace(heading, factor=factors[text])
    table.headings.update(with_units)
    return bool(with_units) or all(cell in ("", "-", "–", "—") for cell in cells)


def _is_numbering(cells: list[str]) -> bool:
    """Printed forms number their columns 1, 2, 3 and so on under the headings."""
    filled = [cell for cell in cells if cell]
    return len(filled) >= 5 and filled == [str(number) for number in range(1, len(filled) + 1)]


def _is_sentence(cells: list[str], margin: int, header: _Header) -> bool:
    """Words that start at the left edge, as a signature or a printing date does, with no numbers beside them."""
    filled = [cell for cell in cells if cell]
    if len(header.found) < 2 or not any(cells[: margin + 1]) or not _WORD.search(filled[0]):
        return False
    if any(heading.column.words and fold(cells[heading.index]) in heading.column.words for heading in header.found):
        return False
    return len(filled) == 1 or (len(filled) <= 3 and all(_WORD.search(cell) for cell in filled))


def _as_line(cells: list[str], grid: Grid) -> str:
    return printable((", " if grid.separator == "," else " ").join(filter(None, cells))[:300])
