"""Starts the wayside daemon's parts, and stops them in order."""

import asyncio
from contextlib import ExitStack

from fastapi import FastAPI

from journal.records import Notice, Severity
from link.settings import split_host_port
from runtime.cycle import favour_control, run_until_stopped
from runtime.host import Host, hosting
from runtime.web import listen, new_app, serving
from wayside.console.history import RecentEvents
from wayside.console.routes import mount_console
from wayside.daemon.control import Control
from wayside.daemon.planning.api import planning_router
from wayside.daemon.planning.publisher import Publisher
from wayside.daemon.post import Post
from wayside.daemon.settings import Site
from wayside.equipment import TICK_S


def build_app(post: Post, recent: RecentEvents) -> FastAPI:
    app = new_app("mals wayside")
    app.include_router(planning_router(post))
    mount_console(app, post, recent)
    return app


def run(site: Site) -> None:
    """Until SIGTERM or SIGINT."""
    with hosting(site.settings.name, site.settings.journal, TICK_S) as host:
        asyncio.run(_serve(site, host))


async def _serve(site: Site, host: Host) -> None:
    recent = RecentEvents()
    host.listeners.append(recent.listen)
    settings, control = site.settings, Control(site, host)
    for warning in site.warnings:
        host.announce(Notice("settings", warning, Severity.WARNING))
    app = build_app(control.post, recent)
    app.include_router(host.router(lambda: "commander" if control.in_command() else "standby"))
    with ExitStack() as stack:
        standby = settings.standby
        listener = stack.enter_context(listen(*split_host_port(standby.listen))) if standby else None
        publisher = Publisher(settings.events, host) if settings.events else None
        stack.enter_context(serving(app, settings.web))
        favour_control()
        jobs = [host.cycle.run(control.tick), control.link.run(), control.port.run(), control.keeper.run()]
        if control.peer is not None and listener is not None:
            jobs.append(control.peer.run(listener))
        if publisher is not None:
            jobs.append(publisher.run())
        try:
            await run_until_stopped(jobs)
        finally:
            # The link has said its farewell by now, so the radio is silent before the lease is handed back.
            await control.port.release()
            await control.keeper.flush()
