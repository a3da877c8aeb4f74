"""Logs as JSON Lines on standard error, written by a thread so that a blocked pipe cannot hold up control."""

import json
import logging
import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from journal.records import Commanded, Notice, Severity

_QUEUE_LIMIT = 2_000
_LEVELS = {Severity.INFO: logging.INFO, Severity.WARNING: logging.WARNING, Severity.ALARM: logging.ERROR}
_logger = logging.getLogger("mals")


def log_notice(notice: Notice) -> None:
    fields = {"code": notice.code} | ({} if notice.locomotive is None else {"locomotive": notice.locomotive})
    _logger.log(_LEVELS[notice.severity], "%s", notice.text, extra={"fields": fields})


def log_command(command: Commanded) -> None:
    fields = {"code": "command", "user": command.user, "command": command.name, "accepted": command.accepted}
    reason = f": {command.reason}" if command.reason else ""
    _logger.info("%s gave the command %s%s", command.user, command.name, reason, extra={"fields": fields})


class JsonLines(logging.Handler):
    def __init__(self, source: str) -> None:
        super().__init__()
        self.dropped = 0
        self._source = source
        self._lines: queue.Queue[str] = queue.Queue(_QUEUE_LIMIT)
        threading.Thread(target=self._print, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "source": self._source,
            "message": record.getMessage(),
            **getattr(record, "fields", {"logger": record.name}),
        }
        if record.exc_info:
            line["traceback"] = logging.Formatter().formatException(record.exc_info)
        try:
            self._lines.put_nowait(json.dumps(line, ensure_ascii=False))
        except queue.Full:
            self.dropped += 1

    def flush(self) -> None:
        deadline_s = time.monotonic() + 0.5
        while self._lines.unfinished_tasks and time.monotonic() < deadline_s:
            time.sleep(0.01)

    def _print(self) -> None:
        while True:
            line = self._lines.get()
            with suppress(OSError, ValueError):
                sys.stderr.write(line + "\n")
                sys.stderr.flush()
            self._lines.task_done()


@contextmanager
def json_logging(source: str) -> Iterator[JsonLines]:
    handler, root = JsonLines(source), logging.getLogger()
    root.addHandler(handler)
    _logger.setLevel(logging.INFO)
    # It would repeat every failed attempt; the daemons report a silent device once, with the cause.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    try:
        yield handler
    finally:
        handler.flush()
        root.removeHandler(handler)
