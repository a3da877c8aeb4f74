"""Starts the onboard daemon's parts, and stops them in order."""

import asyncio

from fastapi import FastAPI

from onboard.cab.routes import mount_cab
from onboard.daemon.cab import Cab
from onboard.daemon.control import Control
from onboard.daemon.recorder import source_of
from onboard.daemon.settings import Vehicle
from onboard.equipment import TICK_S
from runtime.cycle import favour_control, run_until_stopped
from runtime.host import Host, hosting
from runtime.web import new_app, serving


def build_app(cab: Cab) -> FastAPI:
    app = new_app("mals onboard")
    mount_cab(app, cab)
    return app


def run(vehicle: Vehicle) -> None:
    """Until SIGTERM or SIGINT."""
    with hosting(source_of(vehicle.address), vehicle.settings.journal, TICK_S) as host:
        asyncio.run(_serve(vehicle, host))


async def _serve(vehicle: Vehicle, host: Host) -> None:
    control = Control(vehicle, host)
    app = build_app(control.cab)
    app.include_router(host.router(lambda: "locomotive"))
    with serving(app, vehicle.settings.web):
        favour_control()
        try:
            await run_until_stopped(
                [
                    control.port.run(),
                    control.receiver.run(),
                    host.cycle.run(control.tick),
                    control.link.run(),
                    control.memory.run(),
                ]
            )
        finally:
            await control.port.brake_and_close()
            await control.memory.store()
