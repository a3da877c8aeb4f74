"""Reads the consist message 02: a header phrase, then one phrase a wagon."""

import re
from collections.abc import Iterator

from files.errors import InputError
from files.quoting import quoted
from files.table import RowError
from yard.trains.assembly import Assembly, Declared
from yard.trains.destinations import Destinations
from yard.trains.marks import hints_at_mark, parse_marks
from yard.trains.model import Mark
from yard.trains.stock import USUAL_AXLES, parse_wagon_number

_START = re.compile(r"^[ \t]*\(:[ \t]*([0-9]{2,4})\b", re.M)
_END = ":)"
_HEADER_TRAIN, _HEADER_GROSS = 1, 11
_POSITION, _NUMBER, _LOAD, _STATION, _COVER, _HANDLING, _TARE, _NOTES = 0, 1, 3, 4, 8, 9, 13, 14
_CONTAINERS = 11
_GROSS_TOLERANCE = 0.03

# The meanings of these codes are not confirmed by a source, so each takes the stricter mark.
COVER_CODES = {
    "1": ("people", {Mark.NO_HUMP}),
    "2": ("an attendant", {Mark.CAREFUL}),
    "3": ("explosives", {Mark.DANGEROUS, Mark.NO_HUMP}),
    "4": ("toxic goods", {Mark.DANGEROUS}),
    "5": ("gas", {Mark.DANGEROUS}),
    "6": ("flammable or corrosive goods", {Mark.DANGEROUS}),
    "8": ("other dangerous goods", {Mark.DANGEROUS}),
    "9": ("special handling", {Mark.CAREFUL}),
}
HANDLING_CODES = {
    "1": ("livestock", {Mark.CAREFUL}),
    "3": ("out of gauge", {Mark.NO_HUMP}),
    "5": ("long wheelbase", {Mark.CAREFUL}),
    "7": ("not to be humped", {Mark.NO_HUMP}),
}


def is_message(text: str) -> bool:
    return _START.search(text[:2000]) is not None


def read_consist(text: str, destinations: Destinations | None, assembly: Assembly) -> str:
    """Adds the wagons to the assembly in the order listed, and returns the train's number."""
    name = assembly.name
    start = _START.search(text)
    assert start is not None
    first_line = text.count("\n", 0, start.end()) + 1
    if int(start[1]) != 2:
        raise RowError(name, first_line, f"this is message {start[1]}; a consist is message 02")
    if destinations is None:
        raise InputError(f"{name}: message 02 names stations, not tracks; give a table of them with --destinations")
    body, ended, rest = text[start.end() :].partition(_END)
    if "(:" in body or "(:" in rest:
        raise InputError(f"{name}: the file holds more than one message; keep one train in a file")
    phrases = list(_phrases(body, first_line))
    if len(phrases) < 2:
        raise InputError(f"{name}: the message has no wagons; each needs a line of its own")
    (_, header), *wagons = phrases
    if len(header) <= _HEADER_TRAIN or re.fullmatch("[0-9]{8}", header[_HEADER_TRAIN]):
        raise RowError(name, first_line, "the header phrase lacks the station and the train's number")
    if any(re.fullmatch("[0-9]{8}", field) for field in header):
        raise RowError(name, first_line, "a wagon stands in the header phrase; each needs a line of its own")
    if not ended:
        if len(wagons[-1][1]) <= _HANDLING:
            raise RowError(name, wagons[-1][0], f'the message breaks off here, without its end mark "{_END}"')
        assembly.notices.append(f'The message lacks its end mark "{_END}"; check that no wagon is missing.')
    for position, (line, fields) in enumerate(wagons, start=1):
        try:
            _add_wagon(line, position, fields, destinations, assembly)
        except RowError as error:
            assembly.errors.append(error)
    _check_gross(header, assembly)
    assembly.notices.append("The wagon listed first is taken to go over the crest first.")
    return header[_HEADER_TRAIN]


def _phrases(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(body.split("\n"), start=first_line):
        for phrase in text.split(":"):
            if fields := phrase.split():
                yield line, fields


def _add_wagon(line: int, position: int, fields: list[str], destinations: Destinations, assembly: Assembly) -> None:
    try:
        _check_layout(fields, position)
        tare_t = _whole(fields[_TARE], "tare") if len(fields) > _TARE else 0
        declared = Declared(
            number=parse_wagon_number(fields[_NUMBER]),
            load_t=_whole(fields[_LOAD], "load"),
            tare_t=tare_t or None,
            axles=_axles(fields[_NUMBER], tare_t),
            marks=_marks(line, fields, assembly),
        )
        track = destinations.track_for(fields[_STATION])
    except ValueError as error:
        raise RowError(assembly.name, line, str(error)) from None
    assembly.add(line, None, track, declared)


def _check_layout(fields: list[str], position: int) -> None:
    """Fields are known by their place alone, so one left out would shift a mark into a field that is not read."""
    if len(fields) <= _STATION:
        raise ValueError("a wagon phrase needs at least position, number, bearings, load and destination")
    if _whole(fields[_POSITION], "position") % 100 != position % 100:
        raise ValueError(
            f"position {quoted(fields[_POSITION])} where {position} is due; a wagon is missing or misplaced"
        )
    if not re.fullmatch("[0-9]{5,6}", fields[_STATION]):
        raise ValueError(f"the destination {quoted(fields[_STATION])} is not a station code of 5 or 6 digits")
    containers = next((place for place, field in enumerate(fields[:_NOTES]) if "/" in field), _CONTAINERS)
    if containers != _CONTAINERS or any(len(field) > 1 for field in fields[_COVER - 1 : _HANDLING + 1]):
        raise ValueError("the special marks are not fields 8 to 10, one digit each; a field is missing or extra")
    if any(re.fullmatch("[0-9]{8}", field) for field in fields[_NOTES:]):
        raise ValueError("two wagons stand in one phrase; each needs a line of its own")


def _whole(field: str, meaning: str) -> int:
    if not re.fullmatch("[0-9]{1,4}", field):
        raise ValueError(f"the {meaning} {quoted(field)} is not a whole number of up to 4 digits")
    return int(field)


def _axles(number: str, tare_t: int) -> int:
    """The message has no axle count, but only an eight-axle tank wagon has a tare near 50 t."""
    return 8 if number.startswith("7") and tare_t >= 45 else USUAL_AXLES


def _marks(line: int, fields: list[str], assembly: Assembly) -> frozenset[Mark]:
    marks: set[Mark] = set()
    for place, label, codes in ((_COVER, "cover code", COVER_CODES), (_HANDLING, "third special mark", HANDLING_CODES)):
        code = fields[place] if len(fields) > place else "0"
        if code == "0":
            continue
        if code not in codes:
            raise ValueError(f"unknown {label} {quoted(code)}; known are 0, {', '.join(codes)}")
        meaning, meant = codes[code]
        marks |= meant
        assembly.remark(line, f"{label} {code} ({meaning}) is taken as {' and '.join(sorted(meant))}")
    note = " ".join(field for field in fields[_NOTES:] if field.strip("0"))
    if hints_at_mark(note):
        marks |= parse_marks(note)
    elif note:
        assembly.remark(line, f"the note {quoted(note)} is not taken as a mark")
    return frozenset(marks)


def _check_gross(header: list[str], assembly: Assembly) -> None:
    if len(header) > _HEADER_GROSS and re.fullmatch("[0-9]{4,5}", header[_HEADER_GROSS]):
        stated_t = int(header[_HEADER_GROSS])
        if stated_t and abs(stated_t - assembly.mass_t) > _GROSS_TOLERANCE * stated_t:
            assembly.notices.append(f"The header gives {stated_t} t, but the wagons add up to {assembly.mass_t:.0f} t.")
