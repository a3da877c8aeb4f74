"""Says which columns a table may have, and recognises their headings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# Letters that look alike in the two alphabets are typed for one another.
_LOOKALIKES = str.maketrans("аеёорсухі", "aeeopcyxi")
_NUMBER_SIGN = re.compile(r"№|#|\bn[°º]|\b(?:номер|ном|number|num|nr|no|n)\b(?!\s*hump)")
_NOT_A_WORD = re.compile(r"[^\w‰%°]+")

METRES = {"m": 1.0, "м": 1.0, "metres": 1.0, "meters": 1.0, "mm": 0.001, "мм": 0.001, "km": 1000.0, "км": 1000.0}
TONNES = dict.fromkeys(("t", "т", "тн", "тс", "тонн", "tonnes", "tons"), 1.0) | {"kg": 0.001, "кг": 0.001}
PERMILLE = dict.fromkeys(("‰", "permille", "per mille", "промилле", "o/oo", "0/00", "%o"), 1.0) | {"%": 10.0}


@dataclass(frozen=True, slots=True)
class Column:
    """A heading matches the key or an alias, whatever its case, spaces and punctuation.

    It may end in one of `units`, whose factor is then applied to the column's numbers. With `spans_rows`, a
    workbook's cell that is merged over several rows counts in each of them. A row whose cell, once folded, is one
    of `words` is data, even if it has no number and so looks like a signature.
    """

    key: str
    aliases: tuple[str, ...] = ()
    required: bool = False
    units: Mapping[str, float] = field(default_factory=dict)
    spans_rows: bool = False
    words: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Heading:
    column: Column
    index: int
    text: str
    factor: float


def fold(text: str) -> str:
    """The form in which two spellings of one word or heading are equal."""
    text = unicodedata.normalize("NFKC", text[:200]).casefold().replace("_", " ").lstrip("# ")
    return _NOT_A_WORD.sub("", _NUMBER_SIGN.sub("no", text)).translate(_LOOKALIKES)


class HeadingFinder:
    def __init__(self, columns: Sequence[Column]) -> None:
        self._known: dict[str, tuple[Column, float]] = {}
        names = [(column, name) for column in columns for name in (column.key, *column.aliases)]
        for column, name in names:
            self._known.setdefault(fold(name), (column, 1.0))
        for column, name in names:
            if any(name.endswith(f"_{unit}") for unit in column.units):
                name = name.rpartition("_")[0]
            for unit, factor in column.units.items():
                for joint in (" ", " in ", " в "):
                    self._known.setdefault(fold(name + joint + unit), (column, factor))

    def find(self, cells: Sequence[str]) -> list[Heading]:
        known = ((index, cell, self._known.get(fold(cell))) for index, cell in enumerate(cells) if cell)
        return [Heading(match[0], index, cell.strip(), match[1]) for index, cell, match in known if match]
