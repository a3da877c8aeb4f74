"""Runs an endpoint or a hub over real channels, in an asyncio loop."""

import asyncio
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from functools import partial

from files.errors import InputError
from link.channels.base import Channel, log
from link.channels.modem import SerialChannel
from link.channels.mqtt import MqttChannel
from link.channels.udp import UdpChannel
from link.diagnostics import PeerDiagnostics
from link.endpoint import Endpoint
from link.events import Delivery, Event, LinkBreak, LinkUp, Transmit
from link.hub import Hub
from link.keys.file import read_key_file
from link.keys.folder import key_paths
from link.keys.watch import KeyWatch
from link.settings import ChannelSettings, LinkSettings, MqttSettings, SerialSettings

REVIEW_S = 1.0
FAREWELL_S = 0.05

News = Delivery | LinkUp | LinkBreak


def link_time_s() -> float:
    """A steady clock that, where the system has one, also counts time spent suspended."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


async def _next_beat(origin_s: float, period_s: float) -> None:
    """Keeps to a fixed grid, so that links that share an event loop do not bunch up after a delay."""
    await asyncio.sleep(period_s - (time.monotonic() - origin_s) % period_s)


def _open_channel(settings: ChannelSettings, address: int | None) -> Channel:
    if isinstance(settings, MqttSettings):
        return MqttChannel(settings, address)
    if isinstance(settings, SerialSettings):
        return SerialChannel(settings)
    if (address is None) != (settings.listen is not None):
        needed = "`listen` at the wayside" if address is None else "`servers` on board"
        raise InputError(f"link.channels: channel {settings.name} needs {needed}")
    return UdpChannel(settings)


class _Shell(ABC):
    _POLL_S = 0.05

    def __init__(
        self, settings: LinkSettings, address: int | None, keys: KeyWatch, notify: Callable[[News], None]
    ) -> None:
        self.channels = {channel.name: _open_channel(channel, address) for channel in settings.channels}
        self._keys = keys
        self._notify = notify
        self._failure: Exception | None = None
        self._closed = False
        self._warnings: list[str] = []

    async def run(self) -> None:
        """Runs once, until cancelled, and then tells the other end. An error in a callback ends it with that error."""
        origin_s = time.monotonic()
        tasks = [asyncio.create_task(self._review(origin_s))]
        tasks += [asyncio.create_task(one.run(partial(self._arrive, name))) for name, one in self.channels.items()]
        try:
            while True:
                await _next_beat(origin_s, self._POLL_S)
                if self._failure is not None:
                    raise self._failure
                for task in tasks:
                    if task.done():
                        task.result()
                self._dispatch(self._poll())
        finally:
            self._closed = True
            try:
                self._dispatch(self._close())
                await asyncio.sleep(FAREWELL_S)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    def warnings(self) -> list[str]:
        """What a person should know: a link on one channel, a channel that is down, a key file that is unusable."""
        peers = [f"locomotive {address}: {text}" for address, peer in self.peers.items() if (text := peer.warning())]
        channels = [f"channel {name}: {one.problem}" for name, one in self.channels.items() if one.problem]
        return peers + channels + self._keys.problems

    def status(self) -> dict[str, object]:
        """Ready for JSON."""
        return {
            "peers": {str(address): peer.as_dict() for address, peer in self.peers.items()},
            "channels": {name: channel.as_dict() for name, channel in self.channels.items()},
            "warnings": self.warnings(),
        }

    def _arrive(self, channel: str, frame: bytes, origin: Hashable) -> None:
        if self._closed or self._failure is not None:
            return
        try:
            self._dispatch(self._receive(channel, frame, origin))
        except Exception as error:
            # Raised here, it would only be logged by the event loop, and the link would look healthy.
            self._failure = error

    def _dispatch(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Transmit):
                for name in self.channels if event.channel is None else (event.channel,):
                    destination = event.destination or self._route(event.address, name)
                    self.channels[name].send(event.address, event.frame, destination)
        for event in events:
            if isinstance(event, LinkBreak):
                log.warning("locomotive %d: link break: %s", event.address, event.reason)
            elif isinstance(event, LinkUp):
                log.info("locomotive %d: link up", event.address)
            if not isinstance(event, Transmit):
                self._notify(event)

    async def _review(self, origin_s: float) -> None:
        while True:
            await _next_beat(origin_s, REVIEW_S)
            # Looking at one file takes less than handing over to a thread.
            many = len(self._keys.keys) > 1
            changed = await asyncio.to_thread(self._keys.refresh) if many else self._keys.refresh()
            if changed:
                log.info("the key files have changed")
                self._dispatch(self._take_keys())
            warnings = self.warnings()
            for warning in set(warnings) - set(self._warnings):
                # Channels log their own problems as they happen.
                if not warning.startswith("channel "):
                    log.warning("%s", warning)
            self._warnings = warnings

    def _route(self, address: int, channel: str) -> Hashable:
        return None

    @property
    @abstractmethod
    def peers(self) -> Mapping[int, PeerDiagnostics]: ...

    @abstractmethod
    def _poll(self) -> list[Event]: ...

    @abstractmethod
    def _receive(self, channel: str, frame: bytes, origin: Hashable) -> list[Event]: ...

    @abstractmethod
    def _take_keys(self) -> list[Event]: ...

    @abstractmethod
    def _close(self) -> list[Event]: ...


class LocomotiveLink(_Shell):
    """The address is that of the key file. Both callbacks run in the event loop, and must not block."""

    def __init__(self, settings: LinkSettings, payload: Callable[[], bytes], notify: Callable[[News], None]) -> None:
        address = read_key_file(settings.keys).address
        super().__init__(settings, address, KeyWatch(lambda: {address: settings.keys}), notify)
        if not self._keys.keys[address]:
            raise InputError(f"{settings.keys}: the key of locomotive {address} is revoked")
        self.endpoint = Endpoint(
            address, self._keys.keys[address], list(self.channels), secrets.token_bytes, settings.timing
        )
        self._payload = payload

    @property
    def peers(self) -> Mapping[int, PeerDiagnostics]:
        return {self.endpoint.address: self.endpoint.diagnostics}

    def _poll(self) -> list[Event]:
        return self.endpoint.poll(link_time_s(), self._payload)

    def _receive(self, channel: str, frame: bytes, origin: Hashable) -> list[Event]:
        return self.endpoint.receive(link_time_s(), channel, frame)

    def _take_keys(self) -> list[Event]:
        return self.endpoint.set_keys(self._keys.keys[self.endpoint.address])

    def _close(self) -> list[Event]:
        return self.endpoint.close(link_time_s())


class WaysideLink(_Shell):
    """Serves every locomotive that has a file in the key folder. Callbacks run in the loop, and must not block.

    While `in_command()` is false the channels stay open, but nothing is sent or heard and every link is ended. It is
    asked again directly before each frame leaves.
    """

    # Short, so that a large fleet's frames leave a few at a time.
    _POLL_S = 0.01

    def __init__(
        self,
        settings: LinkSettings,
        payload: Callable[[int], bytes],
        notify: Callable[[News], None],
        in_command: Callable[[], bool] = lambda: True,
    ) -> None:
        super().__init__(settings, None, KeyWatch(lambda: key_paths(settings.keys)), notify)
        self.hub = Hub(self._keys.keys, list(self.channels), secrets.token_bytes, settings.timing)
        self._payload = payload
        self._in_command = in_command
        for channel in self.channels.values():
            channel.may_send = in_command

    @property
    def peers(self) -> Mapping[int, PeerDiagnostics]:
        return self.hub.diagnostics

    def status(self) -> dict[str, object]:
        strays = {name: dict(refusals) for name, refusals in self.hub.stray_refusals.items()}
        return super().status() | {"stray_refusals": strays}

    def _route(self, address: int, channel: str) -> Hashable:
        return self.hub.route(address, channel)

    def _poll(self) -> list[Event]:
        return self.hub.poll(link_time_s(), self._payload) if self._in_command() else self._close()

    def _receive(self, channel: str, frame: bytes, origin: Hashable) -> list[Event]:
        if not self._in_command():
            self.channels[channel].drops["not_in_command"] += 1
            return []
        return self.hub.receive(link_time_s(), channel, frame, origin)

    def _take_keys(self) -> list[Event]:
        return self.hub.set_keys(self._keys.keys)

    def _close(self) -> list[Event]:
        return self.hub.close(link_time_s())
