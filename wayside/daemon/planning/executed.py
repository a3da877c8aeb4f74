"""Reports each executed humping, once its last cut has rolled out."""

from collections.abc import Iterable, Iterator

from journal.records import Notice, Severity
from wayside.hump.controller import HumpController
from wayside.hump.programme import Programme
from wayside.hump.records.report import executed_humping
from wayside.interface import Event

_LONGEST_ROLL_S = 300.0


class ExecutedHumpings:
    def __init__(self) -> None:
        self._rolling_out: list[tuple[float, Programme]] = []

    def tick(self, now_s: float, hump: HumpController | None, events: Iterable[Event]) -> Iterator[Notice]:
        humping = hump and (hump.humping or hump.previous)
        if humping and any(event.code == "train-humped" for event in events):
            self._rolling_out.append((now_s + _LONGEST_ROLL_S, humping.programme))
        while self._rolling_out:
            due_s, programme = self._rolling_out[0]
            if now_s < due_s and any(cut.state == "rolling" for cut in programme.cuts):
                return
            del self._rolling_out[0]
            deviating = sum(bool(cut.deviations) for cut in programme.cuts)
            text = f"Train {programme.train.name} is sorted: {len(programme.cuts)} cuts, {deviating} with deviations"
            severity = Severity.WARNING if deviating else Severity.INFO
            yield Notice("humping-executed", text, severity, details=executed_humping(programme))
