"""`mals live` and `mals init`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from mals.options import (
    AsJson,
    DestinationsOption,
    Faults,
    LocoOption,
    Mode,
    Seed,
    TrainOption,
    YardOption,
    yard_or_built_in,
)

MOST_LOCOMOTIVES = 99


Standby = Annotated[bool, typer.Option("--standby", help="With a second wayside server.")]


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: mals live --short --port 8080")(live)
    app.command(epilog="Example: mals init site --yard yard.json --loco tem2 --loco chme3 --standby")(init)


def live(
    scenario: Annotated[str | None, typer.Argument(help="A TOML file, or a name from `mals sim list`.")] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop this long after the daemons are up.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65_535, metavar="P", help="The console's; by default a free one.")
    ] = None,
    manual_start: Annotated[bool, typer.Option("--manual-start", help="Leave the officers' work to you.")] = False,
    short: Annotated[bool, typer.Option("--short", help="Five wagons in a small yard: over in a few minutes.")] = False,
    yard: YardOption = None,
    train: TrainOption = None,
    destinations: DestinationsOption = None,
    loco: LocoOption = None,
    mode: Annotated[Mode | None, typer.Option(case_sensitive=False, help="In manual mode you drive.")] = None,
    seed: Seed = None,
    fault: Faults = None,
    standby: Standby = False,
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep settings, logs and journals in a new folder.")
    ] = None,
    site: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Run only the equipment, for a site from `mals init --simulated`."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run the wayside and onboard daemons against simulated equipment, in real time, on loopback."""
    from files.errors import InputError

    if duration is not None and not 0 < duration <= 1e7:
        raise InputError(f"--duration: expected seconds above 0 and up to 10,000,000, but found {duration}")
    if short and scenario:
        raise InputError("--short: it is a scenario itself, so leave the other out")
    if site and any((port, short, yard, loco, mode, standby, folder)):
        raise InputError("--site: its settings decide the port, yard, locomotives, mode, standby and folder")

    from files.quoting import printable
    from sim.live.installation import DaemonFailed
    from sim.live.session import SHORT_RUN, Options, run_live
    from sim.run.options import with_options
    from sim.run.scenario import Scenario, load_scenario

    base = load_scenario(scenario) if scenario else SHORT_RUN if short else Scenario()
    chosen = with_options(
        base,
        yard=yard,
        train=train,
        destinations=destinations,
        loco=loco,
        mode=mode and mode.value,
        seed=seed,
        faults=fault or (),
    )

    def say(line: str) -> None:
        print(printable(line), file=sys.stderr if as_json else sys.stdout, flush=True)

    try:
        outcome = run_live(chosen, Options(duration, port, manual_start, standby, short, folder, site), say)
    except DaemonFailed as error:
        print(f"mals: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from None
    if as_json:
        print(json.dumps(outcome))
    else:
        frames = ", ".join(f"{count} on {name}" for name, count in outcome["frames"].items())
        say(f"Ran {outcome['distance_m']:.0f} m and humped {outcome['wagons_humped']} wagon(s).")
        say(f"Link breaks: {outcome['link_breaks']}. Frames: {frames}.")
        for incident in outcome["incidents"]:
            say(f"Incident at {incident}")
    raise typer.Exit(1 if outcome["incidents"] else 0)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")] = Path("site"),
    yard: YardOption = None,
    loco: Annotated[
        list[str] | None, typer.Option(metavar="TYPE", help="One for each locomotive: tem2, chme3, tem7a, or a file.")
    ] = None,
    standby: Standby = False,
    simulated: Annotated[bool, typer.Option("--simulated", help="For `mals live --site`, never for service.")] = False,
) -> None:
    """Write a site: a folder for each computer, with its settings, yard and keys."""
    from files.errors import InputError
    from files.quoting import printable
    from sim.live.site import SitePlan, new_folder, write_site

    types = loco or ["tem2"]
    if len(types) > MOST_LOCOMOTIVES:
        raise InputError(f"--loco: at most {MOST_LOCOMOTIVES}; add more with `mals keys` and in the settings")
    modes = ["driverless" if simulated else "manual"] * len(types)
    plan = SitePlan(yard_or_built_in(yard), types, standby=standby, start_modes=modes, simulated=simulated)
    with new_folder(folder) as made:
        files = write_site(made, plan)
    print("Every address is on loopback. Put in the real ones, and copy each folder to its computer:")
    for side, paths in (("wayside", files.servers), ("onboard", files.locomotives.values())):
        for path in paths:
            print("  " + printable(f"mals {side} run {folder / path.relative_to(made)}"))
    if not simulated:
        print("Nobody can sign in yet. Add users to users.toml beside each settings file with: mals users add")
    print(printable(f"The planning system's token is in {folder / 'planning.token'}"))
