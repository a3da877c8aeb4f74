"""Takes command when the lease is granted, gives it up when the lease ends, and keeps the state current meanwhile."""

import secrets
from collections.abc import Callable
from typing import Protocol

from files.errors import InputError
from journal.records import Notice, Severity
from wayside.commands import Role, StopAll
from wayside.server import WaysideServer
from wayside.standby.state import Keeper, State

_SAVE_PROGRESS_EVERY_S = 1.0
_RESUME_WITHIN_S = 5.0


class Fence(Protocol):
    revision: int

    @property
    def term(self) -> int | None: ...

    @property
    def newest_revision(self) -> int: ...


class Duty:
    def __init__(
        self, build: Callable[[], WaysideServer], fence: Fence, keeper: Keeper, announce: Callable[[Notice], None]
    ) -> None:
        self.term: int | None = None
        self.doubt = ""
        """Why the state that command was taken with may lack something. An officer's acknowledgement clears it."""
        self._build, self._fence, self._keeper, self._announce = build, fence, keeper, announce
        # Built beforehand, as that takes too long on a large yard to be done under a running lease.
        self._server = build()
        self._commanding = False
        self._last_commanded_s = 0.0
        self._saved_revision = 0
        self._save_due_s = 0.0
        fence.revision = keeper.state.revision

    @property
    def server(self) -> WaysideServer | None:
        """None unless this server is in command at this very moment."""
        return self._server if self._commanding and self._fence.term == self.term else None

    def update(self, now_s: float) -> WaysideServer | None:
        """Call it at the start of every tick."""
        term = self._fence.term
        if self._commanding and term != self.term:
            self._commanding = False
            self._announce(Notice("command-lost", "The lease could not be renewed: out of command", Severity.ALARM))
        # Within one term nobody else has commanded, so after a short lapse the server still knows the yard.
        if self.term is not None and (
            term not in (None, self.term) or now_s - self._last_commanded_s > _RESUME_WITHIN_S
        ):
            if self._commanding:
                self.save(now_s)
            self._server, self.term, self._commanding = self._build(), None, False
            term = self._fence.term
        if term is not None and not self._commanding:
            if self.term is None:
                self._take_over(now_s)
            self.term, self._commanding = term, True
            self._announce(Notice("command-taken", f"In command, in term {term}", details={"term": term}))
        if self._commanding:
            self._last_commanded_s = now_s
        self._fence.revision = self._keeper.state.revision
        return self._server if self._commanding else None

    def save(self, now_s: float) -> None:
        """Call it after every tick and every command."""
        important = self._server.revision != self._saved_revision
        if not important and now_s < self._save_due_s:
            return
        self._saved_revision, self._save_due_s = self._server.revision, now_s + _SAVE_PROGRESS_EVERY_S
        last, saved = self._keeper.state, self._server.saved_state()
        if saved != last.server:
            self._keep(State(revision=last.revision + important, serial=last.serial + 1, server=saved))

    def _keep(self, state: State) -> None:
        self._keeper.offer(state)
        self._fence.revision = state.revision

    def _take_over(self, now_s: float) -> None:
        state, newest = self._keeper.state, self._fence.newest_revision
        if state.revision < newest:
            self.doubt = f"its state has revision {state.revision}, and the last commander reached {newest}"
        if state.server is not None:
            try:
                self._server.restore(state.server, now_s)
            except InputError as error:
                self._server, self.doubt = self._build(), str(error)
        if self.doubt:
            self._server.command(now_s, StopAll(id=secrets.token_hex(8), user="mals", role=Role.MAINTAINER))
        self._saved_revision = self._server.revision
        saved = self._server.saved_state()
        self._keep(State(revision=max(state.revision, newest) + 1, serial=state.serial + 1, server=saved))
