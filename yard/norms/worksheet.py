"""A calculation set out so that an engineer can check it: the answer, the formula, and where each input came from."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from files.quoting import printable
from yard.norms.inputs import Inputs, Quantity

Given = Mapping[str, Any]
_WIDTH = 110


@dataclass(frozen=True, slots=True)
class Entry:
    name: str
    symbol: str
    value: float
    unit: str
    meaning: str
    source: str


@dataclass(slots=True)
class Worksheet:
    answer: str
    formula: Sequence[str]
    results: dict[str, Any]
    inputs: list[Entry] = field(default_factory=list)
    working: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    passed: bool = True
    """False only where something that exists, a site or a hump, was checked and failed."""

    def enter(self, name: str, value: float, quantity: Quantity, source: str) -> None:
        self.inputs.append(Entry(name, quantity.symbol, value, quantity.unit, quantity.meaning, source))

    def enter_all(self, case: Inputs, given: Given, from_yard: Given | None = None, skip: Sequence[str] = ()) -> None:
        for name, quantity in case.quantities().items():
            if getattr(case, name) is not None and (name in given or name not in skip):
                assumed = "default" if quantity.confirmed else "default, unconfirmed"
                source = "given" if name in given else "yard" if name in (from_yard or {}) else assumed
                self.enter(name, getattr(case, name), quantity, source)

    def as_json(self) -> dict[str, Any]:
        about = {"answer": self.answer, "formula": list(self.formula), "notes": self.notes}
        return {**self.results, **about, "inputs": [asdict(entry) for entry in self.inputs]}

    def as_text(self) -> str:
        inputs = [
            (e.symbol, f"{e.value:.6g} {e.unit}", e.meaning, f"--{e.name.replace('_', '-')}", e.source)
            for e in self.inputs
        ]
        notes = [line for note in self.notes for line in textwrap.wrap(printable(note), _WIDTH, subsequent_indent="  ")]
        parts = [textwrap.fill(printable(self.answer), _WIDTH)]
        for title, lines in (
            ("Formula", self.formula),
            ("Inputs", aligned(inputs)),
            ("Working", self.working),
            ("Notes", notes),
        ):
            if lines:
                parts.append("\n".join([title, *(f"  {line}".rstrip() for line in lines)]))
        return "\n\n".join(parts)


def aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True) if w).rstrip() for row in cells]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
