"""Two radio channels with delay, lost frames and fades, or with the delays of a measured trace."""

import heapq
import math
import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from sim.wiring.traces import Trace
from sim.world.faults import Faults

CHANNELS = ("1", "2")
_LOSS = (0.002, 0.02)
_BETWEEN_FADES_S, _LEAST_BETWEEN_FADES_S = (60.0, 180.0), 5.0
_USUAL_FADE_S, _FADE_SPREAD, _LONGEST_FADE_S = 0.4, 1.1, 12.0
"""Log-normal, up to the longest stall in the measured traces."""
_HISTORY_S = 120.0
_TIMELY_S, _PROMPT_S = 1.0, 0.6


class Arriving(NamedTuple):
    address: int
    to_locomotive: bool
    channel: str
    frame: bytes


class _Medium:
    """One channel for one locomotive. Channel 1 is like a modem, channel 2 like a cellular network."""

    def __init__(self, channel: str, trace: Trace | None, rng: random.Random) -> None:
        self._channel, self._trace, self._rng = channel, trace, rng
        self._fades = random.Random(rng.getrandbits(64))
        self._loss, self._between_s = rng.uniform(*_LOSS), rng.uniform(*_BETWEEN_FADES_S)
        self._fade_s = (0.0, 0.0)

    def delay_s(self, now_s: float) -> float | None:
        """None if the frame is lost. A fade takes both directions."""
        if self._trace is not None:
            return self._trace.delay_s(now_s)
        rng, fades = self._rng, self._fades
        while now_s >= self._fade_s[1]:
            start_s = self._fade_s[1] + _LEAST_BETWEEN_FADES_S + fades.expovariate(1 / self._between_s)
            length_s = min(fades.lognormvariate(math.log(_USUAL_FADE_S), _FADE_SPREAD), _LONGEST_FADE_S)
            self._fade_s = (start_s, start_s + length_s)
        delay_s = rng.uniform(0.06, 0.12) if self._channel == "1" else 0.03 + min(rng.expovariate(1 / 0.03), 0.3)
        return None if rng.random() < self._loss or now_s >= self._fade_s[0] else delay_s


class _Way:
    """One direction of a medium, as faults leave it."""

    def __init__(self, medium: _Medium) -> None:
        self.medium = medium
        self.lost = self.crossed = False
        self.extra_delay_s = self.replay_s = 0.0
        self.history: deque[tuple[float, bytes]] = deque()

    def remember(self, now_s: float, frame: bytes) -> bytes:
        """Returns what goes on the air: the frame, or during a replay an old one."""
        self.history.append((now_s, frame))
        while self.history[0][0] < now_s - _HISTORY_S:
            self.history.popleft()
        if not self.replay_s:
            return frame
        return next(old for sent_s, old in self.history if sent_s >= now_s - self.replay_s)


class Radio:
    def __init__(self, addresses: Iterable[int], rng: random.Random, traces: Sequence[Trace] = ()) -> None:
        self._addresses = list(addresses)
        self._ways: dict[tuple[int, bool, str], _Way] = {}
        for address in self._addresses:
            for channel, trace in zip(CHANNELS, (*traces, None, None), strict=False):
                medium = _Medium(channel, trace, random.Random(rng.getrandbits(64)))
                self._ways |= {(address, to_locomotive, channel): _Way(medium) for to_locomotive in (True, False)}
        self._in_the_air: list[tuple[float, int, Arriving, float]] = []
        self._serial = count()
        self.heard_s = dict.fromkeys(self._addresses, 0.0)
        """When a frame of its own last reached each locomotive within the second that it may take."""
        self._prompt_s = {(address, way): 0.0 for address in self._addresses for way in (True, False)}

    def prompt_s(self, address: int) -> float:
        """When frames last came both ways with time to spare."""
        return min(self._prompt_s[address, True], self._prompt_s[address, False])

    def set_faults(self, faults: Faults) -> None:
        for (address, to_locomotive, channel), way in self._ways.items():
            to = "locomotive" if to_locomotive else "wayside"
            loss, delay, replay, crossed = (
                [
                    fault
                    for fault in faults.of(f"radio-{kind}", address)
                    if fault.hits("channel", int(channel)) and fault.names.get("to", to) == to
                ]
                for kind in ("loss", "delay", "replay", "crossed")
            )
            way.lost, way.crossed = bool(loss), bool(crossed)
            way.extra_delay_s = sum(fault.numbers["ms"] for fault in delay) / 1000
            way.replay_s = max((fault.numbers["s"] for fault in replay), default=0.0)

    def is_cut_off(self, address: int) -> bool:
        """Faults let no frame reach this locomotive within the second that it may take."""
        ways = (self._ways[address, True, channel] for channel in CHANNELS)
        return all(way.lost or way.crossed or max(way.extra_delay_s, way.replay_s) >= _TIMELY_S for way in ways)

    def send(self, now_s: float, address: int, to_locomotive: bool, channel: str | None, frame: bytes) -> None:
        for name in (channel,) if channel else CHANNELS:
            way = self._ways[address, to_locomotive, name]
            on_air, delay_s = way.remember(now_s, frame), way.medium.delay_s(now_s)
            if delay_s is None or way.lost:
                continue
            delay_s += way.extra_delay_s
            listeners = [address]
            if to_locomotive:
                listeners = [a for a in self._addresses if self._ways[a, True, name].crossed != (a == address)]
            for listener in listeners:
                age_s = delay_s + way.replay_s if listener == address else math.inf
                arriving = Arriving(listener, to_locomotive, name, on_air)
                heapq.heappush(self._in_the_air, (now_s + delay_s, next(self._serial), arriving, age_s))

    def arrivals(self, now_s: float) -> Iterator[Arriving]:
        while self._in_the_air and self._in_the_air[0][0] <= now_s:
            _, _, arriving, age_s = heapq.heappop(self._in_the_air)
            if age_s <= _TIMELY_S and arriving.to_locomotive:
                self.heard_s[arriving.address] = now_s
            if age_s <= _PROMPT_S:
                self._prompt_s[arriving.address, arriving.to_locomotive] = now_s
            yield arriving
