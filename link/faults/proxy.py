"""Puts a fault script between real locomotives and a real wayside server, on loopback."""

import asyncio
import ipaddress
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from random import Random
from typing import Any

from pydantic import ValidationError

from files.errors import InputError
from link.channels.base import Channel
from link.channels.mqtt import MqttChannel
from link.channels.udp import UdpChannel
from link.faults.medium import Medium, Packet
from link.faults.script import END_FAULTS, parse_fault
from link.protocol.frames import address_of
from link.settings import MqttSettings, UdpSettings, split_host_port

MOST_HELD_FRAMES = 100_000
OPEN_WITHIN_S = 5.0

Relay = tuple[Channel, Channel]
"""The side that faces the locomotives, and the side that faces the wayside."""


def udp_relay(listen: str, wayside: str) -> Relay:
    if split_host_port(_on_loopback(listen))[1] == split_host_port(_on_loopback(wayside))[1]:
        raise InputError(f"{listen}: the proxy must listen on another port than the wayside's")
    return UdpChannel(UdpSettings(listen=listen)), UdpChannel(UdpSettings(servers=(wayside,)))


def mqtt_relay(broker: str, locomotive_topic: str, wayside_topic: str) -> Relay:
    if locomotive_topic == wayside_topic:
        raise InputError(f"topic {wayside_topic!r}: the locomotives need another topic than the wayside's")
    _on_loopback(broker)
    try:
        near, far = (MqttSettings(broker=broker, topic=topic) for topic in (locomotive_topic, wayside_topic))
    except ValidationError as error:
        topic = error.errors()[0]["input"]
        raise InputError(f"topic {topic!r}: expected words with / between them, and no wildcard") from None
    return MqttChannel(near, None), MqttChannel(far, None, every_locomotive=True)


def _on_loopback(host_port: str) -> str:
    host, _ = split_host_port(host_port)
    try:
        loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = False
    if not loopback:
        raise InputError(f"{host_port}: the proxy works on loopback only, such as 127.0.0.1")
    return host_port


class Proxy:
    """It has no key. The script's time starts when `run` has opened every side."""

    def __init__(self, relays: Sequence[Relay], script: Sequence[str], seed: int = 0) -> None:
        self._relays = {relay[0].name: relay for relay in relays}
        faults = [parse_fault(spec, list(self._relays)) for spec in script]
        for spec, fault in zip(script, faults, strict=True):
            if fault.kind in END_FAULTS:
                raise InputError(
                    f"fault {spec!r}: a proxy cannot reach an end's clock or process;"
                    " use the pytest kit, or restart the daemon yourself"
                )
        self._open = False
        self._medium = Medium(faults, Random(seed))
        self._origins: dict[tuple[str, int], Hashable] = {}
        self._counts = {name: Counter(received=0, forwarded=0, overflow=0) for name in self._relays}
        self._held = 0
        self._started_s = 0.0

    def summary(self) -> dict[str, Any]:
        return {
            "frames": {name: dict(counts) for name, counts in self._counts.items()},
            "hits": dict(self._medium.hits),
        }

    async def run(self, seconds: float | None, on_open: Callable[[], None]) -> None:
        loop = asyncio.get_running_loop()
        sides = [(side, side is relay[0]) for relay in self._relays.values() for side in relay]
        tasks = [asyncio.create_task(side.run(partial(self._take, side.name, upward))) for side, upward in sides]
        try:
            give_up_s = loop.time() + OPEN_WITHIN_S
            while closed := [side for side, _ in sides if not side.connected]:
                if loop.time() > give_up_s:
                    raise InputError(f"channel {closed[0].name} cannot be opened: {closed[0].problem}")
                await asyncio.sleep(0.01)
            self._started_s = loop.time()
            self._open = True
            on_open()
            ended, _ = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
            for task in ended:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _take(self, channel: str, upward: bool, frame: bytes, origin: Hashable) -> None:
        if not self._open:
            return
        loop, address = asyncio.get_running_loop(), address_of(frame)
        self._counts[channel]["received"] += 1
        if upward:
            self._origins[channel, address] = origin
        for packet in self._medium.carry(loop.time() - self._started_s, Packet(channel, upward, address, frame)):
            if not packet.delay_s:
                self._forward(packet)
            elif self._held < MOST_HELD_FRAMES:
                self._held += 1
                loop.call_later(packet.delay_s, self._release, packet)
            else:
                self._counts[channel]["overflow"] += 1

    def _release(self, packet: Packet) -> None:
        self._held -= 1
        self._forward(packet)

    def _forward(self, packet: Packet) -> None:
        near, far = self._relays[packet.channel]
        self._counts[packet.channel]["forwarded"] += 1
        if packet.upward:
            far.send(packet.address, packet.frame)
        else:
            near.send(packet.address, packet.frame, self._origins.get((packet.channel, packet.address)))
