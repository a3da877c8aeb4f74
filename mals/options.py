"""Options that several commands share, and the reading of what they name."""

import inspect
from collections.abc import Callable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from typer import Option

if TYPE_CHECKING:
    from yard.model import Yard
    from yard.trains.destinations import Destinations

Command = TypeVar("Command", bound=Callable[..., None])

AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
YardOption = Annotated[Path | None, Option(metavar="F", help="A yard file; by default the built-in yard.")]
TrainOption = Annotated[Path | None, Option(metavar="F", help="A sorting list; by default a made-up one.")]
DestinationsOption = Annotated[
    Path | None, Option(metavar="F", help="A table of destination and track, for message 02.")
]
LocoOption = Annotated[str | None, Option(metavar="TYPE", help="tem2, chme3, tem7a, or a TOML file.")]
Seed = Annotated[int | None, Option(min=0, max=2**63 - 1, metavar="N", help="Draws the simulated world.")]
Faults = Annotated[list[str] | None, Option(metavar="SPEC", help="KIND@START[+SECONDS][:key=value,...]; repeatable.")]


class Mode(StrEnum):
    MANUAL = "manual"
    AUTOMATIC = "automatic"
    DRIVERLESS = "driverless"


def with_numbers(helps: Mapping[str, str]) -> Callable[[Command], Command]:
    """Gives a command an optional number under each name. It receives them in place of its `**` parameter."""

    def extend(command: Command) -> Command:
        signature, kind = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
        own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        shared = [
            inspect.Parameter(name, kind, default=None, annotation=Annotated[float | None, Option(help=text)])
            for name, text in helps.items()
        ]
        command.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
        return command

    return extend


def yard_or_built_in(path: Path | None) -> "Yard":
    from yard.generate.station import built_in_yard
    from yard.store import load_yard

    return load_yard(path) if path else built_in_yard()


def given_destinations(path: Path | None) -> "Destinations | None":
    from yard.trains.destinations import read_destinations

    if path is None:
        return None
    destinations = read_destinations(path)
    for notice in destinations.notices:
        show_notice(notice)
    return destinations


def show_notice(notice: str) -> None:
    from files.quoting import printable

    typer.echo(f"Notice: {printable(notice)}", err=True)
