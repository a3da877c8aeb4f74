"""Checks that a journal is as it was written."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from journal.chain import PRUNED, SCHEMA, START, Anchor, open_for_reading


@dataclass(frozen=True, slots=True)
class Verdict:
    blocks: int = 0
    """How many were found sound."""
    head: Anchor | None = None
    pruned_blocks: int = 0
    fault: str = ""
    """The first sign of alteration. Empty if the journal is whole."""

    @property
    def whole(self) -> bool:
        return not self.fault


def verify(path: Path, anchor: Anchor | None = None) -> Verdict:
    """With an `anchor` that was noted elsewhere, even a chain that was rebuilt or cut short shows."""
    try:
        with closing(open_for_reading(path)) as database:
            database.execute("BEGIN")
            return _walk(database, anchor)
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        return Verdict(fault=f"the file is damaged: {error}")


def _walk(database: sqlite3.Connection, anchor: Anchor | None) -> Verdict:
    if {sql for (sql,) in database.execute("SELECT sql FROM sqlite_master")} != set(SCHEMA):
        return Verdict(fault="its tables are not those of a journal")
    start = at = _start(database)

    def altered(fault: str) -> Verdict:
        return Verdict(at.id - start.id, None, start.id, fault)

    for block, minute, stream, body, link in database.execute("SELECT * FROM blocks ORDER BY id"):
        if block != at.id + 1:
            return altered(f"block {at.id + 1} is missing" if block > at.id else f"block {block} was inserted")
        if not isinstance(body, bytes) or at.next(minute, stream, body).link != link:
            return altered(f"block {block} was changed")
        at = Anchor(block, link)
        if anchor is not None and anchor.id == block and anchor != at:
            return altered(f"block {block} does not match the anchor, so the chain was rebuilt")
    if database.execute("SELECT id, link FROM head").fetchall() != [tuple(at)]:
        return altered(f"the chain ends at block {at.id}, which is not its recorded head")
    if anchor is not None and anchor != start and not start.id < anchor.id <= at.id:
        return altered(f"the anchor's block {anchor.id} is not among blocks {start.id + 1} to {at.id}")
    # The chain does not cover the time index, and a false index would hide records from readers.
    if (finding := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
        return altered(f"the file is damaged: {' '.join(finding.split())}")
    return Verdict(at.id - start.id, at, start.id)


def _start(database: sqlite3.Connection) -> Anchor:
    """A chain may begin late only where its own last note of pruning says."""
    if database.execute("SELECT min(id) FROM blocks").fetchone()[0] in (None, 1):
        return START
    note = database.execute("SELECT body FROM blocks WHERE stream = ? ORDER BY id DESC LIMIT 1", (PRUNED,)).fetchone()
    try:
        return Anchor.parse(note[0].decode())
    except (TypeError, AttributeError, ValueError):
        return START
