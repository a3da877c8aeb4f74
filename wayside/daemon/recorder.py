"""Journals a wayside server's indications, telegrams, controls, commands and events."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from importlib.metadata import version
from operator import attrgetter
from typing import Any

from journal.records import Commanded, Motion, Notice, Record, Severity, Sink, Stream, word_for
from link.telegrams.model import Order, Report
from wayside.commands import AnyCommand, Reply
from wayside.equipment import Controls, Indications
from wayside.interface import Heard, Outputs
from yard.graph import Graph
from yard.store import yard_digest

SOURCE = "wayside"
_REPEAT_EVERY_S = 2.0
"""A telegram or a reading that says nothing new is recorded only this often, to show that it kept coming."""

_substance = attrgetter(
    *(f.name for f in fields(Indications) if f.name not in ("read_at_s", "head_wind_mps", "air_celsius"))
)


class WaysideRecorder:
    def __init__(self, sink: Sink, graph: Graph, time_s: float) -> None:
        self._sink, self._graph = sink, graph
        self._controls: Controls | None = None
        self._last: dict[tuple[str, str], tuple[float, object]] = {}
        self._view_second: int | None = None
        self._motion_seconds: dict[int, int] = {}
        site = {"mals": version("mals"), "yard": graph.yard.name, "yard_digest": yard_digest(graph.yard).hex()}
        sink.write(Notice("site", f"Yard {graph.yard.name}", details=site).record(time_s, SOURCE))

    def tick(
        self, time_s: float, indications: Indications | None, reports: Mapping[int, Heard], outputs: Outputs
    ) -> None:
        write = self._sink.write
        if indications is not None:
            self._if_new(time_s, SOURCE, "indications", indications, _substance(indications))
        for address, heard in reports.items():
            self._if_new(time_s, f"{SOURCE}/{address}", "report", heard.report, heard.report)
            if self._motion_seconds.get(address) != int(time_s):
                self._motion_seconds[address] = int(time_s)
                write(self._motion(address, heard.report).record(time_s, f"{SOURCE}/{address}"))
        if outputs.controls is not self._controls:
            self._controls = outputs.controls
            write(Record(time_s, Stream.DETAIL, SOURCE, "controls", outputs.controls))
        for event in outputs.events:
            if event.code in ("command", "command-refused"):
                continue  # `commanded` has recorded it in full.
            subject = event.params.get("address")
            severity = Severity.ALARM if event.alarm else Severity.INFO
            notice = Notice(
                event.code, event.text, severity, subject if isinstance(subject, int) else None, dict(event.params)
            )
            write(notice.record(time_s, SOURCE))

    def sent(self, time_s: float, address: int, order: Order) -> None:
        self._if_new(time_s, f"{SOURCE}/{address}", "order", order, order)

    def commanded(self, time_s: float, command: AnyCommand, reply: Reply) -> None:
        arguments = command.model_dump(mode="json", exclude={"kind", "user"})
        reason = "a repeat, answered as before" if reply.repeated else "" if reply.accepted else reply.text
        self._sink.write(
            Commanded(command.user, command.kind, arguments, reply.accepted, reason).record(time_s, SOURCE)
        )

    def view(self, time_s: float, view: Callable[[], Mapping[str, Any]]) -> None:
        """Call it every tick: it takes one view a second, for playback."""
        if int(time_s) != self._view_second:
            self._view_second = int(time_s)
            self._sink.write(Record(time_s, Stream.VIEW, SOURCE, "view", view()))

    def _if_new(self, time_s: float, source: str, kind: str, data: object, substance: object) -> None:
        last = self._last.get((source, kind))
        if last is None or not 0 <= time_s - last[0] < _REPEAT_EVERY_S or last[1] != substance:
            self._last[source, kind] = (time_s, substance)
            self._sink.write(Record(time_s, Stream.DETAIL, source, kind, data))

    def _motion(self, address: int, report: Report) -> Motion:
        elements, position = self._graph.yard.elements, report.position
        if position is not None and position.element >= len(elements):
            position = None
        return Motion(
            address,
            word_for(report.mode),
            word_for(report.phase),
            round(abs(report.speed_mps), 2),
            round(report.set_speed_mps, 2),
            round(report.permitted_mps, 2),
            None if position is None else elements[position.element].id,
            None if position is None else round(position.offset_m, 1),
            None if position is None else round(position.bound_m, 1),
            word_for(report.stop_reason),
        )
