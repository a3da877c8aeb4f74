"""The console's side of the wayside daemon: what the page may read, and the one route that takes its commands."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, FastAPI, HTTPException, Query, Request, Response
from pydantic import ValidationError

from files.errors import InputError
from files.quoting import printable
from runtime.pages.access import Access
from runtime.pages.feed import Feed, channels_of, json_response
from runtime.pages.mounting import mount_page
from runtime.pages.users import User
from wayside.commands import COMMAND_TYPES, COMMANDS, AnyCommand
from wayside.console.forms import command_forms
from wayside.console.history import Playback, RecentEvents
from wayside.console.plan import plan_of
from wayside.console.preview import Previewer
from wayside.daemon.post import Post, Snapshot

FILES = Path(__file__).with_name("static")
DIAGRAM_STYLE = "console/diagram/diagram.css"
_MOST_READING = 8

Instant = Annotated[float, Query(ge=0, le=1e11, description="UTC, in seconds since 1970.")]


def mount_console(app: FastAPI, post: Post, recent: RecentEvents) -> None:
    site, settings = post.site, post.site.settings
    access = Access(settings.web.users, settings.journal.sessions, post.note)
    signed_in = Depends(access.user)
    router = APIRouter(prefix="/page", tags=["pages"], dependencies=[signed_in])
    feed = Feed(post.snapshot, lambda snapshot: _shown(snapshot, recent))
    previewer, playback, worker = Previewer(site.graph, site.destinations), Playback(post.journal), _Worker()
    setup = json_response({"plan": plan_of(site.graph), "forms": command_forms()}).body

    @router.get("/state")
    async def state(after: int | None = None) -> Response:
        """The next state after the numbered one. 204 if none comes within half a second."""
        return await feed.after(after)

    @router.post("/commands", responses={428: {"description": "Repeat it with the ticket in the header X-Confirm"}})
    async def command(
        fields: Annotated[dict[str, Any], Body()], request: Request, user: Annotated[User, signed_in]
    ) -> Response:
        """Any command of the server, with its `kind` and an `id`. The sign-in gives the user and the role."""
        kind = fields.get("kind")
        if not isinstance(kind, str) or kind not in COMMAND_TYPES:
            raise HTTPException(422, "There is no such command")
        role = access.role_for(user, COMMAND_TYPES[kind].roles, kind)
        parsed = _parse(fields | {"user": user.name, "role": role})
        if parsed.permits_movement:
            access.confirm(request, user, parsed.model_dump_json(), post.snapshot().time_s)
        receipt = await post.submit(parsed)
        return json_response(receipt, 200 if receipt.accepted else 409)

    @router.get("/setup")
    async def page_setup() -> Response:
        """The track plan and the form of each command."""
        return Response(setup, media_type="application/json")

    @router.get("/events")
    async def events() -> Response:
        """The latest events and commands, oldest first."""
        return json_response(recent.lines())

    @router.post("/preview")
    async def preview(request: Request, name: Annotated[str, Query(min_length=1, max_length=255)]) -> Response:
        """Reads the body as a sorting list, and says what stands in the way of humping it. It changes nothing."""
        data, view = await request.body(), post.snapshot().view
        return await worker.run(lambda: previewer.preview(data, name, view))

    @router.get("/playback/span")
    async def span() -> Response:
        """The times that the journal covers."""
        return await worker.run(playback.span)

    @router.get("/playback")
    async def moment(at_s: Instant) -> Response:
        """What the console showed at a time, and the events that led up to it."""
        return await worker.run(lambda: playback.moment(at_s))

    app.include_router(router)
    mount_page(app, access, FILES, styles=[DIAGRAM_STYLE, "console/console.css"])


def _parse(fields: dict[str, Any]) -> AnyCommand:
    try:
        return COMMANDS.validate_python(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "value_error":
            raise HTTPException(422, fault["msg"].removeprefix("Value error, ")) from None
        field = str(fault["loc"][1]) if len(fault["loc"]) > 1 else "kind"
        raise HTTPException(422, f"The field {printable(field[:60])} is missing or out of range") from None


def _shown(snapshot: Snapshot, recent: RecentEvents) -> dict[str, Any]:
    return {
        "time_s": snapshot.time_s,
        "view": snapshot.view,
        "channels": {address: channels_of(peer) for address, peer in snapshot.link.get("peers", {}).items()},
        "conditions": snapshot.conditions,
        "events": recent.count,
    }


class _Worker:
    """Runs slow reading off the web loop, one job at a time, so that it cannot crowd out control or commands."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def run(self, job: Callable[[], object]) -> Response:
        if self._waiting >= _MOST_READING:
            raise HTTPException(503, "The server is busy reading; try again")
        self._waiting += 1
        try:
            async with self._turn:
                return await asyncio.to_thread(lambda: json_response(job()))
        except InputError as error:
            raise HTTPException(500, str(error)) from None
        finally:
            self._waiting -= 1
