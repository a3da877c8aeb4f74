"""Publishes events and locomotive movements on MQTT. docs/interfaces.md lists the topics."""

import asyncio
import logging
import re
import secrets
from collections import deque
from collections.abc import Iterator

import aiomqtt

from journal.packing import fields_of
from journal.records import Motion, Notice, Record, Severity
from journal.reports.export import json_text
from journal.reports.times import utc_text
from link.channels.mqtt import read_password, tls_context
from link.settings import MqttSettings, split_host_port
from runtime.host import Host, Reading

MESSAGE_VERSION = 1
MOST_WAITING = 10_000
_RETRY_S = 1.0

_client_log = logging.getLogger("mals.events.mqtt")
_client_log.setLevel(logging.CRITICAL)


class Publisher:
    """Events wait for the broker, up to a limit, and arrive at least once. Only the newest movement is kept."""

    def __init__(self, settings: MqttSettings, host: Host) -> None:
        self._settings, self._source = settings, host.source
        self._password, self._tls = read_password(settings), tls_context(settings)
        self._events: deque[tuple[int, Record]] = deque()
        self._motions: dict[int, Record] = {}
        self._waiting = asyncio.Event()
        self._run_id = secrets.token_hex(4)
        self._count = self._dropped = 0
        self._problem = ""
        host.listeners.append(self._take)
        host.inspectors.append(self._inspect)

    def _take(self, record: Record) -> None:
        if isinstance(record.data, Motion):
            self._motions[record.data.locomotive] = record
        elif isinstance(record.data, Notice) and "user" not in record.data.details:
            self._count += 1
            if len(self._events) >= MOST_WAITING:
                self._dropped += 1
                return
            self._events.append((self._count, record))
        self._waiting.set()

    def _inspect(self) -> Iterator[Notice | Reading]:
        yield Reading("mals_events_dropped_total", self._dropped)
        yield Reading("mals_events_waiting", len(self._events))
        if self._problem:
            yield Notice("events-not-published", f"Events cannot be published: {self._problem}", Severity.WARNING)

    async def run(self) -> None:
        settings = self._settings
        while True:
            try:
                async with aiomqtt.Client(
                    *split_host_port(settings.broker),
                    identifier=f"mals-events-{secrets.token_hex(5)}",
                    username=settings.username,
                    password=self._password,
                    tls_context=self._tls,
                    keepalive=10,
                    timeout=3,
                    logger=_client_log,
                ) as client:
                    self._problem = ""
                    await self._publish(client)
            except (aiomqtt.MqttError, OSError) as error:
                self._problem = f"{settings.broker}: {error}"
                await asyncio.sleep(_RETRY_S)

    async def _publish(self, client: aiomqtt.Client) -> None:
        topic = self._settings.topic
        while True:
            self._waiting.clear()
            while self._events:
                number, record = self._events[0]
                more = {"id": f"{self._run_id}-{number}", "deviation": record.data.severity is not Severity.INFO}
                code = re.sub(r"[^\w-]", "-", record.data.code)
                await client.publish(f"{topic}/events/{code}", self._message(record, more), qos=1)
                self._events.popleft()
            while self._motions:
                address, record = self._motions.popitem()
                await client.publish(f"{topic}/locomotives/{address}", self._message(record, {}), qos=0)
            if not self._events:
                await self._waiting.wait()

    def _message(self, record: Record, more: dict[str, object]) -> str:
        heading = {"version": MESSAGE_VERSION, "server": self._source, "time": utc_text(record.time_s)}
        return json_text(heading | more | fields_of(record.data))
