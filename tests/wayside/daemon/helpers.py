"""A wayside daemon's control side and HTTP API in the test's own process, on simulated equipment."""

import asyncio
from contextlib import asynccontextmanager
from itertools import count

import httpx

from benchmarks.standby import until
from runtime.cycle import cancel_all
from runtime.host import hosting
from wayside.console.history import RecentEvents
from wayside.daemon.control import Control
from wayside.daemon.planning.publisher import Publisher
from wayside.service import build_app

_IDS = count()


class Wayside:
    def __init__(self, site, host, control, http):
        self.site, self.host, self.control, self.http = site, host, control, http
        self.planner = {"Authorization": f"Bearer {(site.files.folder / 'planning.token').read_text().strip()}"}
        self.officer = {"Authorization": f"Bearer {site.token}"}

    async def command(self, kind, **fields):
        body = {"kind": kind, "id": f"test-{next(_IDS)}", "role": "station-master", **fields}
        return await self.http.post("/api/v1/commands", json=body, headers=self.officer)

    def view(self):
        return self.control.duty.server.view()

    async def condition(self, code):
        await until(lambda: code in {notice.code for notice in self.host.conditions.active}, code)


@asynccontextmanager
async def wayside(site):
    loaded = site.sites[0]
    with hosting("wayside", loaded.settings.journal, 0.1) as host:
        control = Control(loaded, host)
        app = build_app(control.post, RecentEvents())
        app.include_router(host.router(lambda: "commander"))
        jobs = (host.cycle.run(control.tick), control.port.run(), control.keeper.run())
        tasks = [asyncio.create_task(job) for job in (*jobs, Publisher(loaded.settings.events, host).run())]
        try:
            await until(lambda: control.in_command() and control.duty.server.view()["field_fresh"], "command")
            async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1") as http:
                yield Wayside(site, host, control, http)
        finally:
            await cancel_all(tasks)
            await control.port.release()
