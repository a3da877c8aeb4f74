"""A table that has been read: its cells by column, and the row of the file that each came from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from files.columns import Heading, fold
from files.errors import InputError
from files.numbers import decimal_marks_in, parse_number
from files.quoting import quoted

_NO_VALUE = frozenset(("", "-", "–", "—", "n/a", "na", "nan", "null", "none", "н/д"))
_YES = frozenset(map(fold, ("yes", "y", "true", "x", "да", "д", "истина", "так")))
_NO = frozenset(map(fold, ("no", "false", "нет", "н", "ложь", "ні")))
_SAMPLE_ROWS = 500


class RowError(InputError):
    """Bad input with its row kept apart, for a page that shows each error beside its row."""

    def __init__(self, name: str, row: int, cause: str, heading: str = "") -> None:
        column = f", column {quoted(heading)}" if heading else ""
        super().__init__(f"{name}, row {row}{column}: {cause}")
        self.row = row
        self.heading = heading
        self.cause = cause


@dataclass(slots=True)
class Table:
    """Iterate over it for rows, or take a long table a column at a time with `texts` and `numbers`."""

    name: str
    headings: dict[str, Heading]
    separator: str = ""
    row_numbers: list[int] = field(default_factory=list)
    cells: dict[str, list[str]] = field(default_factory=dict)
    unknown_headings: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    """The lines above the headings."""
    asides: list[tuple[int, str]] = field(default_factory=list)
    """Comments, totals and closing lines, with their rows."""
    totals: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    unread: list[tuple[int, str, str]] = field(default_factory=list)
    """Row, heading and text of each filled cell in an unknown column, if the reader was asked to keep them."""
    notices: list[str] = field(default_factory=list)
    _decimal_marks: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, index) for index in range(len(self)))

    def has(self, key: str) -> bool:
        return key in self.headings

    def passed_over(self) -> list[str]:
        """Sentences on what was guessed or not read, for a reader that has no better use for such rows and columns."""
        totals = {line for line, _ in self.totals}
        return [
            *self.notices,
            *(f"The column {quoted(heading)} is not read." for heading in self.unknown_headings),
            *(f"Row {line}: {quoted(text)} is not read." for line, text in self.asides if line not in totals),
        ]

    def texts(self, key: str) -> list[str]:
        return self.cells[key] if key in self.cells else [""] * len(self)

    def numbers(self, key: str) -> list[float | None]:
        """Finite numbers, with None for each empty cell."""
        if key in self.cells and self.decimal_marks(key) == ".":
            factor = self.headings[key].factor
            try:
                quick: list[float | None] = [float(cell) * factor for cell in self.cells[key]]
            except ValueError:
                pass
            else:
                if math.isfinite(sum(filter(None, quick))) and "_" not in "".join(self.cells[key]):
                    return quick
        return [row.optional_number(key) for row in self]

    def decimal_marks(self, key: str) -> str:
        """The column's own habit decides, then the table's, then what goes with the separator."""
        if key not in self._decimal_marks:
            own = self.cells[key][:_SAMPLE_ROWS]
            everything = chain.from_iterable(cells[:_SAMPLE_ROWS] for cells in self.cells.values())
            usual = ".," if self.separator == ";" else "" if any("," in cell for cell in own) else "."
            self._decimal_marks[key] = decimal_marks_in(own) or decimal_marks_in(everything) or usual
        return self._decimal_marks[key]


@dataclass(frozen=True, slots=True)
class Row:
    """A column that the table lacks reads as empty. Every getter raises RowError for a cell that it cannot use."""

    table: Table
    index: int

    @property
    def line(self) -> int:
        """The row's number in the file, as an editor or a spreadsheet shows it."""
        return self.table.row_numbers[self.index]

    def error(self, cause: str, key: str | None = None) -> RowError:
        heading = self.table.headings.get(key or "")
        return RowError(self.table.name, self.line, cause, heading.text if heading else "")

    def text(self, key: str) -> str:
        cells = self.table.cells.get(key)
        return cells[self.index] if cells else ""

    def is_empty(self, key: str) -> bool:
        return self.text(key).lower() in _NO_VALUE

    def optional_number(self, key: str) -> float | None:
        if self.is_empty(key):
            return None
        heading, text = self.table.headings[key], self.text(key)
        factor = heading.factor
        if not text[-1].isdigit():
            for unit, unit_factor in sorted(heading.column.units.items(), key=lambda item: -len(item[0])):
                bare = text.lower().removesuffix(".").removesuffix(unit).rstrip()
                if bare[-1:].isdigit() and text.lower().removesuffix(".").endswith(unit):
                    text, factor = bare, unit_factor
                    break
        try:
            return parse_number(text, self.table.decimal_marks(key)) * factor
        except ValueError as error:
            raise self.error(str(error), key) from None

    def number(self, key: str) -> float:
        value = self.optional_number(key)
        if value is None:
            raise self._lacking(key)
        return value

    def optional_integer(self, key: str) -> int | None:
        value = self.optional_number(key)
        if value is not None and not (value.is_integer() and abs(value) < 2**53):
            raise self.error(f"{quoted(self.text(key))} is not a whole number of a usable size", key)
        return None if value is None else int(value)

    def integer(self, key: str) -> int:
        value = self.optional_integer(key)
        if value is None:
            raise self._lacking(key)
        return value

    def flag(self, key: str) -> bool:
        """An empty cell means no."""
        text = self.text(key)
        if text in ("1", "1.0", "1,0", "1.00", "1,00", "+", "✓") or fold(text) in _YES:
            return True
        if text in ("", "-", "–", "—", "0", "0.0", "0,0", "0.00", "0,00") or fold(text) in _NO:
            return False
        raise self.error(f"{quoted(text)} is neither 1 (yes) nor 0 (no)", key)

    def _lacking(self, key: str) -> RowError:
        found = f"the cell holds {quoted(self.text(key))}" if self.text(key) else "the cell is empty"
        return self.error(f"a number is needed, but {found}", key)
