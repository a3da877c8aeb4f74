"""Two radio channels with delay, lost frames and short fades. Longer outages are faults."""

import heapq
import random
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from sim.world.faults import Faults

CHANNELS = ("1", "2")
_LOSS = 0.005
_FADE_S = (0.2, 0.8)
_BETWEEN_FADES_S, _LEAST_BETWEEN_FADES_S = 90.0, 5.0
_HISTORY_S = 120.0


class Arriving(NamedTuple):
    address: int
    to_locomotive: bool
    channel: str
    frame: bytes


class _Way:
    """One direction of one channel for one locomotive. Channel 1 is like a modem, channel 2 like a cellular network."""

    def __init__(self, channel: str, rng: random.Random) -> None:
        self._channel, self._rng = channel, rng
        self._fade_s = (0.0, 0.0)
        self.lost = self.crossed = False
        self.extra_delay_s = self.replay_s = 0.0
        self.history: deque[tuple[float, bytes]] = deque()

    def delay_s(self, now_s: float) -> float | None:
        """None if the frame is lost."""
        rng = self._rng
        while now_s >= self._fade_s[1]:
            start_s = self._fade_s[1] + _LEAST_BETWEEN_FADES_S + rng.expovariate(1 / _BETWEEN_FADES_S)
            self._fade_s = (start_s, start_s + rng.uniform(*_FADE_S))
        delay_s = rng.uniform(0.06, 0.12) if self._channel == "1" else 0.03 + min(rng.expovariate(1 / 0.03), 0.2)
        if rng.random() < _LOSS or now_s >= self._fade_s[0] or self.lost:
            return None
        return delay_s + self.extra_delay_s

    def remember(self, now_s: float, frame: bytes) -> bytes:
        """Returns what goes on the air: the frame, or during a replay an old one."""
        self.history.append((now_s, frame))
        while self.history[0][0] < now_s - _HISTORY_S:
            self.history.popleft()
        if not self.replay_s:
            return frame
        return next(old for sent_s, old in self.history if sent_s >= now_s - self.replay_s)


class Radio:
    def __init__(self, addresses: Iterable[int], rng: random.Random) -> None:
        self._addresses = list(addresses)
        self._ways = {
            (address, to_locomotive, channel): _Way(channel, random.Random(rng.getrandbits(64)))
            for address in self._addresses
            for to_locomotive in (True, False)
            for channel in CHANNELS
        }
        self._in_the_air: list[tuple[float, int, Arriving]] = []
        self._serial = count()

    def set_faults(self, faults: Faults) -> None:
        for (address, _, channel), way in self._ways.items():
            loss, delay, replay, crossed = (
                [fault for fault in faults.of(f"radio-{kind}", address) if fault.hits("channel", int(channel))]
                for kind in ("loss", "delay", "replay", "crossed")
            )
            way.lost, way.crossed = bool(loss), bool(crossed)
            way.extra_delay_s = sum(fault.numbers["ms"] for fault in delay) / 1000
            way.replay_s = max((fault.numbers["s"] for fault in replay), default=0.0)

    def is_cut_off(self, address: int) -> bool:
        """No frame can reach this locomotive within the second that it may take."""
        ways = (self._ways[address, True, channel] for channel in CHANNELS)
        return all(way.lost or way.crossed or way.extra_delay_s >= 1 or way.replay_s >= 1 for way in ways)

    def send(self, now_s: float, address: int, to_locomotive: bool, channel: str | None, frame: bytes) -> None:
        for name in (channel,) if channel else CHANNELS:
            way = self._ways[address, to_locomotive, name]
            on_air, delay_s = way.remember(now_s, frame), way.delay_s(now_s)
            if delay_s is None:
                continue
            listeners = [address]
            if to_locomotive:
                listeners = [a for a in self._addresses if self._ways[a, True, name].crossed != (a == address)]
            for listener in listeners:
                arriving = Arriving(listener, to_locomotive, name, on_air)
                heapq.heappush(self._in_the_air, (now_s + delay_s, next(self._serial), arriving))

    def arrivals(self, now_s: float) -> Iterator[Arriving]:
        while self._in_the_air and self._in_the_air[0][0] <= now_s:
            yield heapq.heappop(self._in_the_air)[2]
