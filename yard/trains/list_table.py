"""Reads a sorting list from a table that has one row a wagon, or one row a cut."""

import re
from dataclasses import replace
from itertools import groupby

from files.errors import InputError
from files.quoting import quoted
from files.table import Row, RowError, Table
from yard.trains.assembly import MOST_WAGONS, Assembly, Declared
from yard.trains.destinations import Destinations
from yard.trains.marks import hints_at_mark, parse_marks
from yard.trains.model import Mark
from yard.trains.stock import CONVENTIONAL_LENGTH_M, parse_wagon_number

_WEIGHTS = ("gross_t", "wagon_gross_t", "cut_gross_t", "load_t")
_TOTAL_TOLERANCE_T = 10.0


def read_list_table(table: Table, destinations: Destinations | None, assembly: Assembly) -> None:
    _check_columns(table, destinations)
    assembly.notices += table.notices
    _fill_down(table, assembly)
    groups = _by_cut(table)
    row_a_cut = table.has("wagons") and not _has_wagon_rows(groups)
    for rows in groups:
        for row in rows:
            try:
                _add_row(row, rows, row_a_cut, destinations, assembly)
            except RowError as error:
                assembly.errors.append(error)
    if not table.has("cut") and not row_a_cut:
        assembly.notices.append("The list has no cut numbers, so neighbours for one track form a cut.")
    if not any(map(table.has, ("marks", "notes", *Mark))):
        assembly.notices.append("The list has no column of marks, so every wagon is taken as ordinary.")
    _look_for_stray_marks(table, assembly)
    _check_total(table, assembly)


def _check_columns(table: Table, destinations: Destinations | None) -> None:
    present = ", ".join(quoted(text, 30) for text in [h.text for h in table.headings.values()] + table.unknown_headings)
    if not table.has("track") and not (table.has("destination") and destinations):
        hint = "give a table with --destinations, or add" if table.has("destination") else "add"
        raise InputError(f'{table.name}: no column of tracks; {hint} "track" or "№ пути". The headings are {present}')
    if not any(table.has(key) for key in _WEIGHTS):
        raise InputError(
            f'{table.name}: no column of weights; add "gross_t" or "Вес брутто, т". The headings are {present}'
        )
    if len(table) > MOST_WAGONS:
        raise InputError(f"{table.name}: {len(table)} rows are more than the limit of {MOST_WAGONS} wagons")


def _fill_down(table: Table, assembly: Assembly) -> None:
    """People write a cut's number and track once, on its first wagon."""
    if not table.has("cut"):
        return
    cuts, tracks = table.texts("cut"), table.texts("track")
    for index in range(1, len(table)):
        same_cut = cuts[index] == cuts[index - 1] or (not cuts[index] and tracks[index] in ("", tracks[index - 1]))
        if same_cut and cuts[index - 1] and (not cuts[index] or (table.has("track") and not tracks[index])):
            cuts[index], tracks[index] = cuts[index - 1], tracks[index - 1]
            assembly.remark(table.row_numbers[index], "no cut or track, so the wagon goes with the one above")


def _by_cut(table: Table) -> list[list[Row]]:
    return [list(rows) for _, rows in groupby(table, key=lambda row: row.text("cut") or row.index)]


def _has_wagon_rows(groups: list[list[Row]]) -> bool:
    """A column of counts may also stand beside a row for each wagon."""
    return any(len(rows) > 1 and any(row.text("wagons") != "1" for row in rows) for rows in groups)


def _add_row(row: Row, cut: list[Row], row_a_cut: bool, destinations: Destinations | None, assembly: Assembly) -> None:
    track = _track(row, destinations)
    cut_number = row.integer("cut") if row.table.has("cut") else row.index + 1 if row_a_cut else None
    count = row.integer("wagons") if row_a_cut else 1
    if not 1 <= count <= MOST_WAGONS:
        raise row.error(f"a cut cannot have {count} wagons", "wagons")
    if not row_a_cut and (stated := row.optional_integer("wagons")) not in (None, len(cut)):
        raise row.error(f"the cut is said to have {stated} wagons, but has {len(cut)} rows", "wagons")
    first = cut[0] if not row_a_cut else row
    cut_wagons = count if row_a_cut else len(cut)
    if not row_a_cut and not row.table.has("wagon") and not any(map(row.table.has, set(_WEIGHTS) - {"cut_gross_t"})):
        raise row.error('the weight is that of a cut, so add a column "wagons" with its count', "cut_gross_t")
    conventional = _share(row, "conventional_length", count)
    declared = Declared(
        gross_t=_first_given(_share(row, "wagon_gross_t", 1), _share(row, "gross_t", count)),
        load_t=_share(row, "load_t", count),
        tare_t=_share(row, "tare_t", count),
        length_m=_first_given(
            _share(row, "wagon_length_m", 1),
            _share(row, "length_m", count),
            _share(first, "cut_length_m", cut_wagons),
            None if conventional is None else conventional * CONVENTIONAL_LENGTH_M,
        ),
        marks=_marks(row, assembly),
    )
    if declared.gross_t is None and declared.load_t is None:
        declared = replace(declared, gross_t=_share(first, "cut_gross_t", cut_wagons))
    if count > 1:
        assembly.remark(row.line, "the cut's weight and length are shared evenly among its wagons")
    for number, axles in zip(_numbers(row, count), _axles(row, count), strict=True):
        try:
            assembly.add(row.line, cut_number, track, replace(declared, number=number, axles=axles))
        except RowError as error:
            shared = f" (the row's figures are shared among {count} wagons)" if "impossible" in error.cause else ""
            raise row.error(error.cause + (shared if count > 1 else "")) from None


def _first_given(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def _share(row: Row, key: str, wagons: int) -> float | None:
    value = row.optional_number(key)
    return None if value is None else value / wagons


def _track(row: Row, destinations: Destinations | None) -> int:
    if destinations is None or not row.is_empty("track") or row.is_empty("destination"):
        if not row.table.has("track"):
            raise row.error("the destination is missing", "destination")
        return row.integer("track")
    try:
        return destinations.track_for(row.text("destination"))
    except ValueError as error:
        raise row.error(str(error), "destination") from None


def _numbers(row: Row, count: int) -> list[str]:
    numbers = [""] * count
    for key in ("wagon", "first_wagon", "last_wagon"):
        if row.is_empty(key):
            continue
        text = row.text(key)
        several = re.fullmatch(r"[0-9]{8,12}([\s,;/]+[0-9]{8,12})+", text)
        try:
            given = [parse_wagon_number(part) for part in (re.findall("[0-9]+", text) if several else [text])]
        except ValueError as error:
            raise row.error(str(error), key) from None
        if len(given) == count:
            numbers = given
        elif len(given) == 1:
            numbers[-1 if key == "last_wagon" else 0] = given[0]
        else:
            raise row.error(f"{len(given)} wagon numbers in a row that stands for {count}", key)
    return numbers


def _axles(row: Row, count: int) -> list[int | None]:
    """In a cut's row the figure is the total, unless it is too small to be one."""
    axles = row.optional_integer("axles")
    if axles is None or count == 1 or (axles < 4 * count and axles in (2, 4)):
        return [axles] * count
    pairs, odd = divmod(axles, 2)
    if odd or pairs < count:
        raise row.error(f"{count} wagons cannot have {axles} axles", "axles")
    return [2 * (pairs // count + (index < pairs % count)) for index in range(count)]


def _marks(row: Row, assembly: Assembly) -> frozenset[Mark]:
    marks = {mark for mark in Mark if row.flag(mark.value)}
    for key in ("marks", "notes"):
        text = row.text(key)
        # Beside a column of marks, notes are free text. Without one, they are where marks would be written.
        if key == "notes" and text and row.table.has("marks") and not hints_at_mark(text):
            assembly.remark(row.line, f"the note {quoted(text)} is not taken as a mark")
            continue
        try:
            marks |= parse_marks(text)
        except ValueError as error:
            raise row.error(str(error), key) from None
    return frozenset(marks)


def _look_for_stray_marks(table: Table, assembly: Assembly) -> None:
    advice = 'write it in the column "marks" of its wagon, or reword it'
    for line, heading, text in table.unread:
        if hints_at_mark(text) or (hints_at_mark(heading) and text.strip("0-–— ")):
            cause = f"{quoted(text)} looks like a mark, in a column that is not read; {advice}"
            assembly.errors.append(RowError(table.name, line, cause, heading))
    for line, text in table.asides:
        is_total = any(line == total_line for total_line, _ in table.totals)
        if hints_at_mark(text) and not is_total:
            assembly.errors.append(RowError(table.name, line, f"{quoted(text)} looks like a mark; {advice}"))
        elif not is_total or hints_at_mark(text):
            assembly.remark(line, f"{quoted(text)} is not read")
    for title in table.titles:
        if hints_at_mark(re.sub("[0-9]", " ", title)):
            assembly.notices.append(f"The title {quoted(title)} speaks of special wagons; check that they are marked.")
    for heading in dict.fromkeys(heading for _, heading, _ in table.unread):
        assembly.notices.append(f"The column {quoted(heading) if heading else 'with no heading'} is not read.")


def _check_total(table: Table, assembly: Assembly) -> None:
    """Only one total below the last row is surely that of the whole train."""
    key = next(key for key in _WEIGHTS if table.has(key))
    if len(table.totals) != 1 or table.totals[0][0] < table.row_numbers[-1] or key == "load_t":
        return
    line, cells = table.totals[0]
    total = replace(table, row_numbers=[line], cells={key: [cells[key]]})
    try:
        stated_t = Row(total, 0).optional_number(key)
    except RowError:
        return
    if stated_t is not None and abs(stated_t - assembly.mass_t) > _TOTAL_TOLERANCE_T:
        assembly.remark(line, f"the total is {stated_t:g} t, but the wagons add up to {assembly.mass_t:.1f} t")
