"""Joins locomotive endpoints and a hub in virtual time, under a fault script."""

import heapq
from collections.abc import Iterable, Sequence
from functools import partial
from random import Random

from link.endpoint import Endpoint
from link.events import Delivery, Event, LinkUp, Transmit
from link.faults.judge import Judge
from link.faults.medium import Medium, Packet
from link.faults.script import END_FAULTS, ENDS, parse_fault
from link.hub import Hub
from link.protocol.sealing import KEY_BYTES
from link.protocol.timing import Timing

LOCOMOTIVE, WAYSIDE = ENDS


class Rig:
    """Locomotives have the addresses 1, 2 ... One seed and one script give one run.

    `on_board[address]` and `at_wayside[address]` are the judges of what each end accepts; whatever they find wrong
    goes to `violations`. A frame takes `latency_s` on its channel, and up to `jitter_s` more.
    """

    def __init__(
        self,
        *script: str,
        seed: int = 0,
        locomotives: int = 1,
        channels: Sequence[str] = ("1", "2"),
        latency_s: Sequence[float] = (0.02, 0.06),
        jitter_s: float = 0.01,
        poll_s: float = 0.05,
        timing: Timing | None = None,
    ) -> None:
        self.now_s = 0.0
        self.violations: list[str] = []
        self.frames_sent = 0
        self.frames_arrived = 0
        self._random = Random(seed)
        self._channels, self._timing = channels, timing
        self._latency_s = {name: latency_s[place % len(latency_s)] for place, name in enumerate(channels)}
        self._jitter_s, self._poll_s = jitter_s, poll_s
        self._polls = 0
        faults = [parse_fault(spec, channels) for spec in script]
        self.medium = Medium(faults, self._random)
        self._end_faults = {end: [one for one in faults if one.kind in END_FAULTS and one.end == end] for end in ENDS}
        self._restarts = sorted((one for one in faults if one.kind == "restart"), key=lambda one: -one.start_s)
        self._clock_start_s = {end: self._random.uniform(-1e5, 1e5) for end in ENDS}
        self._off_until_s = dict.fromkeys(ENDS, 0.0)
        self._in_flight: list[tuple[float, int, Packet]] = []
        self._launched = 0

        addresses = range(1, locomotives + 1)
        self.keys = {address: self._random.randbytes(KEY_BYTES) for address in addresses}
        judge = partial(Judge, violations=self.violations, random=self._random)
        self.on_board = {one: judge(f"locomotive {one}", on_board=True) for one in addresses}
        self.at_wayside = {one: judge(f"wayside for {one}", on_board=False) for one in addresses}
        self.hub = self._new_hub()
        self.endpoints = self._new_endpoints()

    @property
    def judges(self) -> list[Judge]:
        return [*self.on_board.values(), *self.at_wayside.values()]

    @property
    def up(self) -> bool:
        """At both ends of every link."""
        return all(judge.up for judge in self.judges)

    @property
    def breaks(self) -> int:
        """Counted at each end."""
        return sum(len(judge.breaks) for judge in self.judges)

    def run(self, seconds: float) -> "Rig":
        judges = self.judges
        for _ in range(round(seconds / self._poll_s)):
            self._polls += 1
            poll_s = self._polls * self._poll_s
            while self._in_flight and self._in_flight[0][0] <= poll_s:
                self.now_s, _, packet = heapq.heappop(self._in_flight)
                self._arrive(packet)
            self.now_s = poll_s
            self._restart_if_due()
            self._poll()
            for judge in judges:
                judge.check_silence(poll_s)
        return self

    def hurry(self, address: int) -> None:
        self.on_board[address].note_hurry()
        self.hub.hurry(address)

    def restart(self, end: str, off_s: float = 0.0) -> None:
        """The end forgets all but its keys, and its clock starts anywhere."""
        self._off_until_s[end] = max(self._off_until_s[end], self.now_s + off_s)
        self._clock_start_s[end] = self._random.uniform(-1e5, 1e5)
        if end == WAYSIDE:
            self.hub = self._new_hub()
        else:
            self.endpoints = self._new_endpoints()
        for judge in (self.at_wayside if end == WAYSIDE else self.on_board).values():
            judge.note_down(self.now_s)

    def handle(self, events: Iterable[Event], *, on_board: bool) -> None:
        """For events that a test has drawn from an end itself, such as by `set_keys`."""
        for event in events:
            judge = (self.on_board if on_board else self.at_wayside)[event.address]
            if isinstance(event, Transmit):
                for channel in self._channels if event.channel is None else (event.channel,):
                    self.frames_sent += 1
                    for packet in self.medium.carry(self.now_s, Packet(channel, on_board, event.address, event.frame)):
                        self.inject(packet)
            elif isinstance(event, Delivery):
                judge.note_delivery(self.now_s, event.payload, event.age_bound_s)
            elif isinstance(event, LinkUp):
                judge.note_up(self.now_s)
            else:
                judge.note_break(self.now_s, event.reason)

    def inject(self, packet: Packet) -> None:
        """Puts a frame on a channel, past the fault script."""
        delay_s = packet.delay_s + self._latency_s[packet.channel] + self._jitter_s * self._random.random()
        self._launched += 1
        heapq.heappush(self._in_flight, (self.now_s + delay_s, self._launched, packet))

    def _new_hub(self) -> Hub:
        return Hub(self.keys, self._channels, self._random.randbytes, self._timing)

    def _new_endpoints(self) -> dict[int, Endpoint]:
        return {
            address: Endpoint(address, key, self._channels, self._random.randbytes, self._timing)
            for address, key in self.keys.items()
        }

    def clock_s(self, end: str) -> float:
        clock_s = self._clock_start_s[end] + self.now_s
        for fault in self._end_faults[end]:
            if self.now_s >= fault.start_s:
                if fault.kind == "jump":
                    clock_s += fault.numbers["ms"] / 1000
                elif fault.kind == "drift":
                    clock_s += (min(self.now_s, fault.end_s) - fault.start_s) * fault.numbers["ppm"] / 1e6
        return clock_s

    def _restart_if_due(self) -> None:
        while self._restarts and self._restarts[-1].start_s <= self.now_s:
            restart = self._restarts.pop()
            self.restart(restart.end or WAYSIDE, off_s=restart.end_s - self.now_s)

    def _poll(self) -> None:
        now_s = self.now_s
        if now_s >= self._off_until_s[WAYSIDE]:
            events = self.hub.poll(self.clock_s(WAYSIDE), lambda address: self.on_board[address].new_payload(now_s))
            self.handle(events, on_board=False)
        if now_s >= self._off_until_s[LOCOMOTIVE]:
            clock_s = self.clock_s(LOCOMOTIVE)
            for address, endpoint in self.endpoints.items():
                self.handle(endpoint.poll(clock_s, partial(self.at_wayside[address].new_payload, now_s)), on_board=True)

    def _arrive(self, packet: Packet) -> None:
        end = WAYSIDE if packet.upward else LOCOMOTIVE
        if self.now_s >= self._off_until_s[end]:
            self.frames_arrived += 1
            receiver = self.hub if packet.upward else self.endpoints[packet.address]
            self.handle(receiver.receive(self.clock_s(end), packet.channel, packet.frame), on_board=not packet.upward)
