"""`mals yard`: make, import, check and plot yard files."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mals.options import show_notice, yard_or_built_in

if TYPE_CHECKING:
    from yard.model import Yard

YardFile = Annotated[Path, typer.Argument(metavar="YARD.json", help="A yard file.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="YARD.json", help="The yard file to write.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the yard's figures as one JSON object.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Make, import, check and plot yard files.",
        epilog="Example: mals yard new -o yard.json",
        no_args_is_help=True,
    )
    group.command(epilog="Example: mals yard new --bowl-tracks 24 -o yard.json")(new)
    group.command("import", epilog="Example: mals yard import gremberg.osm.gz -o yard.json")(import_map)
    group.command(epilog="Example: mals yard overlay yard.json survey.csv -o surveyed.json")(overlay)
    group.command(epilog="Example: mals yard check yard.json --json")(check)
    group.command(epilog="Example: mals yard plot yard.json -o yard.png")(plot)
    app.add_typer(group, name="yard")


def new(
    output: Output,
    name: Annotated[str, typer.Option(help="The yard's name.")] = "Built-in yard",
    receiving_tracks: Annotated[int, typer.Option(help="From 2 to 24.")] = 8,
    receiving_wagons: Annotated[int, typer.Option(help="Wagons of 14.73 m on a receiving track, 10 to 150.")] = 75,
    bowl_tracks: Annotated[int, typer.Option(help="From 2 to 32.")] = 32,
    bowl_length_m: Annotated[float, typer.Option(help="Useful length of a bowl track, 200 to 2000.")] = 900.0,
    sidings: Annotated[int, typer.Option(help="From 2 to 24.")] = 9,
    lat: Annotated[float, typer.Option(help="Latitude of the crest.")] = 55.0,
    lon: Annotated[float, typer.Option(help="Longitude of the crest.")] = 38.0,
    as_json: AsJson = False,
) -> None:
    """Generate a hump yard. With no options it is the built-in one."""
    from yard.checks.whole import check_yard
    from yard.generate.station import Layout, generate_yard
    from yard.store import save_yard

    yard = generate_yard(
        Layout(name, receiving_tracks, receiving_wagons, bowl_tracks, bowl_length_m, sidings, lat, lon)
    )
    check_yard(yard, str(output))
    save_yard(yard, output)
    _report(yard, as_json)


def import_map(
    source: Annotated[
        Path, typer.Argument(metavar="FILE", help="OpenStreetMap XML or PBF, or GeoJSON; may be packed.")
    ],
    output: Output,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Keep the track in this box, in degrees.")] = None,
    hump: Annotated[str | None, typer.Option(metavar="NODE", help="The id of the crest's node.")] = None,
    survey: Annotated[
        Path | None, typer.Option("--overlay", metavar="F.csv", help="Surveyed gradients, signals and limits.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The yard's name. Default: the file's.")] = None,
    map_error: Annotated[
        float | None, typer.Option(metavar="M", help="How far the axes may be off. Default: 1, for netelements 3.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Import a map, and add the profile, signals and sections that it lacks."""
    from files.disk import check_output
    from yard.importing.importer import import_yard
    from yard.importing.overlay import apply_overlay
    from yard.importing.survey import Box
    from yard.store import save_yard

    check_output(output, source, survey)
    box = None if bbox is None else Box.parse(bbox)
    imported = import_yard(source, box=box, hump=hump, name=name, map_error_m=map_error)
    yard = apply_overlay(imported.yard, survey, show_notice) if survey else imported.yard
    save_yard(yard, output)
    _report(yard, as_json, imported.notices)


def overlay(
    path: YardFile,
    survey: Annotated[Path, typer.Argument(metavar="F.csv", help="Surveyed gradients, signals and limits.")],
    output: Output,
    as_json: AsJson = False,
) -> None:
    """Lay surveyed gradients, signals and limits over a yard."""
    from files.disk import check_output
    from yard.importing.overlay import apply_overlay
    from yard.store import load_yard, save_yard

    check_output(output, path, survey)
    yard = apply_overlay(load_yard(path), survey, show_notice)
    save_yard(yard, output)
    _report(yard, as_json)


def check(path: YardFile, as_json: AsJson = False) -> None:
    """Check a yard file as the daemons do when they load it, and say if a train cannot be humped on it."""
    from yard.store import load_yard

    _report(load_yard(path), as_json)


def plot(
    path: Annotated[Path | None, typer.Argument(metavar="[YARD.json]", help="Default: the built-in yard.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="A PNG, SVG or PDF file.")] = Path("yard.png"),
    labels: Annotated[
        bool, typer.Option("--labels", help="Name each element and signal, in print to zoom into.")
    ] = False,
    whole: Annotated[bool, typer.Option("--whole", help="Show all track, not only that of the hump.")] = False,
) -> None:
    """Draw the plan and the hump's profile."""
    from files.disk import check_output
    from yard.graph import Graph
    from yard.plotting import plot_yard

    check_output(output, path)
    plot_yard(Graph(yard_or_built_in(path)), output, labels=labels, whole=whole)
    print(f"Wrote {output}")


def _report(yard: "Yard", as_json: bool, notices: tuple[str, ...] = ()) -> None:
    from files.quoting import printable
    from wayside.dispatch.planning.rehearsal import hindrances
    from yard.store import yard_digest
    from yard.summary import summarise

    for notice in (*notices, *hindrances(yard)):
        print(printable(notice), file=sys.stderr if as_json else sys.stdout)
    summary, digest = summarise(yard), yard_digest(yard).hex()
    if as_json:
        print(json.dumps({**asdict(summary), "digest": digest}))
        return
    print(f"{summary.name}: {summary.track_km:.1f} km of track, {summary.switches} switches, {summary.signals} signals")
    if yard.hump:
        print(f"Hump: {summary.receiving_tracks} receiving tracks, {summary.bowl_tracks} bowl tracks")
    print(f"Digest: {digest}")
    for sentence in summary.assumed:
        print(f"Assumed: {printable(sentence)}")
