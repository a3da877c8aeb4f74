"""Two ends whose frames the test carries by hand, and helpers for tests against the clock."""

import asyncio
import contextlib
import time
from collections import Counter
from random import Random

from link.endpoint import Endpoint
from link.events import Delivery, LinkBreak, LinkUp, Transmit
from link.hub import Hub

ADDRESS = 7
KEY, OTHER_KEY = bytes(range(32)), bytes(range(1, 33))
CHANNELS = ("a", "b")
TICK_S = 0.1


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


class End:
    """Gives an endpoint and a hub one face, so that a test can be run on both."""

    def __init__(self, pair, core):
        self.pair, self.core = pair, core
        self.on_board = isinstance(core, Endpoint)
        self.outbox, self.events = [], []
        self.clock_offset_s = 0.0
        self.payload = b"report" if self.on_board else b"order"

    @property
    def now_s(self):
        return self.pair.now_s + self.clock_offset_s

    @property
    def up(self):
        return self.core.up if self.on_board else self.core.is_up(ADDRESS)

    @property
    def diagnostics(self):
        return self.core.diagnostics if self.on_board else self.core.diagnostics[ADDRESS]

    @property
    def refusals(self):
        return sum((channel.refusals for channel in self.diagnostics.channels.values()), Counter())

    @property
    def breaks(self):
        return [event.reason for event in only(LinkBreak, self.events)]

    @property
    def ups(self):
        return len(only(LinkUp, self.events))

    def note(self, events):
        self.outbox += [event.frame for event in only(Transmit, events)]
        self.events += events
        return events

    def poll(self):
        return self.note(self.core.poll(self.now_s, lambda *_: self.payload))

    def receive(self, frame, channel="a", **origin):
        return self.note(self.core.receive(self.now_s, channel, frame, **origin))

    def accepts(self, frame, channel="a"):
        return bool(only(Delivery, self.receive(frame, channel)))

    def refusal_of(self, frame, channel="a", **origin):
        """The one reason that is counted for the frame, which must have no other effect."""
        before = self.refusals
        assert self.receive(frame, channel, **origin) == []
        counted = list((self.refusals - before).elements())
        assert len(counted) <= 1
        return counted[0] if counted else None

    def hurry(self):
        self.core.hurry() if self.on_board else self.core.hurry(ADDRESS)

    def take(self):
        frames, self.outbox = self.outbox, []
        return frames


class Pair:
    def __init__(self, timing=None, hub_keys=None, keys=KEY, seed=1):
        self.now_s = 0.0
        self.random, self.timing = Random(seed), timing
        self.locomotive = End(self, Endpoint(ADDRESS, keys, CHANNELS, self.random.randbytes, timing))
        self.wayside = End(self, Hub(hub_keys or {ADDRESS: KEY}, CHANNELS, self.random.randbytes, timing))

    def other(self, end):
        return self.wayside if end is self.locomotive else self.locomotive

    def exchange(self, held=(), channels=CHANNELS):
        """Carries frames, with no delay, until both ends are quiet. Those of the ends in `held` stay in the outbox."""
        senders = [end for end in (self.locomotive, self.wayside) if end not in held]
        while True:
            for end in (self.locomotive, self.wayside):
                end.poll()
            if not any(end.outbox for end in senders):
                return self
            for end in senders:
                for frame in end.take():
                    for channel in channels:
                        self.other(end).receive(frame, channel)

    def run(self, seconds, held=(), channels=CHANNELS):
        for _ in range(round(seconds / TICK_S)):
            self.now_s += TICK_S
            self.exchange(held, channels)
        return self

    def wait(self, seconds):
        """Time passes, and nothing is carried."""
        return self.run(seconds, held=(self.locomotive, self.wayside))

    def next_frame(self, end):
        """Returns at the moment when `end` has built it."""
        end.take()
        while not end.outbox:
            self.run(TICK_S, held=(end,))
        return end.outbox.pop()


async def until(condition, within_s=20.0):
    give_up_s = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < give_up_s, "the condition did not come true"
        await asyncio.sleep(0.02)


@contextlib.asynccontextmanager
async def running(*coroutines):
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        yield tasks
    finally:
        for task in tasks:
            task.cancel()
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome
