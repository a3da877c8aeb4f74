"""Runs a daemon's control cycle until it is told to stop."""

import asyncio
import gc
import signal
import sys
import time
from collections.abc import Callable, Coroutine, Iterable, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram

_BUCKETS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
STALLED_AFTER_S = 1.0


class Cycle:
    def __init__(self, period_s: float, registry: CollectorRegistry) -> None:
        self.last_s: float | None = None
        """When the last cycle began, on the monotonic clock."""
        self._period_s = period_s
        self._work = Histogram("mals_cycle_seconds", "Time spent in a cycle", buckets=_BUCKETS_S, registry=registry)
        self._delay = Histogram(
            "mals_cycle_delay_seconds", "A cycle's late start", buckets=_BUCKETS_S, registry=registry
        )
        self._skipped = Counter("mals_cycles_skipped", "Cycles left out because of a late one", registry=registry)

    @property
    def running(self) -> bool:
        return self.last_s is not None and time.monotonic() - self.last_s < STALLED_AFTER_S

    async def run(self, tick: Callable[[float], None]) -> None:
        """A late cycle is not made up for: a burst of ticks would only repeat old inputs."""
        due_s = time.monotonic()
        while True:
            await asyncio.sleep(max(due_s - time.monotonic(), 0.0))
            self.last_s = now_s = time.monotonic()
            self._delay.observe(max(now_s - due_s, 0.0))
            tick(round(now_s, 3))
            self._work.observe(time.monotonic() - now_s)
            missed = int((time.monotonic() - due_s) / self._period_s + 0.25)
            self._skipped.inc(missed)
            due_s += (missed + 1) * self._period_s


def favour_control() -> None:
    """Call once everything is loaded. Other threads then hold the interpreter for half a millisecond at a time."""
    sys.setswitchinterval(0.0005)
    # A full collection would walk the yard and every library, with all threads held up meanwhile.
    gc.collect()
    gc.freeze()


async def run_until_stopped(jobs: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Ends on SIGTERM or SIGINT. If a job fails, all end and its error is raised: silence then stops the trains."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    tasks: list[asyncio.Task[Any]] = [asyncio.create_task(job) for job in (*jobs, stop.wait())]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel_all(tasks)
    for task in done:
        task.result()


async def cancel_all(tasks: Sequence[asyncio.Task[Any]]) -> None:
    # Some libraries swallow a cancellation that meets their own time-out, so it is repeated.
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=0.5)
