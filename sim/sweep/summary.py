"""Gathers a sweep's trials into a table of failure modes and their effects."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sim.catalogue.rows import ROWS
from sim.findings import Violation, written
from sim.run.outcome import violation_json
from sim.sweep.plan import Sweep, Trial
from sim.sweep.trial import STUCK, Result
from sim.sweep.trunk import Trunk
from sim.sweep.works import STAGES

GRADES = ("unsafe", "stuck", "unnoticed", "unavoidable harm", "safe", "no effect")
"""Worst first."""


class Line(NamedTuple):
    """One row of the catalogue, by its worst trial."""

    row: str
    trials: int
    struck: int
    grade: str
    shown_by: str
    soonest_s: float | None
    latest_s: float | None
    reaction: str
    worst: str
    command: str


def grade_of(result: Result) -> str:
    facts = (result.unsafe, result.stuck, result.unnoticed, result.unavoidable, result.struck, True)
    return next(grade for grade, holds in zip(GRADES, facts, strict=True) if holds)


def describe(result: Result) -> str:
    if found := result.unsafe or result.stuck or result.unavoidable:
        return f"{written(found[0].check)}: {found[0].text}"
    if result.unnoticed:
        return "no alarm came"
    if result.struck:
        return f"the work was finished, {result.lost_s:.0f} s later" if result.lost_s > 5 else "the work was finished"
    return "it lay hidden through the stage" if result.done else "there was nothing for it to strike, or it was refused"


class Summary:
    def __init__(self, sweep: Sweep, trunks: Sequence[Trunk]) -> None:
        self.sweep, self.trunks = sweep, trunks
        self.results: list[Result] = []

    @property
    def cpu_s(self) -> float:
        return sum(trunk.cpu_s for trunk in self.trunks) + sum(result.cpu_s for result in self.results)

    def _with_trunks(self) -> Iterator[Result]:
        """Work that goes wrong with no failure at all stands as a trial with no rows."""
        for trunk in self.trunks:
            if found := trunk.outcome.violations:
                unsafe, stuck = (tuple(each for each in found if (each.check in STUCK) is way) for way in (False, True))
                yield Result(Trial(trunk.work, STAGES[trunk.work][0].name, ()), struck=True, unsafe=unsafe, stuck=stuck)
        yield from self.results

    def lines(self) -> list[Line]:
        ordered = sorted(
            self._with_trunks(), key=lambda each: (each.trial.row, GRADES.index(grade_of(each)), each.trial)
        )
        lines = [self._line(list(group)) for _, group in groupby(ordered, lambda each: each.trial.row)]
        return sorted(lines, key=lambda line: GRADES.index(line.grade))

    def _line(self, results: list[Result]) -> Line:
        worst, delays_s = results[0], [each.alarm_after_s for each in results if each.alarm_after_s is not None]
        codes = dict.fromkeys(each.alarm.code for each in results if each.alarm)
        unseen = next((ROWS[row].unseen for row in worst.trial.rows if ROWS[row].unseen), "")
        return Line(
            worst.trial.row or "no failure",
            len(results),
            sum(each.struck for each in results),
            grade_of(worst),
            ", ".join(list(codes)[:3]) or (unseen and f"nothing: {unseen}"),
            min(delays_s, default=None),
            max(delays_s, default=None),
            next((each.reaction for each in results if each.reaction), ""),
            describe(worst),
            self.sweep.command(worst.trial),
        )

    def as_json(self) -> dict[str, Any]:
        results = list(self._with_trunks())
        return {
            "trials": len(self.results),
            "struck": sum(result.struck for result in self.results),
            "cpu_s": round(self.cpu_s, 1),
            "unsafe": [self._entry(each, each.unsafe) for each in results if each.unsafe],
            "unnoticed": [self._entry(each, ()) for each in results if each.unnoticed],
            "stuck": [self._entry(each, each.stuck) for each in results if each.stuck],
            "unavoidable": [self._entry(each, each.unavoidable) for each in results if each.unavoidable],
            "rows": [line._asdict() for line in self.lines()],
        }

    def _entry(self, result: Result, found: Sequence[Violation]) -> dict[str, Any]:
        return {
            "id": result.trial.id,
            "done": list(result.done),
            "found": [violation_json(each) for each in found],
            "command": self.sweep.command(result.trial),
        }

    @property
    def passed(self) -> bool:
        return not any(each.unsafe or each.stuck or each.unnoticed for each in self._with_trunks())

    def headline(self) -> str:
        counts = self.as_json()
        return (
            f"{counts['trials']} trials, of which {counts['struck']} had an effect: {len(counts['unsafe'])} unsafe, "
            f"{len(counts['unnoticed'])} unnoticed, {len(counts['stuck'])} stuck. {self.cpu_s:.0f} s of processor time."
        )
