"""All that the web side may know of the control side. Every member is safe to use from the web thread."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from typing import Any

from journal.reader import Reader
from journal.records import Notice
from wayside.commands import AnyCommand, CloseHumpSignal, Reply, Stop, StopAll
from wayside.daemon.settings import Site

_STOPS = (Stop, StopAll, CloseHumpSignal)
_MOST_IN_HAND = 16
_RESERVE_FOR_STOPS = 48
_WATCHED_FOR_S = 3.0


class Receipt(Reply):
    recorded: bool = False
    """The command and its effect are on the disk. If not, it may still have been carried out: see `accepted`."""


@dataclass(frozen=True, slots=True)
class Snapshot:
    """Never altered once it is published."""

    number: int = 0
    time_s: float = 0.0
    """UTC."""
    clock_s: float = 0.0
    """The server's own time, as in its view."""
    in_command: bool = False
    view: Mapping[str, Any] | None = None
    """`WaysideServer.view()`, and None while this server is not in command."""
    link: Mapping[str, Any] = field(default_factory=dict)
    """`WaysideLink.status()`."""
    conditions: tuple[Notice, ...] = ()
    """What is wrong with the installation: disk, field interface, channels, standby."""


def refusal(command: AnyCommand, code: str, text: str) -> Receipt:
    return Receipt(id=command.id, accepted=False, code=code, text=text)


class Post:
    def __init__(
        self,
        site: Site,
        carry_out: Callable[[AnyCommand], Coroutine[Any, Any, Receipt]],
        announce: Callable[[Notice], None],
        statistics: Callable[[], Mapping[str, Any]],
    ) -> None:
        self.site = site
        self.commands_refused_busy = 0
        self._carry_out, self._announce, self._statistics = carry_out, announce, statistics
        self._control = asyncio.get_running_loop()
        self._snapshot = Snapshot()
        self._watched_until_s = 0.0
        self._in_hand = 0
        self._lock = threading.Lock()

    def snapshot(self, watch: bool = True) -> Snapshot:
        """The latest. It is renewed ten times a second for as long as somebody watches, and otherwise once a second."""
        if watch:
            self._watched_until_s = time.monotonic() + _WATCHED_FOR_S
        return self._snapshot

    async def submit(self, command: AnyCommand) -> Receipt:
        """Carries a command out, journals it under its user, and answers once it is on the disk."""
        with self._lock:
            if self._in_hand >= _MOST_IN_HAND + _RESERVE_FOR_STOPS * isinstance(command, _STOPS):
                self.commands_refused_busy += 1
                return refusal(command, "busy", "Too many commands are waiting; try again")
            self._in_hand += 1
        future = asyncio.run_coroutine_threadsafe(self._carry_out(command), self._control)
        future.add_done_callback(self._done)
        # A caller that hangs up must not take its command back half way.
        return await asyncio.shield(asyncio.wrap_future(future))

    def note(self, notice: Notice) -> None:
        """Journals and logs something that is no command, such as a sign-in."""
        self._control.call_soon_threadsafe(self._announce, notice)

    async def statistics(self) -> Mapping[str, Any]:
        async def ask() -> Mapping[str, Any]:
            return self._statistics()

        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(ask(), self._control))

    def journal(self) -> Reader:
        """Use it in a `with` block, and in a worker thread: a plain `def` route runs in one."""
        return Reader(self.site.settings.journal.file)

    @property
    def watched(self) -> bool:
        return time.monotonic() < self._watched_until_s

    def publish(self, snapshot: Snapshot) -> None:
        """For the control side."""
        self._snapshot = snapshot

    def _done(self, _: object) -> None:
        with self._lock:
            self._in_hand -= 1
