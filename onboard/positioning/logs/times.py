"""Reads the time column of a log."""

import re
from datetime import UTC, datetime

from files.columns import Column
from files.quoting import quoted
from files.table import Row, Table

_SECONDS = {"s": 1.0, "с": 1.0, "ms": 0.001, "мс": 0.001}
TIME_COLUMNS = (
    Column("timestamp", ("datetime", "date time", "дата и время")),
    Column("t_s", ("t", "seconds"), units=_SECONDS),
    Column("time", ("время",), units=_SECONDS),
    Column("utc", ("utc time", "time utc", "gps time"), units=_SECONDS),
)
"""In order of preference, as a log may have several."""

_DAY_S = 86400.0
_MILLISECONDS_FROM = 1e11
_SHORTEST_STEP_S = 2e-4
_CLOCK = r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)"
_TIME_OF_DAY = re.compile(_CLOCK + "Z?")
_DAY_FIRST = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4}),?\s+" + _CLOCK)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})[T\s]+" + _CLOCK + r"(?:\s*(?:UTC|GMT|Z))?")


def time_key(table: Table) -> str | None:
    return next((column.key for column in TIME_COLUMNS if table.has(column.key)), None)


def seconds_in(table: Table, key: str) -> list[float | None]:
    """Numbers are seconds, or Unix milliseconds. A date and time with no zone is UTC. None for an empty cell."""
    if ":" not in next(filter(None, table.texts(key)), ""):
        return _numbers_s(table, key)
    seconds: list[float | None] = []
    last_s = None
    for index, text in enumerate(table.texts(key)):
        if not text:
            seconds.append(None)
            continue
        try:
            last_s = _moment_s(text, last_s)
        except (ValueError, OverflowError):
            ambiguous = "a date with slashes can be read either way round; " if "/" in text else ""
            cause = f"{quoted(text)} is not a time; {ambiguous}write it like 2024-01-31T09:12:49.4, or in seconds"
            raise Row(table, index).error(cause, key) from None
        seconds.append(last_s)
    return seconds


def _numbers_s(table: Table, key: str) -> list[float | None]:
    numbers = table.numbers(key)
    known = [number for number in numbers if number is not None]
    if known and known[0] < _DAY_S and 0 < known[-1] - known[0] < _SHORTEST_STEP_S * (len(known) - 1):
        raise Row(table, 0).error("these look like a spreadsheet's day numbers; format the column as a time", key)
    return [t / 1000 if t is not None and t > _MILLISECONDS_FROM else t for t in numbers]


def _moment_s(text: str, last_s: float | None) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        pass
    else:
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if match := _TIME_OF_DAY.fullmatch(text):
        moment_s = _clock_s(*match.groups())
        return moment_s if last_s is None else moment_s + round((last_s - moment_s) / _DAY_S) * _DAY_S
    if match := _DAY_FIRST.fullmatch(text):
        day, month, year = map(int, match.groups()[:3])
    elif match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups()[:3])
    else:
        raise ValueError(text)
    return datetime(year, month, day, tzinfo=UTC).timestamp() + _clock_s(*match.groups()[3:])


def _clock_s(hours: str, minutes: str, seconds: str) -> float:
    second = float(seconds.replace(",", "."))
    if int(hours) > 23 or int(minutes) > 59 or second >= 61:
        raise ValueError("not a time of day")
    return int(hours) * 3600 + int(minutes) * 60 + second
