"""The cab display's side of the onboard daemon."""

from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from pydantic import BaseModel

from onboard.cab.shown import shown
from onboard.daemon.cab import Button, Cab
from runtime.pages.access import Access
from runtime.pages.feed import Feed, json_response
from runtime.pages.mounting import mount_page
from runtime.pages.roles import UserRole
from runtime.pages.users import User

FILES = Path(__file__).with_name("static")

ROLES = dict.fromkeys(Button, (UserRole.DRIVER,)) | {
    Button.STOP: (UserRole.DRIVER, UserRole.MAINTAINER, UserRole.STATION_MASTER, UserRole.HUMP_MASTER)
}


class Press(BaseModel):
    kind: Button


def mount_cab(app: FastAPI, cab: Cab) -> None:
    vehicle, settings = cab.vehicle, cab.vehicle.settings
    access = Access(settings.web.users, settings.journal.sessions, cab.note)
    signed_in = Depends(access.user)
    router = APIRouter(prefix="/page", tags=["pages"], dependencies=[signed_in])
    feed = Feed(cab.snapshot, lambda snapshot: shown(snapshot, vehicle.graph))

    @router.get("/state")
    async def state(after: int | None = None) -> Response:
        """The next state after the numbered one. 204 if none comes within half a second."""
        return await feed.after(after)

    @router.post("/commands", responses={428: {"description": "Repeat it with the ticket in the header X-Confirm"}})
    async def command(press: Press, request: Request, user: Annotated[User, signed_in]) -> Response:
        """Presses a button. Whether the onboard computer accepts it shows in the events."""
        access.role_for(user, ROLES[press.kind], press.kind)
        if press.kind is not Button.STOP:
            access.confirm(request, user, press.kind, cab.snapshot().time_s)
        if not cab.press(user.name, press.kind):
            raise HTTPException(503, "Too many commands are waiting; try again")
        return json_response({"accepted": True})

    @router.get("/setup")
    async def setup() -> Response:
        """The locomotive's name, and the roles that each button needs."""
        forms = {button.value: {"roles": roles} for button, roles in ROLES.items()}
        return json_response({"name": f"{vehicle.type.name}-{vehicle.address}", "forms": forms})

    app.include_router(router)
    mount_page(app, access, FILES, styles=["cab/cab.css"])
