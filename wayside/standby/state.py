"""What must outlive a server: its saved state, in a file with a checksum."""

import asyncio
import hashlib
import json
from pathlib import Path
from typing import Any, Literal

from files.disk import MEGABYTE
from files.documents import check_version, parse_json, read_json
from files.errors import InputError
from files.private import write_private
from files.text import read_text
from wayside.state.model import STATE_VERSION as SERVER_STATE_VERSION
from yard.model import Frozen

STATE_VERSION = 1
STATE_LIMIT_BYTES = 8 * MEGABYTE
_RETRY_S = 1.0


class State(Frozen):
    revision: int = 0
    """Grows with each change that must not be lost, and with each takeover. The field interface keeps the highest."""
    serial: int = 0
    """Grows with every save, mere progress included."""
    server: dict[str, Any] | None = None

    @property
    def order(self) -> tuple[int, int]:
        return self.revision, self.serial


class _StateFile(Frozen):
    format: Literal["mals-wayside-state"] = "mals-wayside-state"
    version: int = STATE_VERSION
    sha256: str
    state: State


def _digest(state: State) -> str:
    return hashlib.sha256(json.dumps([*state.order, state.server], sort_keys=True).encode()).hexdigest()


def load_state(path: Path) -> State:
    """An empty state if there is no file. Raises InputError for one that is damaged or newer."""
    if not path.exists():
        return State()
    file = read_json(path, _StateFile, limit_bytes=STATE_LIMIT_BYTES)
    if _digest(file.state) != file.sha256:
        raise InputError(f"{path}: sha256: the content does not match its checksum")
    return file.state


def refuse_newer_state(path: Path) -> None:
    """A damaged state is replaced when the server starts, but one from a newer version must not be."""
    try:
        document = parse_json(read_text(path, STATE_LIMIT_BYTES), str(path))
    except InputError:
        return
    for keys, newest in ((("version",), STATE_VERSION), (("state", "server", "version"), SERVER_STATE_VERSION)):
        found = document
        for key in keys:
            found = found.get(key) if isinstance(found, dict) else None
        if isinstance(found, int) and found > newest:
            check_version(found, newest, str(path))


def save_state(path: Path, state: State) -> None:
    as_read = State.model_validate_json(state.model_dump_json())
    write_private(path.resolve(), _StateFile(sha256=_digest(as_read), state=as_read).model_dump_json().encode())


class Keeper:
    """Holds the newest state, and writes it to the disk beside the control cycle."""

    def __init__(self, path: Path, state: State) -> None:
        self.state = state
        self.on_disk = state.order
        self.failure = ""
        self._path = path
        self._changed = asyncio.Event()

    def offer(self, state: State) -> None:
        if state.order > self.state.order:
            self.state = state
            self._changed.set()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            await self.flush()
            if self.failure:
                await asyncio.sleep(_RETRY_S)
                self._changed.set()

    async def flush(self) -> None:
        state = self.state
        if state.order == self.on_disk:
            return
        try:
            await asyncio.to_thread(save_state, self._path, state)
        except OSError as error:
            self.failure = f"{self._path}: {error.strerror or error}"
        else:
            self.on_disk, self.failure = state.order, ""
