"""Feeds a journal's inputs to a new onboard computer, and finds the first decision that differs."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from files.documents import explain, validate
from files.errors import InputError
from journal.packing import plain
from journal.reader import Reader
from journal.records import Record, Stream
from onboard.computer import OnboardComputer
from onboard.daemon.recorder import Setup, decision_of, source_of
from onboard.interface import Inputs
from yard.checks.whole import check_yard
from yard.graph import Graph
from yard.model import Yard

_INPUTS = TypeAdapter(Inputs)
_SETUP = TypeAdapter(Setup)


@dataclass(frozen=True, slots=True)
class Difference:
    source: str
    time_s: float
    tick: int
    recorded: dict[str, Any]
    replayed: dict[str, Any]
    """Both hold only the parts of the decision that differ."""
    recorded_by: str
    """The version of mals."""


@dataclass(slots=True)
class Replay:
    runs: int = 0
    decisions: int = 0
    skipped: int = 0
    """Ticks after a gap, or whose run's start is not in the journal or the period."""
    difference: Difference | None = None


@dataclass(slots=True)
class _Run:
    computer: OnboardComputer
    recorded_by: str
    ticks: int = 0
    order: dict[str, Any] | None = None


def replay(path: Path, address: int | None = None, from_s: float = -math.inf, to_s: float = math.inf) -> Replay:
    """Every run of every locomotive that starts in the period, or those of the one with this address."""
    result, runs = Replay(), dict[str, _Run]()
    with Reader(path) as reader:
        for record in reader.records(from_s, to_s, (Stream.DETAIL,)):
            if address is not None and record.source != source_of(address):
                continue
            try:
                _follow(record, runs, result, str(path))
            except ValidationError as error:
                raise InputError(explain(error, f"{path}: {record.kind} at {record.time_s:.1f} s")) from None
            if result.difference is not None:
                break
    if not result.decisions:
        whose = "an onboard computer" if address is None else source_of(address)
        raise InputError(f"{path}: it holds no run of {whose} from its start; use the locomotive's own journal")
    return result


def _follow(record: Record, runs: dict[str, _Run], result: Replay, name: str) -> None:
    data, run = record.data, runs.get(record.source)
    if record.kind == "setup":
        yard = validate(data.get("yard"), name, Yard)
        check_yard(yard, name)
        runs[record.source] = _Run(_SETUP.validate_python(data.get("setup")).computer(Graph(yard)), data.get("mals"))
        result.runs += 1
    elif record.kind == "order" and run is not None:
        run.order = data
    elif record.kind == "tick":
        if run is None or data.get("tick") != run.ticks + 1 or (data.get("order") and run.order is None):
            runs.pop(record.source, None)
            result.skipped += 1
            return
        inputs = _INPUTS.validate_python(data | {"order": run.order if data.get("order") else None})
        run.ticks, run.order = run.ticks + 1, None
        decision = plain(decision_of(run.computer.tick(inputs)))
        result.decisions += 1
        if replayed := {key: value for key, value in decision.items() if data.get(key) != value}:
            recorded = {key: data.get(key) for key in replayed}
            result.difference = Difference(record.source, record.time_s, run.ticks, recorded, replayed, run.recorded_by)
