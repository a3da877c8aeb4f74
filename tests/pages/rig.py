"""The real pages, routes and cores over the virtual-time simulation, stepped as fast as a test likes."""

import asyncio
import concurrent.futures
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

from files.private import write_private
from journal.records import Commanded, Stream
from journal.store import Store
from journal.writers import BackgroundWriter
from onboard.cab.routes import mount_cab
from onboard.daemon import cab as onboard
from onboard.daemon.registers import Handles
from onboard.equipment import Desk
from runtime.pages.roles import UserRole
from runtime.pages.users import Users, new_user
from runtime.settings import JournalSettings, WebSettings
from runtime.web import new_app, serving
from sim.instructor.desk import InstructorDesk
from sim.instructor.routes import instructor_app
from sim.live.site import free_port
from sim.people.officers import Officers
from sim.run.simulation import Simulation
from sim.run.staff import Staff
from wayside.console.history import RecentEvents
from wayside.console.routes import mount_console
from wayside.daemon.post import Post, Receipt, Snapshot

PASSWORD = "a test password"
MARKUP = "<img src=x onerror=alert(1)>"
ROLES = {role.value: [role] for role in UserRole} | {
    name: [UserRole.STATION_MASTER, UserRole.HUMP_MASTER] for name in ("officer", MARKUP)
}


@cache
def users():
    model = new_user("model", [UserRole.VIEWER], PASSWORD)
    return Users(users=tuple(model.model_copy(update={"name": n, "roles": tuple(r)}) for n, r in ROLES.items()))


class Driver:
    """Stands in for a simulated driver, with the handles and buttons that the pages work."""

    def __init__(self):
        self.handles, self.presses = Handles(), []

    def press(self, button):
        self.presses.append(button)

    def act(self, *_):
        desk = Desk(**self.handles._asdict())
        while self.presses:
            desk = onboard.pressed(desk, self.presses.pop(0))
        return desk


class Rig:
    """`steps` is the simulated ticks for each published state, and `frozen` stops control altogether."""

    def __init__(self, scenario, folder, officers):
        self.steps, self.frozen, self.until = 1, False, None
        self._then_steps = 1
        self.recent, self.records, self.cab_events = RecentEvents(), [], []
        self.on_duty, self.view = officers, None
        self.journal = folder / "journal.db"
        self.users = folder / "users.toml"
        write_private(self.users, users().as_toml())
        self._writer = BackgroundWriter(Store(self.journal, retention_days=400, durable=False))
        # Ahead of the clock, so that a slow machine does not look like a stalled control cycle.
        self._epoch_s, self._number = time.time() + 3600, 0
        self.trains = []
        with ExitStack() as patches:
            if not officers:
                patches.enter_context(patch.object(Staff, "_announce", lambda _, one: self.trains.append(one)))
            self.simulation = Simulation(scenario, self)
        self.world = self.simulation.world
        officers = self.simulation.staff._officers
        officers.due = lambda now_s: self.on_duty and Officers.due(officers, now_s)
        self.drivers = {address: Driver() for address in self.simulation.cabs}
        for address, cab in self.simulation.cabs.items():
            cab._driver = self.drivers[address]

    def write(self, record):
        if record.stream is not Stream.DETAIL and record.source.startswith("wayside"):
            record = record._replace(time_s=self._epoch_s + record.time_s)
            self._writer.write(record)
            self.recent.listen(record)
            if record.stream is Stream.EVENT:
                self.records.append(record)

    @property
    def now_s(self):
        return self._epoch_s + self.world.now_s

    @property
    def status(self):
        return self.simulation.cabs[1].outputs.status

    def commands(self):
        return [record.data for record in self.records if record.kind == "command"]

    def rush(self, until, steps=40, timeout_s=60):
        """Runs fast until a condition holds, and at the pace of the clock from then on."""
        self.until, self.steps = until, steps
        deadline_s = time.monotonic() + timeout_s
        while self.until is not None:
            assert time.monotonic() < deadline_s, (
                f"it did not happen; the last events: {list(self.simulation.log)[-8:]}"
            )
            time.sleep(0.02)

    def give(self, command):
        return asyncio.run_coroutine_threadsafe(self._carry_out(command), self._loop).result()

    def hold(self, until, **options):
        """The same as `rush`, but the world then stands still, while the pages go on getting states."""
        self._then_steps = 0
        try:
            self.rush(until, **options)
        finally:
            self._then_steps = 1

    def flush(self):
        assert self._writer.confirm().result(10)

    def _build(self):
        self._loop, graph = asyncio.get_running_loop(), self.world.graph
        settings = SimpleNamespace(
            web=WebSettings(port=1, users=self.users), journal=JournalSettings(file=self.journal)
        )
        site = SimpleNamespace(graph=graph, settings=settings, destinations=None)
        self.post = Post(site, self._carry_out, self._announce, dict)
        on_board = SimpleNamespace(web=settings.web, journal=JournalSettings(file=self.journal.with_name("cab.db")))
        vehicle = SimpleNamespace(graph=graph, settings=on_board, address=1, type=self.world.locomotives[1].type)
        self.cab = onboard.Cab(vehicle, self._announce)
        self.desk = InstructorDesk(self.world, self.drivers, self)
        self.apps = {"console": new_app("console"), "cab": new_app("cab")}
        mount_console(self.apps["console"], self.post, self.recent)
        mount_cab(self.apps["cab"], self.cab)
        self.apps["instructor"] = instructor_app(self.desk, self.users)

    def _announce(self, notice):
        self.write(notice.record(self.world.now_s, "wayside"))

    async def _carry_out(self, command):
        return Receipt(**dict(self.simulation.post.command(command)), recorded=True)

    def _step(self):
        for user, button in self.cab.take_presses():
            self.records.append(Commanded(user, button.value, {}, None).record(self.now_s, "onboard"))
            self.drivers[1].press(button)
        self.simulation.step()
        for event in self.simulation.cabs[1].outputs.events:
            self.cab_events.append((len(self.cab_events) + 1, self.now_s, event))

    def _publish(self):
        self._number += 1
        post, cab = self.simulation.post, self.simulation.cabs[1]
        self.view = post.server.view()
        peers = {str(address): each._endpoint.diagnostics.as_dict() for address, each in self.simulation.cabs.items()}
        self.post.publish(Snapshot(self._number, self.now_s, self.world.now_s, True, self.view, {"peers": peers}))
        events, link = tuple(self.cab_events[-20:]), {"peers": {"1": peers["1"]}}
        status = replace(cab.outputs.status)
        self.cab.publish(onboard.Snapshot(self._number, self.now_s, status, cab.outputs.actuation, events, link))
        self.desk.publish()

    async def _run(self, ready, stop):
        self._build()
        while not stop.is_set():
            if not self.frozen:
                began_s = time.monotonic()
                for _ in range(self.steps):
                    self._step()
                    if self.until is not None and self.view is not None and self.until():
                        self.steps, self.until = self._then_steps, None
                        break
                    if time.monotonic() - began_s > 0.2:
                        break
                self._publish()
            ready.set()
            await asyncio.sleep(0.1 if self.steps <= 1 else 0.03)


@contextmanager
def running(scenario, folder, *, officers=False, serve=True):
    rig, ready, stop = Rig(scenario, folder, officers), threading.Event(), threading.Event()
    with concurrent.futures.ThreadPoolExecutor(1) as pool, ExitStack() as stack:
        control = pool.submit(lambda: asyncio.run(rig._run(ready, stop)))
        try:
            while not ready.wait(0.1):
                if control.done():
                    control.result()
            rig.urls = {}
            for name, app in rig.apps.items() if serve else ():
                web = WebSettings(port=free_port(but=()))
                stack.enter_context(serving(app, web))
                rig.urls[name] = web.url
            yield rig
        finally:
            stop.set()
            control.result()
            rig._writer.close()
