"""Numbers as people and spreadsheets write them: either decimal mark, grouped thousands, any minus sign."""

import math
import re
from collections.abc import Iterable

from files.quoting import quoted

_SIGNS = str.maketrans("−–—‐‑\xa0\u202f\u2009'’", "-----     ")
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ .,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def parse_number(text: str, decimal_marks: str = ".") -> float:
    """Raises ValueError with the cause. `decimal_marks`, those in use nearby, settle the likes of 1,234."""
    tidy = text.translate(_SIGNS).strip()
    if doubtful := _TWO_READINGS.fullmatch(tidy):
        mark = doubtful[1]
        if not decimal_marks:
            whole = tidy.replace(mark, "")
            raise ValueError(f"{quoted(text)} could be {whole} or a decimal; write {whole} or {tidy}0")
        tidy = tidy if mark in decimal_marks else tidy.replace(mark, "")
    elif grouped := _GROUPED.fullmatch(tidy):
        tidy = tidy.replace(grouped[1], "")
    if len(tidy) > 64 or not _PLAIN.fullmatch(tidy):
        raise ValueError(f"{quoted(text)} is not a number")
    value = float(tidy.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is too large")
    return value


def decimal_marks_in(cells: Iterable[str]) -> str:
    """The marks that these cells use as a decimal mark beyond doubt."""
    marks: set[str] = set()
    for cell in cells:
        tidy = cell.translate(_SIGNS)
        if len(tidy) > 64 or _TWO_READINGS.fullmatch(tidy):
            continue
        if grouped := _GROUPED.fullmatch(tidy):
            marks.update(grouped[2] or "")
        elif _PLAIN.fullmatch(tidy):
            marks.update(mark for mark in ".," if mark in tidy)
    return "".join(sorted(marks))
