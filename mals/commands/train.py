"""`mals train`: sorting lists."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mals.options import AsJson, DestinationsOption, given_destinations, show_notice

train = typer.Typer(help="Sorting lists.", epilog="Example: mals train check list.xlsx", no_args_is_help=True)


def register(app: typer.Typer) -> None:
    app.add_typer(train, name="train")


@train.command(epilog="Example: mals train check consist.txt --destinations tracks.csv -o list.csv")
def check(
    file: Annotated[Path, typer.Argument(help="CSV, XLSX or message 02.")],
    yard: Annotated[Path | None, Option(help="Check the tracks against this yard file.")] = None,
    destinations: DestinationsOption = None,
    encoding: Annotated[str | None, Option(help="The file's encoding, if it cannot be told.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Write the list as plain CSV.")] = None,
    list_all: Annotated[bool, Option("--all", help="List every faulty row, not only the first.")] = False,
    as_json: AsJson = False,
) -> None:
    """Read a sorting list, and print what was understood and what was filled in."""
    from files.disk import check_output, read_bytes, write_atomically
    from files.errors import InputError
    from yard.trains.sorting_list import LIST_LIMIT_BYTES, as_csv, preview_sorting_list
    from yard.trains.summary import summary_json, summary_text

    if output:
        check_output(output, file, yard, destinations)
    preview = preview_sorting_list(
        read_bytes(file, LIST_LIMIT_BYTES),
        str(file),
        _bowl_tracks(yard) if yard else None,
        destinations=given_destinations(destinations),
        encoding=encoding,
    )
    if list_all and preview.errors:
        raise InputError("\n      ".join(map(str, preview.errors)))
    understood = preview.accepted()
    if output:
        write_atomically(output, as_csv(understood))
    typer.echo(json.dumps(summary_json(understood)) if as_json else summary_text(understood))
    for notice in () if as_json else understood.notices:
        show_notice(notice)


def _bowl_tracks(path: Path) -> set[int]:
    from yard.graph import Graph
    from yard.store import load_yard

    return set(Graph(load_yard(path)).bowl_tracks)
