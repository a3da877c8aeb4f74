"""`mals hump`: the humping plan."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mals.options import AsJson, DestinationsOption, YardOption, given_destinations, show_notice, yard_or_built_in

hump = typer.Typer(help="Humping plans.", epilog="Example: mals hump plan list.csv", no_args_is_help=True)


def register(app: typer.Typer) -> None:
    app.add_typer(hump, name="hump")


@hump.command(epilog="Example: mals hump plan list.csv --loco chme3 --celsius -20 --wind 4 --plot plan.png")
def plan(
    train: Annotated[Path, typer.Argument(help="The sorting list: CSV, XLSX or message 02.")],
    yard: YardOption = None,
    loco: Annotated[str, Option(help="tem2, chme3, tem7a, or a locomotive's TOML file.")] = "tem2",
    destinations: DestinationsOption = None,
    tempo: Annotated[str, Option(help="limit, normal or slow.")] = "limit",
    celsius: Annotated[float, Option(help="The air temperature.")] = 15.0,
    wind: Annotated[float, Option(help="The head wind in m/s; a tail wind is negative.")] = 0.0,
    plot: Annotated[Path | None, Option(help="Draw the time-distance curves to a PNG, SVG or PDF file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Plan a humping speed for each cut, and name what limits it."""
    from files.disk import check_plot
    from files.errors import InputError
    from files.quoting import printable_lines, quoted
    from wayside.hump.model import Tempo
    from wayside.hump.planning.study import study
    from yard.graph import Graph
    from yard.locomotives.catalogue import load_locomotive_type
    from yard.rolling import Weather
    from yard.trains.sorting_list import read_sorting_list

    if tempo not in tuple(Tempo):
        raise InputError(f"--tempo: {quoted(tempo)} is not one of {', '.join(Tempo)}")
    if not -50 <= celsius <= 50:
        raise InputError(f"--celsius: {celsius:g} is not between -50 and 50")
    if not -25 <= wind <= 25:
        raise InputError(f"--wind: {wind:g} is not between -25 and 25 m/s")
    if plot:
        check_plot(plot, train, yard, destinations)
    graph = Graph(yard_or_built_in(yard))
    if graph.yard.hump is None or not graph.bowl_tracks:
        raise InputError(f"{yard}: the yard has no hump with bowl tracks")
    listed = read_sorting_list(train, tracks=graph.bowl_tracks, destinations=given_destinations(destinations))
    planned = study(graph, listed, load_locomotive_type(loco), Weather(wind, celsius), Tempo(tempo))
    if plot:
        from wayside.hump.planning.plot import plot_plan

        plot_plan(planned, plot)
    if as_json:
        typer.echo(json.dumps(planned.as_json()))
        return
    typer.echo(printable_lines(planned.as_text()))
    for notice in planned.notices:
        show_notice(notice)
