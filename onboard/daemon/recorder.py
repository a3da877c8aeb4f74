"""Journals an onboard computer's inputs and decisions, in a form that `replay` can feed back."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from journal.packing import fields_of
from journal.records import Commanded, Motion, Notice, Record, Severity, Sink, Stream, word_for
from link.telegrams.model import Report
from onboard.computer import OnboardComputer
from onboard.events import Alert
from onboard.interface import Inputs, Outputs, Status
from onboard.protection.findings import NO_FINDINGS, Findings
from onboard.settings import OnboardSettings
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType

_SEVERITIES = {Alert.WARNING: Severity.WARNING, Alert.ALARM: Severity.ALARM}


@dataclass(frozen=True, slots=True)
class Setup:
    """Everything but the yard that a computer is built from."""

    yard_check: int
    locomotive: LocomotiveType
    settings: OnboardSettings
    boot_id: int
    findings: Findings = NO_FINDINGS

    def computer(self, graph: Graph) -> OnboardComputer:
        return OnboardComputer(graph, self.yard_check, self.locomotive, self.settings, self.boot_id, self.findings)


def source_of(address: int) -> str:
    return f"locomotive {address}"


def decision_of(outputs: Outputs) -> dict[str, Any]:
    """What a replay must reproduce. Speeds are rounded, as the last digit may differ between processors."""
    status = outputs.status
    return fields_of(outputs.actuation) | {
        "events": [event.code for event in outputs.events],
        "mode": status.mode,
        "phase": status.phase,
        "rung": status.rung,
        "stop_reason": status.stop_reason,
        "target_mps": round(status.target_mps, 2),
        "permitted_mps": round(status.permitted_mps, 2),
    }


class OnboardRecorder:
    """Make one with each computer, and show it every tick from the first."""

    def __init__(self, sink: Sink, address: int, graph: Graph, setup: Setup, time_s: float) -> None:
        self._sink, self._address, self._graph = sink, address, graph
        self._source = source_of(address)
        self._ticks = 0
        self._second: int | None = None
        self._detail(time_s, "setup", {"mals": version("mals"), "yard": graph.yard, "setup": setup})

    def tick(self, time_s: float, inputs: Inputs, outputs: Outputs) -> None:
        # On its own, an order is stored as its difference from the last.
        if inputs.order is not None:
            self._detail(time_s, "order", inputs.order)
        self._ticks += 1
        own = {"order": inputs.order is not None, "tick": self._ticks}
        self._detail(time_s, "tick", fields_of(inputs) | own | decision_of(outputs))
        for event in outputs.events:
            severity = _SEVERITIES.get(event.rule.alert, Severity.INFO)
            self._sink.write(Notice(event.code.value, event.text, severity, self._address).record(time_s, self._source))
        if int(time_s) != self._second:
            self._second = int(time_s)
            self._sink.write(self._motion(outputs.status).record(time_s, self._source))

    def sent(self, time_s: float, report: Report) -> None:
        self._detail(time_s, "report", report)

    def pressed(self, time_s: float, user: str, button: str) -> None:
        command = Commanded(user, button, {"locomotive": self._address}, accepted=None)
        self._sink.write(command.record(time_s, self._source))

    def _detail(self, time_s: float, kind: str, data: object) -> None:
        self._sink.write(Record(time_s, Stream.DETAIL, self._source, kind, data))

    def _motion(self, status: Status) -> Motion:
        position = status.estimate.position
        return Motion(
            self._address,
            word_for(status.mode),
            word_for(status.phase),
            round(status.speed_mps, 2),
            round(status.target_mps, 2),
            round(status.permitted_mps, 2),
            None if position is None else self._graph.yard.elements[position.element].id,
            None if position is None else round(position.offset_m, 1),
            None if position is None else round(position.bound_m, 1),
            word_for(status.stop_reason),
        )
