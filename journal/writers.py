"""Two ways to write: a thread that never makes control wait, and plain calls for the simulator."""

import shutil
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path

from files.errors import InputError
from journal.chain import Anchor
from journal.records import Record, Sink, Stream
from journal.store import Store

COMMIT_EVERY_S = 0.3
SLOW_AFTER_S = 2.0
QUEUE_LIMIT = 30_000
EVENT_RESERVE = 5_000
"""Room beyond the limit that only events may take, so commands and alarms are the last to be dropped."""
LOW_SPACE_BYTES = 1_000_000_000
_SPACE_CHECK_EVERY_S = 30.0


class DiskTrouble(StrEnum):
    SLOW = "journal-slow"
    FAILING = "journal-failing"
    LOW_SPACE = "journal-low-space"


class BackgroundWriter:
    """`write` and `confirm` return at once, whatever the disk does."""

    def __init__(self, store: Store, queue_limit: int = QUEUE_LIMIT) -> None:
        self.dropped: Counter[str] = Counter()
        """Records lost to a full queue, by stream."""
        self._store = store
        self.head: Anchor = store.head
        self._queue_limit = queue_limit
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._queue: list[Record] = []
        self._waiting: list[Future[bool]] = []
        self._in_hand = 0
        self._gap: tuple[float, float, int] | None = None
        self._busy_since_s: float | None = None
        self._failure = ""
        self._free_bytes = LOW_SPACE_BYTES
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    def write(self, record: Record) -> None:
        limit = self._queue_limit + (EVENT_RESERVE if record.stream is Stream.EVENT else 0)
        with self._lock:
            if len(self._queue) + self._in_hand < limit:
                self._queue.append(record)
                return
            self.dropped[record.stream.value] += 1
            from_s, _, count = self._gap or (record.time_s, 0.0, 0)
            self._gap = (from_s, record.time_s, count + 1)

    def confirm(self) -> Future[bool]:
        """Becomes true once every event written so far is on the disk, and false if the disk refuses."""
        future: Future[bool] = Future()
        future.set_running_or_notify_cancel()
        with self._lock:
            if len(self._queue) + self._in_hand + len(self._waiting) >= self._queue_limit + EVENT_RESERVE:
                future.set_result(False)
            else:
                self._waiting.append(future)
        self._wake.set()
        return future

    @property
    def backlog(self) -> int:
        return len(self._queue) + self._in_hand

    def troubles(self) -> dict[DiskTrouble, str]:
        """What is wrong now, each with its detail."""
        troubles = {}
        since_s = self._busy_since_s
        if self._failure:
            troubles[DiskTrouble.FAILING] = f"the journal cannot be written: {self._failure}"
        if since_s is not None and time.monotonic() - since_s > SLOW_AFTER_S:
            troubles[DiskTrouble.SLOW] = f"a write to the journal has taken over {SLOW_AFTER_S:.0f} s"
        if self._free_bytes < LOW_SPACE_BYTES:
            troubles[DiskTrouble.LOW_SPACE] = f"under {LOW_SPACE_BYTES // 1_000_000} MB are free on the journal's disk"
        return troubles

    def close(self, timeout_s: float = 5.0) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(timeout_s)

    def _run(self) -> None:
        space_due_s = 0.0
        while True:
            self._wake.wait(COMMIT_EVERY_S)
            self._wake.clear()
            last_round = self._closing
            self._busy_since_s = time.monotonic()
            self._commit()
            if time.monotonic() >= space_due_s:
                space_due_s = time.monotonic() + _SPACE_CHECK_EVERY_S
                self._measure_space()
            self._busy_since_s = None
            if last_round:
                self._store.close()
                return

    def _commit(self) -> None:
        with self._lock:
            batch, waiting, self._queue, self._waiting = self._queue, self._waiting, [], []
            if self._gap is not None and not self._failure:
                (from_s, to_s, count), self._gap = self._gap, None
                batch.append(Record(to_s, Stream.EVENT, "journal", "gap", {"from_s": from_s, "records": count}))
            self._in_hand = len(batch)
        # While the disk refuses, try it with a little, and do not pack the whole backlog at every attempt.
        written = 0
        try:
            for part in (batch[:100], batch[100:]) if self._failure else (batch,):
                if part:
                    self._store.append(part)
                    written += len(part)
            self._failure, self.head = "", self._store.head
        except (sqlite3.Error, InputError, OSError) as error:
            self._failure = str(error)
        with self._lock:
            self._queue[:0] = batch[written:]
            self._in_hand = 0
        for future in waiting:
            future.set_result(not self._failure)

    def _measure_space(self) -> None:
        try:
            self._free_bytes = shutil.disk_usage(self._store.path.parent).free
        except OSError:
            self._free_bytes = 0


class _BatchWriter:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._batch: list[Record] = []

    def write(self, record: Record) -> None:
        if self._batch and record.time_s - self._batch[0].time_s >= 10.0:
            self.commit()
        self._batch.append(record)

    def commit(self) -> None:
        batch, self._batch = self._batch, []
        self._store.append(batch)


@contextmanager
def new_journal(path: Path) -> Iterator[Sink]:
    """Writes a journal in one go, for a simulated run. It takes the place of `path` only when it is complete."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if Path(f"{path}-wal").exists():
        raise InputError(f"{path}: this journal is in use, or its daemon was killed; choose another name")
    scratch = path.with_name(f".{path.name}.{time.time_ns()}")
    store = Store(scratch, retention_days=float("inf"), durable=False)
    try:
        try:
            writer = _BatchWriter(store)
            yield writer
            writer.commit()
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be written: {error}") from error
        finally:
            store.close()
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
