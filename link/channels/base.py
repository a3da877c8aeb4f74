"""What every channel does: it redials for ever, sends now or never, and counts what it drops."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable

FIRST_PAUSE_S = 0.05
# Short, so that the link is back within 3 s of a channel's return.
LONGEST_PAUSE_S = 1.0
# A frame that would have to wait longer than this is dropped: the next cycle carries the whole state anyway.
LONGEST_WAIT_S = 0.2

Deliver = Callable[[bytes, Hashable], None]
"""Takes a frame and its origin. It must not raise."""

log = logging.getLogger("mals.link")


class Channel(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.connected = False
        self.dials = 0
        self.problem: str | None = None
        self.drops: Counter[str] = Counter()
        self.may_send: Callable[[], bool] = lambda: True

    def send(self, address: int, frame: bytes, destination: Hashable = None) -> None:
        """Never blocks and never raises."""
        if not self.connected:
            self.drops["not_connected"] += 1
        elif not self.may_send():
            self.drops["not_in_command"] += 1
        else:
            self._send(address, frame, destination)

    async def run(self, deliver: Deliver) -> None:
        """Ends only when cancelled."""
        pause_s = FIRST_PAUSE_S
        loop = asyncio.get_running_loop()
        while True:
            self.dials += 1
            dialled_s = loop.time()
            try:
                await self._serve(deliver)
            except OSError as error:
                self._note_problem(str(error) or type(error).__name__)
                if self.connected and loop.time() - dialled_s > LONGEST_PAUSE_S:
                    pause_s = FIRST_PAUSE_S
            finally:
                self.connected = False
            # A library's clean-up can turn a cancellation into an error of its own.
            task = asyncio.current_task()
            if task is not None and task.cancelling():
                raise asyncio.CancelledError
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)

    def as_dict(self) -> dict[str, object]:
        return {"connected": self.connected, "dials": self.dials, "problem": self.problem, "drops": dict(self.drops)}

    def _note_connected(self) -> None:
        log.info("channel %s is open", self.name)
        self.connected, self.problem = True, None

    def _note_problem(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("channel %s: %s; trying again", self.name, problem)
        self.problem = problem

    @abstractmethod
    def _send(self, address: int, frame: bytes, destination: Hashable) -> None: ...

    @abstractmethod
    async def _serve(self, deliver: Deliver) -> None:
        """Connects, calls `_note_connected`, and delivers frames until it raises `OSError`."""
