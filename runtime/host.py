"""What a daemon has whichever core it runs: a journal, a log, a cycle, conditions and metrics."""

import fcntl
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric

from files.errors import InputError
from journal.records import Commanded, Notice, Record, Severity, Stream
from journal.store import Store
from journal.writers import BackgroundWriter
from runtime.cycle import Cycle
from runtime.health import Conditions, disk_conditions
from runtime.logs import JsonLines, json_logging, log_command, log_notice
from runtime.settings import JournalSettings
from runtime.systemd import tell_systemd_alive

ANCHOR_EVERY_S = 600.0


class Reading(NamedTuple):
    """One sample of a metric. A name that ends in `_total` is a counter."""

    name: str
    value: float
    labels: dict[str, str] | None = None


class Host:
    """It is the sink of the daemon's recorder, so each event reaches the journal and the log alike."""

    def __init__(self, source: str, writer: BackgroundWriter, log: JsonLines, period_s: float) -> None:
        self.source = source
        self.writer = writer
        self.conditions = Conditions()
        self.listeners: list[Callable[[Record], None]] = []
        """Called in the control cycle with every record but those of the detail stream."""
        self.inspectors: list[Callable[[], Iterable[Notice | Reading]]] = []
        """Asked at each review for more conditions and metrics."""
        self._log = log
        self._readings: tuple[Reading, ...] = ()
        self._registry = CollectorRegistry()
        self.cycle = Cycle(period_s, self._registry)
        ProcessCollector(registry=self._registry)
        self._registry.register(self)
        self._anchor_due_s = time.monotonic() + ANCHOR_EVERY_S

    def write(self, record: Record) -> None:
        self.writer.write(record)
        if isinstance(record.data, Notice):
            log_notice(record.data)
        elif isinstance(record.data, Commanded):
            log_command(record.data)
        if record.stream is not Stream.DETAIL:
            for listener in self.listeners:
                listener(record)

    def announce(self, notice: Notice) -> None:
        self.write(notice.record(time.time(), self.source))

    def review(self, conditions: Iterable[Notice], readings: Iterable[Reading]) -> None:
        """Takes what is wrong now and the daemon's own metrics. Call it about once a second."""
        tell_systemd_alive()
        found = [finding for inspect in self.inspectors for finding in inspect()]
        more = (finding for finding in found if isinstance(finding, Notice))
        for notice in self.conditions.update((*conditions, *more, *disk_conditions(self.writer))):
            self.announce(notice)
        self._readings = (
            *readings,
            *(finding for finding in found if isinstance(finding, Reading)),
            *(Reading("mals_journal_dropped_total", n, {"stream": s}) for s, n in self.writer.dropped.items()),
            Reading("mals_journal_backlog", self.writer.backlog),
            Reading("mals_log_dropped_total", self._log.dropped),
            *(
                Reading(
                    "mals_conditions", sum(c.severity is level for c in self.conditions.active), {"severity": level}
                )
                for level in (Severity.WARNING, Severity.ALARM)
            ),
        )
        if time.monotonic() >= self._anchor_due_s:
            self._anchor_due_s += ANCHOR_EVERY_S
            self.announce(self.anchor())

    def anchor(self) -> Notice:
        head = str(self.writer.head)
        return Notice("journal-anchor", f"The journal's anchor is {head}", details={"anchor": head})

    def collect(self) -> Iterable[Metric]:
        families: dict[str, Metric] = {}
        for name, value, labels in self._readings:
            family = name.removesuffix("_total")
            if family not in families:
                kind = "gauge" if family == name else "counter"
                families[family] = Metric(family, family.removeprefix("mals_").replace("_", " "), kind)
            families[family].add_sample(name, labels or {}, value)
        return families.values()

    def router(self, role: Callable[[], str]) -> APIRouter:
        router = APIRouter(tags=["operation"])

        @router.get("/health", responses={503: {"description": "The cycle has stopped, or an alarm is active"}})
        async def health() -> JSONResponse:
            """Whether the daemon can do its work. It needs no sign-in."""
            active = self.conditions.active
            well = self.cycle.running and not any(notice.severity is Severity.ALARM for notice in active)
            status = "failing" if not well else "degraded" if active else "ok"
            body = {"status": status, "role": role(), "conditions": sorted({notice.code for notice in active})}
            return JSONResponse(body, 200 if well else 503)

        @router.get("/metrics", response_class=Response)
        async def metrics() -> Response:
            """Prometheus metrics. They need no sign-in."""
            return Response(generate_latest(self._registry), media_type=CONTENT_TYPE_LATEST)

        return router


@contextmanager
def _sole_writer(path: Path) -> Iterator[None]:
    with Path(f"{path}.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another daemon is writing this journal") from None
        yield


@contextmanager
def hosting(source: str, settings: JournalSettings, period_s: float) -> Iterator[Host]:
    with _sole_writer(settings.file), json_logging(source) as log:
        writer = BackgroundWriter(Store(settings.file, settings.retention_days))
        host = Host(source, writer, log, period_s)
        host.announce(Notice("daemon-started", f"mals {version('mals')} started"))
        try:
            yield host
        except Exception as error:
            host.announce(Notice("daemon-failed", f"Stopped by an error: {error!r}", Severity.ALARM))
            if not isinstance(error, OSError):
                logging.getLogger("mals").exception("The daemon failed")
            raise
        else:
            host.announce(Notice("daemon-stopped", "Stopped on request"))
        finally:
            writer.close()
            log_notice(host.anchor())
