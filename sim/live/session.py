"""One run of `mals live`: sets a site up, runs it, says where to look, and clears it away."""

import asyncio
import json
import signal
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from files.errors import InputError
from files.private import write_private
from onboard.daemon.settings import load_vehicle
from runtime.cycle import favour_control
from runtime.settings import WebSettings
from runtime.web import listen, serving
from sim.instructor.desk import InstructorDesk
from sim.instructor.routes import instructor_app
from sim.live.installation import Installation
from sim.live.site import (
    LOOPBACK,
    STAFF_CLIENT,
    Ports,
    SiteFiles,
    SitePlan,
    find_site,
    free_port,
    new_folder,
    write_site,
)
from sim.live.users import PASSWORD_NAME, ROLES, USERS_NAME
from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.run.staging import Staging
from sim.world.faults import parse_fault
from yard.generate.station import Layout, generate_yard
from yard.store import save_yard
from yard.trains.sorting_list import as_csv

SHORT_RUN = Scenario(
    name="A short train in a small yard",
    locomotives=(LocomotivePlan(gap_m=15),),
    trains=(TrainPlan(wagons=5),),
)
_SMALL_YARD = Layout("Small yard", receiving_tracks=2, receiving_wagons=10, bowl_tracks=4, bowl_length_m=300, sidings=2)
_SMALL_YARD_PUSH_KMH = 25.0


@dataclass(frozen=True, slots=True)
class Options:
    duration_s: float | None = None
    port: int | None = None
    manual_start: bool = False
    standby: bool = False
    small_yard: bool = False
    folder: Path | None = None
    """Where to keep the site and its journals. By default a temporary folder."""
    site: Path | None = None
    """An existing site, whose daemons the user runs."""


def with_small_yard(scenario: Scenario, folder: Path) -> Scenario:
    """Trains arrive on its push tracks, so the crest is only a minute away."""
    yard = generate_yard(_SMALL_YARD)
    kinds = {"receiving": "siding", "push": "receiving"}
    tracks = tuple(track.model_copy(update={"kind": kinds.get(track.kind, track.kind)}) for track in yard.tracks)
    assert yard.hump is not None
    hump = yard.hump.model_copy(update={"push_speed_kmh": _SMALL_YARD_PUSH_KMH})
    save_yard(yard.model_copy(update={"hump": hump, "tracks": tracks}), folder / "small-yard.json")
    return scenario.model_copy(update={"yard": str(folder / "small-yard.json")})


@contextmanager
def installed(scenario: Scenario, options: Options) -> Iterator[Installation]:
    """Nothing runs yet."""
    if options.site is not None:
        yield _around_site(scenario, options, find_site(options.site))
        return
    if options.port is not None:
        listen(LOOPBACK, options.port).close()
    with ExitStack() as stack:
        scratch = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="mals-live-", ignore_cleanup_errors=True))
        )
        if options.small_yard and scenario.yard is None:
            scenario = with_small_yard(scenario, scratch)
        staging = Staging(scenario)
        ports = Ports.free(len(scenario.locomotives), options.port)
        types, modes = [plan.type for plan in scenario.locomotives], [plan.mode for plan in scenario.locomotives]
        with new_folder(options.folder or scratch / "site") as folder:
            files = write_site(
                folder, SitePlan(staging.graph.yard, types, ports, options.standby, modes, simulated=True)
            )
        yield Installation(
            scenario, staging, files, air_port=ports.air, officers=not options.manual_start, scratch=scratch
        )


def _around_site(scenario: Scenario, options: Options, files: SiteFiles) -> Installation:
    if not (files.folder / f"{STAFF_CLIENT}.token").is_file():
        raise InputError(f"{files.folder}: this site is not for simulation; make one with `mals init --simulated`")
    plans: list[LocomotivePlan] = []
    for path in files.locomotives.values():
        settings = load_vehicle(path).settings
        kind = settings.locomotive.type
        plans.append(
            LocomotivePlan(
                type=str(path.parent / kind) if Path(kind).suffix else kind, work="none" if plans else "hump"
            )
        )
    scenario = scenario.model_copy(update={"yard": str(settings.yard), "locomotives": tuple(plans)})
    staging = Staging(scenario)
    for spec in scenario.faults:
        if parse_fault(spec, staging.graph).kind.startswith(("radio-", "onboard-", "wayside-")):
            raise InputError(f"fault {spec}: with --site the daemons and their link are yours; see `mals link proxy`")
    return Installation(scenario, staging, files, officers=not options.manual_start)


def run_live(scenario: Scenario, options: Options, say: Callable[[str], None]) -> dict[str, Any]:
    """Until the duration is over, or SIGINT, SIGTERM or SIGHUP."""
    # Setting up takes a moment, and its folder must go even if that is cut short.
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    async def run() -> dict[str, Any]:
        with installed(scenario, options) as installation:
            return await _attend(installation, options, say)

    return asyncio.run(run())


async def _attend(installation: Installation, options: Options, say: Callable[[str], None]) -> dict[str, Any]:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, stop.set)
    favour_control()
    async with installation.running(start_daemons=options.site is None), _instructed(installation) as instructor:
        if options.site is None:
            await installation.ready()
        access = _access(installation, instructor)
        write_private(installation.files.folder / "live.json", json.dumps(access, indent=2).encode())
        for line in _welcome(access, options):
            say(line)
        with suppress(TimeoutError):
            async with asyncio.timeout(options.duration_s):
                while not stop.is_set():
                    installation.check()
                    await asyncio.sleep(0.1)
        return await installation.outcome()


@asynccontextmanager
async def _instructed(installation: Installation) -> AsyncIterator[str]:
    """Serves the instructor's panel, and gives its address."""
    equipment = installation.equipment
    desk = InstructorDesk(equipment.world, equipment.locomotives, installation.staff)
    equipment.after_step.append(desk.publish)
    web = WebSettings(port=free_port(but=[daemon.web.port for daemon in installation.daemons]))
    with serving(instructor_app(desk, installation.files.folder / USERS_NAME), web):
        yield web.url


def _access(installation: Installation, instructor: str) -> dict[str, Any]:
    folder, trains = installation.files.folder, []
    for number, arrival in enumerate(installation.staging.arrivals, start=1):
        (folder / f"train-{number}.csv").write_text(as_csv(arrival.listed), encoding="utf-8")
        trains.append({"track": arrival.track.id, "list": str(folder / f"train-{number}.csv")})
    return {
        "folder": str(folder),
        "consoles": [server.web.url for server in installation.servers],
        "cabs": {address: cab.web.url for address, cab in installation.cabs.items()},
        "instructor": instructor,
        "users": list(ROLES),
        "password": (folder / PASSWORD_NAME).read_text().strip(),
        "trains": trains,
    }


def _welcome(access: dict[str, Any], options: Options) -> Iterator[str]:
    for name, url in zip(("Console", "Second server's console"), access["consoles"], strict=False):
        yield f"{name}: {url}"
    for address, url in access["cabs"].items():
        yield f"Cab display of locomotive {address}: {url}"
    yield f"Instructor's panel: {access['instructor']}"
    yield f"Sign in as {', '.join(access['users'][:-1])} or {access['users'][-1]}. Password: {access['password']}"
    yield f"Settings, logs and journals: {access['folder']}" + (
        "" if options.folder or options.site else " (until the end)"
    )
    if options.site is not None:
        yield "Only the equipment runs here. Start the daemons with `mals wayside run` and `mals onboard run`."
    if options.manual_start:
        for train in access["trains"]:
            yield f"A train stands on {train['track']}. Load its list in the console: {train['list']}"
    else:
        yield "Simulated staff are starting the work."
    yield "Ctrl-C ends the run."
