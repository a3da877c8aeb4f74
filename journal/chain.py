"""The layout of the file, and the hash chain over its blocks."""

import hashlib
import sqlite3
from pathlib import Path
from typing import NamedTuple

from files.errors import InputError

JOURNAL_VERSION = 1
APPLICATION_ID = int.from_bytes(b"MALS")
FIRST_LINK = bytes(32)
PRUNED = "pruned"
"""The stream of the blocks that retention leaves behind. Each holds the anchor of the last block removed."""

SCHEMA = (
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY, minute INTEGER, stream TEXT NOT NULL, body BLOB NOT NULL,"
    " link BLOB NOT NULL)",
    # Only the block that opens a segment has a minute.
    "CREATE INDEX segments ON blocks (minute) WHERE minute IS NOT NULL",
    "CREATE TABLE head (id INTEGER NOT NULL, link BLOB NOT NULL)",
)


class Anchor(NamedTuple):
    """A block's number and link. It vouches for that block and for all before it."""

    id: int
    link: bytes

    def __str__(self) -> str:
        return f"{self.id}:{self.link.hex()}"

    @classmethod
    def parse(cls, text: str) -> "Anchor":
        number, _, digits = text.strip().partition(":")
        if not (number.isdecimal() and len(digits) == 2 * len(FIRST_LINK)):
            raise ValueError("an anchor is a block number, a colon and 64 hexadecimal digits")
        return cls(int(number), bytes.fromhex(digits))

    def next(self, minute: int | None, stream: str, body: bytes) -> "Anchor":
        heading = f"{self.id + 1} {minute!r} {stream!r}\n".encode()
        return Anchor(self.id + 1, hashlib.sha256(self.link + heading + body).digest())


START = Anchor(0, FIRST_LINK)


def check_format(database: sqlite3.Connection, path: Path) -> None:
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID:
        raise InputError(f"{path}: this SQLite file is not a mals journal")
    if version > JOURNAL_VERSION:
        raise InputError(f"{path}: journal version {version} is newer than this mals reads ({JOURNAL_VERSION})")


def open_for_reading(path: Path) -> sqlite3.Connection:
    """Raises sqlite3.DatabaseError for a damaged journal, and InputError for what is no journal at all."""
    if not path.is_file():
        raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}")
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty")
    # SQLite alone opens the file: closing another descriptor of it would drop this process's locks.
    database = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, check_same_thread=False)
    database.text_factory = lambda raw: raw.decode(errors="replace")
    try:
        check_format(database, path)
    except (sqlite3.DatabaseError, InputError) as error:
        database.close()
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
            raise InputError(f"{path}: this is not a mals journal, which is an SQLite file") from error
        if isinstance(error, sqlite3.OperationalError):
            raise InputError(f"{path}: cannot be opened: {error}") from error
        raise
    return database
