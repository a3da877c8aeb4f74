"""Splits a CSV text or an XLSX workbook into numbered rows of text cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

from files.disk import too_large
from files.errors import InputError

NumberedRow = tuple[int, list[str]]
ZIP_START = b"PK\x03\x04"
OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
UNCALCULATED = "a formula that was never calculated"

_SEPARATORS = ",;\t|"
_AFTER_THE_END = "\0"
_MOST_COLUMNS = 256
_MOST_SHEETS = 32
_MOST_SHEET_ROWS = 1_048_576
_MOST_MERGED_CELLS = 100_000
_XML_PER_LIMIT = 8
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")


@dataclass(frozen=True, slots=True)
class Grid:
    """One way to see a file as rows: a text with one separator, or one sheet of a workbook."""

    rows: Callable[[], Iterator[NumberedRow]]
    separator: str = ""
    sheet: str = ""
    merged: dict[tuple[int, int], int] = field(default_factory=dict)
    """For the row number and column index of a cell that is merged with one above: that cell's row number."""


def text_grids(text: str, name: str) -> list[Grid]:
    grids = [Grid(partial(_separated_rows, text, separator, name), separator) for separator in _SEPARATORS]
    return [*grids, *(Grid(partial(_aligned_rows, text, gap), " ") for gap in (r"\s{2,}", r"\s+"))]


def _separated_rows(text: str, separator: str, name: str) -> Iterator[NumberedRow]:
    reader = csv.reader(chain(io.StringIO(text), [_AFTER_THE_END]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == [_AFTER_THE_END]:
                return
            # An open quote swallows the rows after it, and they would vanish without a word.
            if reader.line_num > number and any(_swallows_rows(cell, separator) for cell in cells):
                raise InputError(f"{name}, row {number}: a quotation mark is opened and not closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, row {number}: a cell is too long; is a quotation mark left open?") from None


def _swallows_rows(cell: str, separator: str) -> bool:
    if cell.endswith(_AFTER_THE_END):
        return True
    return any(line.count(separator) >= 2 and re.search("[0-9]", line) for line in cell.split("\n")[1:])


def _aligned_rows(text: str, gap: str) -> Iterator[NumberedRow]:
    for number, line in enumerate(io.StringIO(text), start=1):
        yield number, re.split(gap, line.strip())


def workbook_grids(data: bytes, name: str, limit_bytes: int) -> list[Grid]:
    """The visible sheets, beginning with the one that was open when the workbook was saved."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(f"{name}: this archive is not an XLSX workbook; save the table as XLSX or CSV")
            if sum(member.file_size for member in archive.infolist()) > limit_bytes * _XML_PER_LIMIT:
                raise too_large(name, limit_bytes * _XML_PER_LIMIT, unpacked=True)
        book = _open_workbook(data, values=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets.sort(key=lambda sheet: sheet is not book.active)
        return [_sheet_grid(sheet, data, name) for sheet in sheets[:_MOST_SHEETS]]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise _damaged(name) from error


def _damaged(name: str) -> InputError:
    return InputError(f"{name}: the workbook is damaged or is not XLSX; save it again as XLSX or CSV")


def _open_workbook(data: bytes, *, values: bool) -> Any:
    import openpyxl  # It takes a third of a second to import, and most tables are CSV.

    with warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _sheet_grid(sheet: Any, data: bytes, name: str) -> Grid:
    from openpyxl.utils import column_index_from_string

    # In read-only mode openpyxl tells of merged cells only through the sheet's XML.
    with sheet._get_source() as source:
        xml = source.read()
    merged: dict[tuple[int, int], int] = {}
    spanned = 0
    for letters, top, bottom in _MERGE.findall(xml):
        rows = range(int(top) + 1, int(bottom) + 1)
        spanned += len(rows)
        if spanned > _MOST_MERGED_CELLS:
            raise InputError(f"{name}: more than {_MOST_MERGED_CELLS} merged cells")
        merged.update({(row, column_index_from_string(letters.decode()) - 1): int(top) for row in rows})
    with_formulas = data if _FORMULA.search(xml) else None
    return Grid(partial(_sheet_rows, sheet, with_formulas, name), sheet=sheet.title, merged=merged)


def _sheet_rows(sheet: Any, with_formulas: bytes | None, name: str) -> Iterator[NumberedRow]:
    try:
        sheet.reset_dimensions()  # Some programs declare a smaller sheet than they write.
        formula_rows = None
        if with_formulas:
            formula_sheet = _open_workbook(with_formulas, values=False)[sheet.title]
            formula_sheet.reset_dimensions()
            formula_rows = formula_sheet.iter_rows()
        for number, cells in zip(range(1, _MOST_SHEET_ROWS + 1), sheet.iter_rows(), strict=False):
            texts = [_cell_text(cell.value) for cell in cells[:_MOST_COLUMNS]]
            for index, twin in enumerate(next(formula_rows)[:_MOST_COLUMNS] if formula_rows else ()):
                if twin.data_type == "f" and cells[index].value is None and cells[index].data_type != "str":
                    texts[index] = UNCALCULATED
            yield number, texts
    except Exception as error:
        raise _damaged(name) from error


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # A true number must not look like grouped thousands, as 1.234 does.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value)
