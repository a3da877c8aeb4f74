"""Reads a receiver over a serial port, TCP or a file, and dials again whenever the line fails or falls silent."""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

import serial_asyncio_fast

from files.errors import InputError
from files.quoting import quoted
from onboard.positioning.readings import Fix
from onboard.positioning.receiver.reader import FixReader

_log = logging.getLogger(__name__)
_CHUNK_BYTES = 4096
_QUIET_S = 0.04
_LONGEST_PAUSE_S = 60.0
_FORMS = "tcp://HOST:PORT, serial:DEVICE[?baud=N] or file:PATH"


@dataclass(frozen=True, slots=True)
class Source:
    kind: Literal["tcp", "serial", "file"]
    place: str
    number: int = 0
    """The port, or the baud rate."""


def parse_source(text: str, folder: Path = Path()) -> Source:
    """A relative file path is taken from `folder`."""
    kind, _, rest = text.strip().partition(":")
    rest = rest.removeprefix("//")
    if kind == "file" and rest:
        return Source("file", str(folder / rest))
    if kind == "serial":
        device, mark, baud = rest.partition("?baud=")
        if device and "?" not in device and "://" not in device:
            if not mark:
                return Source("serial", device, 115200)
            if baud.isascii() and baud.isdigit() and len(baud) < 8 and int(baud) >= 300:
                return Source("serial", device, int(baud))
    if kind == "tcp":
        try:
            address = urlsplit(f"//{rest}")
            if address.hostname and address.port and not address.path.strip("/"):
                address.hostname.encode("idna")
                return Source("tcp", address.hostname, address.port)
        except ValueError:
            pass
    raise InputError(f"the receiver {quoted(text)} is not of the form {_FORMS}")


class Receiver:
    """`run` calls `on_fix` with each fix, its time on `clock`, until it is cancelled."""

    def __init__(
        self,
        source: Source,
        on_fix: Callable[[Fix], object],
        clock: Callable[[], float] = time.monotonic,
        latency_s: float = 0.1,
        *,
        silence_s: float = 3.0,
        redial_s: float = 1.0,
    ) -> None:
        self.connected = False
        self.failures = 0
        self.problem = ""
        """Why the line last failed; empty once data flows again."""
        self._source, self._on_fix, self._clock = source, on_fix, clock
        self._silence_s, self._redial_s = silence_s, redial_s
        self._reader = FixReader(latency_s)
        self.drops = self._reader.decoder.drops

    async def run(self) -> None:
        while True:
            try:
                await (self._play_file() if self._source.kind == "file" else self._listen())
            except OSError as error:
                problem = str(error) or "no answer"
                if problem != self.problem:
                    _log.warning("GNSS receiver %s: %s", self._source.place, problem)
                self.problem = problem
                self.failures += 1
            finally:
                self.connected = False
            await asyncio.sleep(self._redial_s)

    async def _listen(self) -> None:
        reader, writer = await self._dial()
        heard_s, wait_s = time.monotonic(), self._silence_s
        try:
            while True:
                try:
                    async with asyncio.timeout(wait_s):
                        data = await reader.read(_CHUNK_BYTES)
                except TimeoutError:
                    self._deliver(self._reader.flush())
                    if time.monotonic() - heard_s >= self._silence_s:
                        raise TimeoutError(f"silent for {self._silence_s:g} s") from None
                    wait_s = self._silence_s
                    continue
                if not data:
                    self._deliver(self._reader.flush())
                    raise ConnectionError("closed by the other end")
                self.connected, self.problem = True, ""
                heard_s, wait_s = time.monotonic(), _QUIET_S
                self._deliver(self._reader.feed(data, self._clock()))
                await asyncio.sleep(0)  # A flood must not starve the control cycle.
        finally:
            writer.close()

    async def _dial(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        source = self._source
        async with asyncio.timeout(self._silence_s):
            if source.kind == "tcp":
                return await asyncio.open_connection(source.place, source.number)
            try:
                return await serial_asyncio_fast.open_serial_connection(url=source.place, baudrate=source.number)
            except ValueError as error:
                raise OSError(str(error)) from None

    async def _play_file(self) -> None:
        """Plays the file at the pace of its own times, then waits for it to grow. It never starts over."""
        path = Path(self._source.place)
        if not path.is_file():
            raise FileNotFoundError("not a regular file")
        decoder = self._reader.decoder
        due_s, last_s, idle_s = time.monotonic(), None, 0.0
        with path.open("rb") as file:
            self.connected, self.problem = True, ""
            while True:
                data = file.read(_CHUNK_BYTES)
                epochs = decoder.feed(data) if data or not idle_s else decoder.flush()
                for epoch in epochs:
                    step_s = 0.0 if last_s is None else epoch.fix.time_s - last_s
                    last_s, due_s = epoch.fix.time_s, due_s + min(max(step_s, 0.0), _LONGEST_PAUSE_S)
                    await asyncio.sleep(due_s - time.monotonic())
                    self._deliver(self._reader.stamped([replace(epoch, arrived_s=self._clock())]))
                idle_s = 0.0 if data else _QUIET_S
                await asyncio.sleep(idle_s)

    def _deliver(self, fixes: list[Fix]) -> None:
        for fix in fixes:
            self._on_fix(fix)
