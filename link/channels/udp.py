"""One frame per UDP datagram."""

import asyncio
import socket
from collections.abc import Hashable
from typing import Any

from link.channels.base import Channel, Deliver
from link.protocol.frames import MAX_FRAME_BYTES
from link.settings import UdpSettings, split_host_port

LOOK_UP_EVERY_S = 30.0
# A flood must leave the event loop time for the cycle.
MOST_READS_AT_ONCE = 64


class UdpChannel(Channel):
    """The socket is never connected, so a locomotive whose own address changes simply sends from the new one."""

    def __init__(self, settings: UdpSettings) -> None:
        super().__init__(settings.name)
        self._settings = settings
        self._socket: socket.socket | None = None
        self._servers: dict[str, Any] = {}

    def _send(self, address: int, frame: bytes, destination: Hashable) -> None:
        assert self._socket is not None
        targets: list[Any] = list(self._servers.values()) if destination is None else [destination]
        if not targets:
            self.drops["no_route"] += 1
        for target in targets:
            try:
                self._socket.sendto(frame, target)
            except OSError:
                self.drops["send_failed"] += 1

    async def _serve(self, deliver: Deliver) -> None:
        loop, listen = asyncio.get_running_loop(), self._settings.listen
        family, address = await _look_up(listen) if listen else await self._first_server()
        with socket.socket(family, socket.SOCK_DGRAM) as self._socket:
            self._socket.setblocking(False)
            if listen:
                self._socket.bind(address)
            loop.add_reader(self._socket, self._read, self._socket, deliver)
            try:
                self._note_connected()
                while True:
                    await self._look_up_servers(family)
                    await asyncio.sleep(LOOK_UP_EVERY_S)
            finally:
                loop.remove_reader(self._socket)

    async def _first_server(self) -> tuple[int, Any]:
        for server in self._settings.servers:
            try:
                family, self._servers[server] = await _look_up(server)
            except OSError as error:
                problem = f"{server}: {error}"
            else:
                return family, self._servers[server]
        raise OSError(problem)

    async def _look_up_servers(self, family: int) -> None:
        """A name that cannot be looked up keeps its last address, and does not hold up the others."""
        problem = None
        for server in self._settings.servers:
            try:
                _, self._servers[server] = await _look_up(server, family)
            except OSError as error:
                problem = problem or f"{server}: {error}"
        if problem is None:
            self.problem = None
        else:
            self._note_problem(problem)

    def _read(self, source: socket.socket, deliver: Deliver) -> None:
        for _ in range(MOST_READS_AT_ONCE):
            try:
                # One byte more than fits, so that an oversized datagram is refused and not cut to size.
                frame, origin = source.recvfrom(MAX_FRAME_BYTES + 1)
            except BlockingIOError:
                return
            except OSError:
                self.drops["receive_failed"] += 1
                return
            deliver(frame, origin)


async def _look_up(host_port: str, family: int = socket.AF_UNSPEC) -> tuple[int, Any]:
    host, port = split_host_port(host_port)
    found = await asyncio.get_running_loop().getaddrinfo(host, port, family=family, type=socket.SOCK_DGRAM)
    return found[0][0], found[0][4]
