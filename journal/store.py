"""Appends records to a journal file, and removes those that retention lets go. Every call here waits for the disk."""

import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from files.errors import InputError
from journal.chain import APPLICATION_ID, JOURNAL_VERSION, PRUNED, SCHEMA, START, Anchor, check_format
from journal.packing import SEGMENT_LIMIT_BYTES, Packer
from journal.records import Record, Stream

DEFAULT_RETENTION_DAYS = 400
_PRUNED_AT_ONCE = 3
"""Segments removed for each new one. It is small so that a clock set years ahead cannot empty the journal."""


class Store:
    def __init__(self, path: Path, retention_days: float = DEFAULT_RETENTION_DAYS, durable: bool = True) -> None:
        self.path = path
        self._retention_minutes = retention_days * 24 * 60
        self.head = START
        self._durable, self._prepared = durable, False
        self._minute: int | None = None
        self._opening = False
        self._packers: dict[Stream, Packer] = {}
        try:
            self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened for writing: {error}") from error
        try:
            self._prepare()
        except InputError:
            self._database.close()
            raise
        except sqlite3.Error as error:
            # A daemon must be able to start on a full disk. Each `append` then tries again.
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                self._database.close()
                raise InputError(f"{path}: cannot be used as a journal: {error}") from error

    def _prepare(self) -> None:
        run = self._database.execute
        self._database.rollback()
        if run("SELECT count(*) FROM sqlite_master").fetchone() == (0,):
            run("BEGIN IMMEDIATE")
            for statement in SCHEMA:
                run(statement)
            run("INSERT INTO head VALUES (?, ?)", START)
            run(f"PRAGMA application_id = {APPLICATION_ID}")
            run(f"PRAGMA user_version = {JOURNAL_VERSION}")
            run("COMMIT")
        check_format(self._database, self.path)
        run("PRAGMA journal_mode = WAL")
        run(f"PRAGMA synchronous = {'FULL' if self._durable else 'OFF'}")
        run("PRAGMA journal_size_limit = 8000000")
        self.head, self._prepared = self._stored_head(), True

    def _stored_head(self) -> Anchor:
        row = self._database.execute("SELECT id, link FROM head").fetchone()
        if row is None or not isinstance(row[0], int) or not isinstance(row[1], bytes):
            raise InputError(f"{self.path}: the head of the chain is missing; move the file away to begin a new one")
        return Anchor(*row)

    def append(self, records: Iterable[Record]) -> None:
        """All of them or none. Raises sqlite3.Error if the disk refuses, and may then be called again."""
        if not self._prepared:
            self._prepare()
        head_before = self.head
        try:
            self._database.execute("BEGIN IMMEDIATE")
            if (stored := self._stored_head()) != self.head:
                self.head, self._minute = stored, None
            for record in records:
                self._add(record)
            self._flush()
            self._database.execute("UPDATE head SET id = ?, link = ?", self.head)
            self._database.execute("COMMIT")
        except BaseException:
            # The packers have moved on from what the file holds, so the next attempt opens a segment.
            self.head, self._minute, self._packers = head_before, None, {}
            with suppress(sqlite3.Error):
                self._database.execute("ROLLBACK")
            raise

    def _add(self, record: Record) -> None:
        minute = int(round(record.time_s, 3) // 60)
        packer = self._packers.get(record.stream)
        if minute != self._minute or (packer is not None and packer.unpacked_bytes > SEGMENT_LIMIT_BYTES // 4):
            self._flush()
            self._prune(minute)
            self._minute, self._opening, self._packers, packer = minute, True, {}, None
        if packer is None:
            packer = self._packers[record.stream] = Packer()
        try:
            packer.add(record)
        except (ValueError, TypeError) as error:
            packer.add(record._replace(kind="unwritable", data={"kind": record.kind, "cause": ascii(error)}))

    def _flush(self) -> None:
        for stream, packer in self._packers.items():
            if body := packer.take():
                self._insert(self._minute if self._opening else None, stream.value, body)
                self._opening = False

    def _insert(self, minute: int | None, stream: str, body: bytes) -> None:
        self.head = self.head.next(minute, stream, body)
        row = (self.head.id, minute, stream, body, self.head.link)
        self._database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", row)

    def _prune(self, now_minute: int) -> None:
        run = self._database.execute
        first_kept = None
        segments = run(
            "SELECT id, minute FROM blocks WHERE minute IS NOT NULL ORDER BY id LIMIT ?", (_PRUNED_AT_ONCE + 1,)
        )
        for count, (block, minute) in enumerate(segments):
            first_kept = block if count else None
            if not isinstance(minute, int) or minute + 1 > now_minute - self._retention_minutes:
                break
        segments.close()
        if first_kept is None:
            return
        if last_gone := run("SELECT id, CAST(link AS BLOB) FROM blocks WHERE id = ?", (first_kept - 1,)).fetchone():
            run("DELETE FROM blocks WHERE id < ?", (first_kept,))
            self._insert(None, PRUNED, str(Anchor(*last_gone)).encode())

    def close(self) -> None:
        """Leaves one self-contained file, unless somebody is reading it."""
        with suppress(sqlite3.Error):
            self._database.execute("PRAGMA busy_timeout = 0")
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()
