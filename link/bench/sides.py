"""The bench's two processes: the wayside, and all the locomotives."""

import asyncio
import gc
import logging
import resource
import signal
import socket
import struct
import sys
import time
from array import array
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from multiprocessing.connection import Connection
from pathlib import Path

from link.bench.broker import LOOPBACK
from link.bench.traffic import humping_order, humping_report
from link.channels.base import Channel
from link.events import Delivery, LinkBreak
from link.protocol.frames import OVERHEAD_BYTES, Kind, kind_of
from link.settings import LinkSettings
from link.shell import LocomotiveLink, News, WaysideLink
from link.telegrams import codec

READY_WITHIN_S = 60.0
PLAIN_EVERY_S = 0.02
_STAMP = struct.Struct(">d")


@dataclass
class Measures:
    latencies_s: "array[float]" = field(default_factory=lambda: array("d"))
    plain_latencies_s: "array[float]" = field(default_factory=lambda: array("d"))
    breaks: int = 0
    links_up: int = 0
    overhead_bytes: int = 0
    frames: dict[str, int] = field(default_factory=dict)
    cpu_share: float = 0.0
    memory_mb: float = 0.0


def run_side(
    pipe: Connection, settings: Sequence[LinkSettings], plain_ports: tuple[int, int], *, on_board: bool
) -> None:
    """Says when it is ready, is told when to measure, answers with its measures, and ends when told or orphaned."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.getLogger("mals.link").setLevel(logging.ERROR)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most_files != resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    asyncio.run(_Side(settings, on_board).run(pipe, plain_ports))


class _Side:
    def __init__(self, settings: Sequence[LinkSettings], on_board: bool) -> None:
        self._on_board = on_board
        self._measures = Measures()
        self._measuring = False
        self._orders, self._reports = cycle(map(humping_order, range(8))), cycle(map(humping_report, range(8)))
        self._payload_bytes = len(self._payload())
        self._links: Sequence[LocomotiveLink | WaysideLink] = [
            LocomotiveLink(one, self._payload, self._notify)
            if on_board
            else WaysideLink(one, self._payload, self._notify)
            for one in settings
        ]
        self._watch_sizes(next(iter(self._links[0].channels.values())))

    async def run(self, pipe: Connection, plain_ports: tuple[int, int]) -> None:
        tasks = [asyncio.create_task(self._exchange_plain(*plain_ports))]
        for link in self._links:
            tasks.append(asyncio.create_task(link.run()))
            # Real locomotives do not start in step.
            await asyncio.sleep(0.0073)
        give_up_s = time.monotonic() + READY_WITHIN_S
        while not self._ready() and time.monotonic() < give_up_s and not pipe.poll():
            await asyncio.sleep(0.1)
        if self._on_board:
            # No real computer holds a whole fleet's objects, or pauses to sweep them.
            gc.freeze()
        pipe.send(None)
        seconds = await asyncio.to_thread(pipe.recv)

        frames_before, cpu_s, began_s = self._frames(), time.process_time(), time.monotonic()
        self._measuring = True
        await asyncio.to_thread(pipe.poll, seconds)
        self._measuring = False
        measures = self._measures
        measures.cpu_share = (time.process_time() - cpu_s) / (time.monotonic() - began_s)
        measures.memory_mb = _resident_mb()
        measures.frames = {name: count - frames_before[name] for name, count in self._frames().items()}
        measures.links_up = sum(peer.up for link in self._links for peer in link.peers.values())
        pipe.send(measures)
        await asyncio.to_thread(pipe.poll, None)

    def _ready(self) -> bool:
        peers = [peer for link in self._links for peer in link.peers.values()]
        return all(channel.heard_s is not None for peer in peers for channel in peer.channels.values())

    def _frames(self) -> dict[str, int]:
        peers = [peer for link in self._links for peer in link.peers.values()]
        return {
            name: sum(peer.channels[name].accepted + peer.channels[name].duplicates for peer in peers)
            for name in self._links[0].channels
        }

    def _payload(self, address: int = 0) -> bytes:
        stamp = _STAMP.pack(time.monotonic())
        if self._on_board:
            return stamp + codec.encode_report(next(self._reports))
        return stamp + codec.encode_order(next(self._orders))

    def _notify(self, news: News) -> None:
        if isinstance(news, Delivery):
            (codec.decode_order if self._on_board else codec.decode_report)(news.payload[_STAMP.size :])
            if self._measuring:
                self._measures.latencies_s.append(time.monotonic() - _STAMP.unpack_from(news.payload)[0])
        elif isinstance(news, LinkBreak):
            self._measures.breaks += 1

    def _watch_sizes(self, channel: Channel) -> None:
        send = channel.send

        def measure_and_send(address: int, frame: bytes, destination: Hashable = None) -> None:
            if kind_of(frame) in (Kind.DATA_UP, Kind.DATA_DOWN):
                self._measures.overhead_bytes = max(self._measures.overhead_bytes, len(frame) - self._payload_bytes)
            send(address, frame, destination)

        channel.send = measure_and_send  # type: ignore[method-assign]

    async def _exchange_plain(self, own_port: int, other_port: int) -> None:
        """Bare datagrams of the same size between the same two event loops, for comparison."""

        def read() -> None:
            sent_s = _STAMP.unpack_from(plain.recv(2048))[0]
            if self._measuring:
                self._measures.plain_latencies_s.append(time.monotonic() - sent_s)

        filler = bytes(self._payload_bytes + OVERHEAD_BYTES - _STAMP.size)
        plain = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        plain.bind((LOOPBACK, own_port))
        asyncio.get_running_loop().add_reader(plain, read)
        while True:
            await asyncio.sleep(PLAIN_EVERY_S)
            if self._measuring:
                plain.sendto(_STAMP.pack(time.monotonic()) + filler, (LOOPBACK, other_port))


def _resident_mb() -> float:
    pages = Path("/proc/self/statm")
    if pages.exists():
        return int(pages.read_text().split()[1]) * resource.getpagesize() / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
