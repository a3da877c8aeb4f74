"""Each server sends its newest state to the other. Nothing here decides who commands: only the lease does.

A connection opens with the receiver's random challenge. Each message and each answer then carries an HMAC over that
challenge and its own number, so nothing can be forged or replayed. The state is not encrypted.
"""

import asyncio
import hmac
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from pydantic import ValidationError

from wayside.standby.state import STATE_LIMIT_BYTES, Keeper, State
from yard.model import Frozen

_GREETING = b"mals-standby-1\n"
_CHALLENGE_BYTES = _TAG_BYTES = 32
_GREET_EVERY_S = 0.5
_SILENT_AFTER_S = 2.0
_LOOK_EVERY_S = 0.02
_MOST_CONNECTIONS = 8


class _Message(Frozen):
    yard: str
    state: State | None


class Peer:
    def __init__(
        self, keeper: Keeper, key: bytes, yard_digest: bytes, address: tuple[str, int], in_command: Callable[[], bool]
    ) -> None:
        self.delivered = (0, 0)
        """The order of the newest state that the other server has taken."""
        self.refused = 0
        self.cause = "no connection"
        self._keeper, self._key, self._address, self._in_command = keeper, key, address, in_command
        self._yard = yard_digest.hex()
        self._answered_s = float("-inf")
        self._connections = 0

    @property
    def present(self) -> bool:
        return time.monotonic() - self._answered_s < _SILENT_AFTER_S

    async def run(self, listener: socket.socket) -> None:
        server = await asyncio.start_server(self._accept, sock=listener)
        try:
            while True:
                try:
                    await self._send()
                except (OSError, EOFError) as error:
                    refused = isinstance(error, EOFError | PermissionError)
                    self.cause = "it has gone, or holds another key or yard" if refused else "no connection"
                self._answered_s = float("-inf")
                await asyncio.sleep(0.2)
        finally:
            server.close()

    def _tag(self, purpose: bytes, challenge: bytes, number: int, body: bytes = b"") -> bytes:
        return hmac.digest(self._key, purpose + challenge + number.to_bytes(8) + body, "sha256")

    async def _send(self) -> None:
        async with asyncio.timeout(_SILENT_AFTER_S):
            reader, writer = await asyncio.open_connection(*self._address)
        try:
            async with asyncio.timeout(_SILENT_AFTER_S):
                opening = await reader.readexactly(len(_GREETING) + _CHALLENGE_BYTES)
                own = secrets.token_bytes(_CHALLENGE_BYTES)
                writer.write(own)
            challenge, sent = opening + own, None
            for number in count():
                state = self._keeper.state
                message = _Message(yard=self._yard, state=None if state is sent else state)
                body = message.model_dump_json().encode()
                async with asyncio.timeout(_SILENT_AFTER_S):
                    writer.write(len(body).to_bytes(4) + body + self._tag(b"state", challenge, number, body))
                    answer = await reader.readexactly(_TAG_BYTES)
                if not hmac.compare_digest(answer, self._tag(b"taken", challenge, number)):
                    raise PermissionError
                sent, self.delivered, self._answered_s = state, state.order, time.monotonic()
                while self._keeper.state is sent and time.monotonic() - self._answered_s < _GREET_EVERY_S:
                    await asyncio.sleep(_LOOK_EVERY_S)
        finally:
            writer.transport.abort()

    async def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections += 1
        try:
            with suppress(OSError, EOFError, asyncio.CancelledError):
                if self._connections <= _MOST_CONNECTIONS:
                    await self._receive(reader, writer)
                self.refused += 1
        finally:
            self._connections -= 1
            writer.transport.abort()

    async def _receive(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Returns on the first thing that it refuses."""
        challenge = _GREETING + secrets.token_bytes(_CHALLENGE_BYTES)
        async with asyncio.timeout(_SILENT_AFTER_S):
            writer.write(challenge)
            challenge += await reader.readexactly(_CHALLENGE_BYTES)
        for number in count():
            async with asyncio.timeout(_SILENT_AFTER_S):
                size = int.from_bytes(await reader.readexactly(4))
                if size > STATE_LIMIT_BYTES:
                    return
                body, tag = await reader.readexactly(size), await reader.readexactly(_TAG_BYTES)
            if not hmac.compare_digest(tag, self._tag(b"state", challenge, number, body)):
                return
            try:
                message = _Message.model_validate_json(body)
            except ValidationError:
                return
            if message.yard != self._yard:
                return
            if message.state is not None:
                self._take(message.state)
            writer.write(self._tag(b"taken", challenge, number))

    def _take(self, state: State) -> None:
        if not self._in_command():
            self._keeper.offer(state)
        elif state.order > self._keeper.state.order:
            # The other went on alone before it lost command. The commander's state is the one that counts.
            self._keeper.offer(self._keeper.state.model_copy(update={"revision": state.revision + 1}))
