"""Signs people in, and decides what they may do.

A page sends its token in a header and never in a cookie, so the browser adds nothing to another site's request.
"""

import asyncio
import math
import secrets
import time
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import Field

from journal.records import Notice, Severity
from runtime.pages.roles import UserRole
from runtime.pages.sessions import CONFIRM_WITHIN_S, Attempts, Sessions, Tickets
from runtime.pages.users import LONGEST_NAME, Directory, User, name_key, new_user
from runtime.settings import Section

STALE_AFTER_S = 2.0
_MOST_SIGNING_IN = 8
_SAVE_WITHIN_S = 2.0


class Credentials(Section):
    name: str = Field(min_length=1, max_length=LONGEST_NAME)
    password: str = Field(max_length=1024)


@cache
def _nobody() -> User:
    return new_user("nobody", [UserRole.VIEWER], secrets.token_urlsafe())


def _check(user: User | None, password: str) -> bool:
    """An unknown name takes as long as a known one."""
    return (user or _nobody()).has_password(password) and user is not None


def _token(request: Request) -> str:
    return request.headers.get("authorization", "").removeprefix("Bearer ")


class Access:
    def __init__(self, users: Path, saved: Path | None, note: Callable[[Notice], None]) -> None:
        self._saved, self._note = saved, note
        self._directory = Directory(users, self._report_broken_file)
        self._sessions = Sessions(saved)
        self._attempts, self._tickets = Attempts(), Tickets()
        self._hashing, self._saving = asyncio.Lock(), asyncio.Lock()
        self._signing_in = 0
        self._saves: set[asyncio.Task[None]] = set()

    async def user(self, request: Request) -> User:
        """A dependency for every route that needs a sign-in."""
        user = self._sessions.user_of(_token(request), self._directory.current(), time.time())
        if user is None:
            raise HTTPException(401, "Sign in first")
        if self._saved and self._sessions.unsaved and not self._saves:
            self._save_soon()
        return user

    def role_for(self, user: User, allowed: Collection[str], command: str) -> str:
        """The role in which a user gives a command. A refusal is journalled."""
        role = next((role for role in user.roles if role in allowed), None)
        if role is None:
            self._record("command-forbidden", f"{user.name} has no role for the command {command}", user.name, True)
            raise HTTPException(403, "Your roles do not allow this command")
        return role.value

    def confirm(self, request: Request, user: User, command: str, state_at_s: float) -> None:
        """For a command that permits movement: answers 428 with a ticket, and passes only a repeat that bears it."""
        if time.time() - state_at_s > STALE_AFTER_S:
            raise HTTPException(503, "The control cycle does not run, so no movement can be permitted")
        ticket, now_s = request.headers.get("x-confirm"), time.monotonic()
        if ticket is None:
            ticket = self._tickets.issue(user.name, command, now_s)
            raise HTTPException(428, {"ticket": ticket, "within_s": CONFIRM_WITHIN_S})
        if not self._tickets.redeem(ticket, user.name, command, now_s):
            raise HTTPException(409, "The confirmation came too late; give the command again")

    def router(self) -> APIRouter:
        router = APIRouter(prefix="/page", tags=["pages"])

        @router.post("/session")
        async def sign_in(credentials: Credentials, request: Request) -> dict[str, Any]:
            """The answer's token goes into the Authorization header of every other request, after "Bearer "."""
            user = await self._identify(credentials, request.client.host if request.client else "")
            token = self._sessions.begin(user, time.time())
            await asyncio.wait([self._save_soon()], timeout=_SAVE_WITHIN_S)
            return {"token": token, "name": user.name, "roles": user.roles}

        @router.get("/session")
        async def signed_in(user: Annotated[User, Depends(self.user)]) -> dict[str, Any]:
            return {"name": user.name, "roles": user.roles}

        @router.delete("/session", status_code=204)
        async def sign_out(request: Request, user: Annotated[User, Depends(self.user)]) -> None:
            self._sessions.end(_token(request))
            self._record("signed-out", f"{user.name} signed out", user.name)
            await asyncio.wait([self._save_soon()], timeout=_SAVE_WITHIN_S)

        return router

    async def _identify(self, credentials: Credentials, address: str) -> User:
        users = self._directory.current()
        if not users:
            raise HTTPException(401, "There are no users yet; add one with `mals users add`")
        if self._signing_in >= _MOST_SIGNING_IN:
            raise HTTPException(503, "Too many people are signing in; try again")
        if wait_s := self._attempts.admit(credentials.name, address, time.monotonic()):
            seconds = math.ceil(wait_s)
            raise HTTPException(429, f"Too many failed sign-ins; wait {seconds} s", {"Retry-After": str(seconds)})
        user = users.get(name_key(credentials.name))
        self._signing_in += 1
        try:
            async with self._hashing:
                known = await asyncio.to_thread(_check, user, credentials.password)
        finally:
            self._signing_in -= 1
        if user is None or not known:
            # An unknown name may be a password in the wrong field, so it is not recorded.
            name = user.name if user else "?"
            self._record("sign-in-failed", f"A sign-in as {name} from {address} failed", name, True)
            raise HTTPException(401, "The name or the password is wrong")
        self._attempts.succeeded(credentials.name, address)
        self._record("signed-in", f"{user.name} signed in from {address}", user.name)
        return user

    def _save_soon(self) -> asyncio.Task[None]:
        """A disk that hangs must not keep anyone from signing in, or hold up a command."""
        self._saves.add(task := asyncio.create_task(self._save()))
        task.add_done_callback(self._saves.discard)
        return task

    async def _save(self) -> None:
        if self._saved is None:
            return
        async with self._saving:
            try:
                await asyncio.to_thread(self._sessions.save, self._saved)
            except OSError as error:
                text = f"Sign-ins will not outlast a restart: {error.strerror}"
                self._note(Notice("sessions-not-saved", text, Severity.WARNING))

    def _record(self, code: str, text: str, user: str, deviation: bool = False) -> None:
        self._note(Notice(code, text, Severity.WARNING if deviation else Severity.INFO, details={"user": user}))

    def _report_broken_file(self, cause: str) -> None:
        self._note(Notice("users-unreadable", f"The users stay as they were: {cause}", Severity.WARNING))
