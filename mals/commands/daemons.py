"""`mals wayside` and `mals onboard`: run a daemon, or check its settings."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The settings file, as `mals init` writes it.")]


def register(app: typer.Typer) -> None:
    for name, about, folder, run, check in (
        ("wayside", "The hump post's server.", "wayside", run_wayside, check_wayside),
        ("onboard", "The locomotive's computer.", "locomotive-1", run_onboard, check_onboard),
    ):
        file = f"site/{folder}/{name}.toml"
        group = typer.Typer(help=about, epilog=f"Example: mals {name} run {file}", no_args_is_help=True)
        group.command("run", epilog=f"Example: mals {name} run {file}")(run)
        group.command("check", epilog=f"Example: mals {name} check {file}")(check)
        app.add_typer(group, name=name)


def run_wayside(config: Config) -> None:
    """Run the server until SIGTERM. It logs JSON Lines on standard error."""
    from wayside.daemon.settings import load_site
    from wayside.service import run

    run(load_site(config))


def check_wayside(config: Config) -> None:
    """Read the settings and every file that they name. Nothing is contacted or written."""
    from files.quoting import printable
    from wayside.daemon.settings import load_site

    site = load_site(config)
    _check_journal(site.settings.journal.file)
    standby = "with a standby" if site.settings.standby else "no standby"
    print(printable(f"{config}: good. {len(site.locomotives)} locomotive(s), {standby}, at {site.settings.web.url}"))
    print(printable(f"Yard {site.graph.yard.name}, digest {site.digest.hex()}"))
    for warning in site.warnings:
        print(printable(f"Warning: {warning}"))


def run_onboard(config: Config) -> None:
    """Run the onboard computer until SIGTERM, which applies the brake. It logs JSON Lines on standard error."""
    from onboard.daemon.settings import load_vehicle
    from onboard.service import run

    run(load_vehicle(config))


def check_onboard(config: Config) -> None:
    """Read the settings and every file that they name. Nothing is contacted or written."""
    from files.quoting import printable
    from onboard.daemon.settings import load_vehicle

    vehicle = load_vehicle(config)
    _check_journal(vehicle.settings.journal.file)
    print(
        printable(f"{config}: good. Locomotive {vehicle.address}, a {vehicle.type.name}, at {vehicle.settings.web.url}")
    )
    print(printable(f"Yard {vehicle.graph.yard.name}, digest {vehicle.digest.hex()}"))


def _check_journal(path: Path) -> None:
    from journal.reader import Reader

    if path.exists() and path.stat().st_size:
        with Reader(path) as reader:
            reader.span()
