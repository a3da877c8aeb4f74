"""One frame per MQTT message, on TOPIC/up/ADDRESS and TOPIC/down/ADDRESS, with QoS 0 and nothing retained."""

import asyncio
import logging
import math
import secrets
import socket
import ssl
import time
from collections import deque
from collections.abc import Hashable

import aiomqtt

from files.errors import InputError
from files.private import read_private
from link.channels.base import LONGEST_WAIT_S, Channel, Deliver
from link.settings import MqttSettings, split_host_port

# A frozen broker raises nothing; only a missed keepalive shows it.
KEEPALIVE_S = 3
ANSWER_WITHIN_S = 2.0
MOST_WAITING = 2048
PASSWORD_LIMIT_BYTES = 1024

_SOCKET_OPTIONS = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
if hasattr(socket, "TCP_USER_TIMEOUT"):
    # Otherwise TCP would keep what it could not deliver during an outage, and send it all afterwards.
    _SOCKET_OPTIONS.append((socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, round(ANSWER_WITHIN_S * 1000)))

# The client logs each failed attempt; the channel reports each new problem once.
_client_log = logging.getLogger("mals.link.mqtt")
_client_log.setLevel(logging.CRITICAL)


class MqttChannel(Channel):
    """`address` is the locomotive's on board, and None at the wayside. `every_locomotive` is for a relay."""

    def __init__(self, settings: MqttSettings, address: int | None, *, every_locomotive: bool = False) -> None:
        super().__init__(settings.name)
        self._settings = settings
        outward, inward = ("up", "down") if address or every_locomotive else ("down", "up")
        self._publish_under = f"{settings.topic}/{outward}"
        self._subscription = f"{settings.topic}/{inward}/{address or '+'}"
        self._password = read_password(settings)
        self._tls = tls_context(settings)
        self._outbox: deque[tuple[float, int, bytes]] = deque()
        self._outbox_filled = asyncio.Event()

    def _send(self, address: int, frame: bytes, destination: Hashable) -> None:
        if len(self._outbox) >= MOST_WAITING:
            self._outbox.popleft()
            self.drops["backlog"] += 1
        self._outbox.append((time.monotonic(), address, frame))
        self._outbox_filled.set()

    async def _serve(self, deliver: Deliver) -> None:
        try:
            # A client that is used again keeps stale messages and loses its subscription.
            async with self._new_client(deliver) as client:
                granted = await client.subscribe(self._subscription, qos=0)
                if any(getattr(code, "is_failure", code) for code in granted):
                    raise OSError(f"the broker refuses the subscription to {self._subscription}")
                self._note_connected()
                await self._exchange(client)
        except aiomqtt.MqttError as error:
            raise OSError(f"{self._settings.broker}: {error}") from None

    async def _exchange(self, client: aiomqtt.Client) -> None:
        tasks = [asyncio.create_task(self._publish(client)), asyncio.create_task(_wait_for_disconnection(client))]
        try:
            await asyncio.gather(*tasks)
        finally:
            self.connected = False
            if self._outbox:
                self.drops["not_connected"] += len(self._outbox)
                self._outbox.clear()
            for task in tasks:
                task.cancel()

    async def _publish(self, client: aiomqtt.Client) -> None:
        """Whatever is waiting goes out together. A broker that takes no more is found by the keepalive."""
        while self.connected:
            await self._outbox_filled.wait()
            self._outbox_filled.clear()
            batch = [self._publish_one(client, *self._outbox.popleft()) for _ in range(len(self._outbox))]
            await (batch[0] if len(batch) == 1 else asyncio.gather(*batch))

    async def _publish_one(self, client: aiomqtt.Client, queued_s: float, address: int, frame: bytes) -> None:
        if time.monotonic() - queued_s > LONGEST_WAIT_S:
            self.drops["backlog"] += 1
        elif not self.may_send():
            self.drops["not_in_command"] += 1
        else:
            await client.publish(f"{self._publish_under}/{address}", frame, qos=0, retain=False, timeout=math.inf)

    def _new_client(self, deliver: Deliver) -> aiomqtt.Client:
        class NoQueue(asyncio.Queue[aiomqtt.Message]):
            """Hands each message on as it is read, so none can wait or pile up."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(item.payload, None)

        host, port = split_host_port(self._settings.broker)
        return aiomqtt.Client(
            host,
            port,
            identifier=f"mals-{secrets.token_hex(8)}",
            username=self._settings.username,
            password=self._password,
            tls_context=self._tls,
            clean_session=True,
            keepalive=KEEPALIVE_S,
            timeout=ANSWER_WITHIN_S,
            queue_type=NoQueue,
            socket_options=_SOCKET_OPTIONS,
            logger=_client_log,
        )


async def _wait_for_disconnection(client: aiomqtt.Client) -> None:
    async for _ in client.messages:
        pass


def read_password(settings: MqttSettings) -> str | None:
    if settings.password_file is None:
        return None
    content = read_private(settings.password_file, PASSWORD_LIMIT_BYTES)
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        raise InputError(f"{settings.password_file}: the password is not UTF-8 text") from None


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.tls:
        return None
    place = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.certificate_file is not None:
            place = settings.certificate_file
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.certificate_file, settings.private_key_file, password="")
    except OSError as error:
        raise InputError(f"{place}: cannot be used for TLS: {error.strerror or error}") from None
    return context
