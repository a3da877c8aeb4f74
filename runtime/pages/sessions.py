"""Who is signed in, who has failed too often, and which commands await their second step. Time comes as given."""

import hashlib
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import Field

from files.private import write_private
from runtime.pages.users import User, name_key
from runtime.settings import Section

IDLE_S = 12 * 3600.0
FAILURES_BY_NAME = 5
FAILURES_BY_ADDRESS = 25
LOCKED_S = 300.0
CONFIRM_WITHIN_S = 20.0
_SESSIONS_EACH = 32
_TICKETS_EACH = 8
_MOST_WATCHED = 10_000
_RENEW_AFTER_S = 3600.0
_SAVED_LIMIT_BYTES = 10_000_000


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()


class _Session(Section):
    name: str
    password_mark: str
    """Ties the session to the password, so that a new password ends it."""
    until_s: float


class _Saved(Section):
    format: Literal["mals-sessions"] = "mals-sessions"
    version: Literal[1] = 1
    sessions: dict[str, _Session] = Field(default_factory=dict)


class Sessions:
    """Only the tokens' hashes are kept. They outlast a restart, as an officer must be able to stop a train at once."""

    def __init__(self, file: Path | None) -> None:
        self._open: dict[str, _Session] = {}
        self.unsaved = False
        if file is not None:
            # An unusable file costs no more than signing in again.
            with suppress(OSError, ValueError), file.open("rb") as saved:
                self._open = dict(_Saved.model_validate_json(saved.read(_SAVED_LIMIT_BYTES)).sessions)

    def begin(self, user: User, now_s: float) -> str:
        name, token = name_key(user.name), secrets.token_urlsafe(32)
        self._open = {key: session for key, session in self._open.items() if session.until_s > now_s}
        own = sorted((session.until_s, key) for key, session in self._open.items() if session.name == name)
        for _, key in own[: 1 - _SESSIONS_EACH]:
            del self._open[key]
        self._keep(token, user, now_s)
        return token

    def user_of(self, token: str, users: Mapping[str, User], now_s: float) -> User | None:
        session = self._open.get(_digest(token))
        user = None if session is None else users.get(session.name)
        if session is None or user is None:
            return None
        if now_s >= session.until_s or session.password_mark != _digest(user.password_hash):
            return None
        if session.until_s - now_s < IDLE_S - _RENEW_AFTER_S:
            self._keep(token, user, now_s)
        return user

    def end(self, token: str) -> None:
        self._open.pop(_digest(token), None)
        self.unsaved = True

    def save(self, file: Path) -> None:
        self.unsaved = False
        write_private(file, _Saved(sessions=dict(self._open)).model_dump_json().encode())

    def _keep(self, token: str, user: User, now_s: float) -> None:
        mark = _digest(user.password_hash)
        self._open[_digest(token)] = _Session(name=name_key(user.name), password_mark=mark, until_s=now_s + IDLE_S)
        self.unsaved = True


class Attempts:
    """A name is locked only for the address that failed, so that nobody can lock an officer out from elsewhere."""

    def __init__(self) -> None:
        self._times_s: dict[tuple[str, str | None], list[float]] = {}

    def admit(self, name: str, address: str, now_s: float) -> float:
        """The seconds to wait. With none, the attempt counts as failed until `succeeded` says otherwise."""
        limits = {(address, name_key(name)): FAILURES_BY_NAME, (address, None): FAILURES_BY_ADDRESS}
        recent = {key: [at_s for at_s in self._times_s.get(key, ()) if at_s > now_s - LOCKED_S] for key in limits}
        if locked := [times_s[0] for key, times_s in recent.items() if len(times_s) >= limits[key]]:
            return max(locked) + LOCKED_S - now_s
        for key, times_s in recent.items():
            self._times_s.pop(key, None)
            self._times_s[key] = [*times_s, now_s]
        while len(self._times_s) > _MOST_WATCHED:
            del self._times_s[next(iter(self._times_s))]
        return 0.0

    def succeeded(self, name: str, address: str) -> None:
        self._times_s.pop((address, name_key(name)), None)
        del self._times_s.get((address, None), [])[-1:]


class Tickets:
    """A ticket lets one user carry out one exact command, once and soon."""

    def __init__(self) -> None:
        self._issued: dict[str, dict[str, tuple[str, float]]] = {}

    def issue(self, user: str, command: str, now_s: float) -> str:
        own, ticket = self._issued.setdefault(user, {}), secrets.token_urlsafe(16)
        own[ticket] = (_digest(command), now_s + CONFIRM_WITHIN_S)
        if len(own) > _TICKETS_EACH:
            del own[next(iter(own))]
        return ticket

    def redeem(self, ticket: str, user: str, command: str, now_s: float) -> bool:
        digest, until_s = self._issued.get(user, {}).pop(ticket, ("", 0.0))
        return digest == _digest(command) and now_s <= until_s
