"""Serves the instructor's panel."""

import asyncio
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, FastAPI, HTTPException, Response

from files.errors import InputError
from runtime.pages.access import Access
from runtime.pages.feed import Feed, json_response
from runtime.pages.mounting import mount_page
from runtime.pages.roles import UserRole
from runtime.pages.users import User
from runtime.web import new_app
from sim.instructor.desk import Action, InstructorDesk
from sim.world.fault_kinds import KINDS, Kind
from wayside.console import routes as console
from wayside.console.plan import plan_of

FILES = Path(__file__).with_name("static")
_KINDS = ("handles", "press", "inject", "clear-faults", "officers")


def instructor_app(desk: InstructorDesk, users: Path) -> FastAPI:
    """Call it on the world's loop. The app may then be served on any thread."""
    world_loop = asyncio.get_running_loop()
    # The simulator has no journal; the daemons record whatever reaches them.
    access = Access(users, None, lambda _: None)
    signed_in = Depends(access.user)
    router = APIRouter(prefix="/page", tags=["pages"], dependencies=[signed_in])
    feed = Feed(lambda: desk.snapshot, lambda snapshot: snapshot.shown)
    setup = {
        "plan": plan_of(desk.world.graph),
        "locomotives": desk.addresses,
        "faults": {name: _fault_form(kind) for name, kind in KINDS.items()},
        "forms": {kind: {"roles": [UserRole.INSTRUCTOR]} for kind in _KINDS},
    }

    @router.get("/state")
    async def state(after: int | None = None) -> Response:
        return await feed.after(after)

    @router.get("/setup")
    async def page_setup() -> Response:
        return json_response(setup)

    @router.post("/commands")
    async def command(action: Annotated[Action, Body()], user: Annotated[User, signed_in]) -> Response:
        access.role_for(user, [UserRole.INSTRUCTOR], action.kind)

        async def act() -> None:
            desk.act(user.name, action)

        try:
            await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(act(), world_loop))
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        return json_response({"accepted": True})

    app = new_app("mals instructor")
    app.include_router(router)
    mount_page(app, access, console.FILES, FILES, styles=[console.DIAGRAM_STYLE, "instructor/instructor.css"])
    return app


def _fault_form(kind: Kind) -> dict[str, Any]:
    options = {
        name: {"thing": option} if isinstance(option, str) else option._asdict()
        for name, option in kind.options.items()
    }
    return {"about": kind.about, "momentary": kind.momentary, "options": options}
