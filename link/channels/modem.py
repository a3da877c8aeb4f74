"""Frames over a transparent serial radio modem."""

import asyncio
import time
from collections.abc import Hashable

from serial_asyncio_fast import SerialTransport, create_serial_connection

from link.channels.airtime import line_time_s
from link.channels.base import LONGEST_WAIT_S, Channel, Deliver
from link.channels.framing import Deframer, enframe
from link.settings import SerialSettings


class _Port(asyncio.Protocol):
    def __init__(self, deframer: Deframer, deliver: Deliver) -> None:
        self.lost: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._deframer, self._deliver = deframer, deliver

    def data_received(self, data: bytes) -> None:
        for frame in self._deframer.feed(data):
            self._deliver(frame, None)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.lost.done():
            self.lost.set_result(str(exc or "the port was closed"))


class SerialChannel(Channel):
    """Modems buffer silently, so the channel reckons when the line will be free, and drops what would queue."""

    def __init__(self, settings: SerialSettings) -> None:
        super().__init__(settings.name)
        self._settings = settings
        self._transport: SerialTransport | None = None
        self._line_free_s = 0.0

    def _send(self, address: int, frame: bytes, destination: Hashable) -> None:
        assert self._transport is not None
        now_s = time.monotonic()
        if self._line_free_s - now_s > LONGEST_WAIT_S or self._transport.get_write_buffer_size():
            self.drops["backlog"] += 1
            return
        data = enframe(frame)
        airtime_s = line_time_s(len(data), self._settings.bits_per_s, self._settings.turnaround_ms / 1000)
        self._line_free_s = max(now_s, self._line_free_s) + airtime_s
        self._transport.write(data)

    async def _serve(self, deliver: Deliver) -> None:
        port = _Port(Deframer(self.drops), deliver)
        try:
            self._transport, _ = await create_serial_connection(
                asyncio.get_running_loop(),
                lambda: port,
                str(self._settings.device),
                baudrate=self._settings.bits_per_s,
                exclusive=True,
            )
        except ValueError as error:
            raise OSError(f"{self._settings.device}: {error}") from None
        try:
            self._note_connected()
            raise OSError(f"{self._settings.device}: {await port.lost}")
        finally:
            if not self._transport.is_closing():
                self._transport.abort()
