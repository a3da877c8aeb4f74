"""`mals locate`: decodes a GNSS log, and places its fixes on a yard's tracks."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: mals locate run.nmea --yard yard.json -o run.csv --plot run.png")(locate)


def locate(
    log: Annotated[Path, typer.Argument(help="NMEA 0183, or a table with time, lat and lon. May be gzipped.")],
    output: Annotated[Path, typer.Option("-o", "--output", help="The CSV file to write, one row for each fix.")],
    yard: Annotated[Path | None, typer.Option(help="A yard file. Adds element, offset_m, bound_m, certain.")] = None,
    odometer: Annotated[
        Path | None, typer.Option(help="A table on the log's clock: time, and pulses, distance_m or speed_mps.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="A picture to write: .png, .svg or .pdf.")] = None,
    wheel_diameter_m: Annotated[float, typer.Option(help="For an odometer log with pulses.")] = 1.05,
    pulses_per_turn: Annotated[int, typer.Option(help="For an odometer log with pulses.")] = 42,
    antenna_ahead_m: Annotated[float, typer.Option(help="From the vehicle's centre toward its front.")] = 0.0,
    antenna_left_m: Annotated[float, typer.Option(help="From the track axis, looking toward the front.")] = 0.0,
    max_acceleration_mps2: Annotated[float, typer.Option(help="A wheel that exceeds it is slipping.")] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the counts as one JSON object.")] = False,
) -> None:
    """Decode a GNSS log, and place its fixes on a yard's tracks."""
    from files.disk import check_output, check_plot, write_atomically
    from files.errors import InputError
    from onboard.positioning.logs import replay
    from onboard.positioning.logs.gnss import read_gnss_log
    from onboard.positioning.logs.odometer import read_odometer_log
    from onboard.positioning.readings import SensorSetup
    from yard.graph import Graph
    from yard.store import load_yard

    for option, value, lowest, highest in (
        ("--wheel-diameter-m", wheel_diameter_m, 0.1, 3),
        ("--pulses-per-turn", pulses_per_turn, 1, 100_000),
        ("--antenna-ahead-m", antenna_ahead_m, -30, 30),
        ("--antenna-left-m", antenna_left_m, -2, 2),
        ("--max-acceleration-mps2", max_acceleration_mps2, 0.1, 20),
    ):
        if not lowest <= value <= highest:
            raise InputError(f"{option}: must be from {lowest} to {highest}, but is {value}")
    if odometer and not yard:
        raise InputError("--odometer: needs --yard, as the wheel only tells the way along a track")
    check_output(output, log, yard, odometer)
    if plot:
        check_plot(plot, log, yard, odometer, output)

    setup = SensorSetup(wheel_diameter_m, pulses_per_turn, antenna_ahead_m, antenna_left_m, max_acceleration_mps2)
    graph = Graph(load_yard(yard)) if yard else None
    gnss, readings = read_gnss_log(log), []
    if odometer:
        wheel = read_odometer_log(odometer, setup)
        readings, setup = wheel.readings_during(gnss.fixes), wheel.setup
        gnss.notices += wheel.notices
    rows = list(replay.replay(graph, gnss.fixes, readings, setup)) if graph else []
    write_atomically(output, replay.as_csv(gnss, graph, rows))
    if plot:
        from onboard.positioning.logs.plot import plot_log

        plot_log(plot, log.name, gnss.fixes, graph, rows)

    for notice in gnss.notices:
        print(f"mals: {notice}", file=sys.stderr)
    figures = replay.summary(gnss, rows if graph else None)
    if readings and rows:
        figures["wheel_scale"] = round(rows[-1].estimate.wheel_scale, 5)
    if as_json:
        print(json.dumps(figures))
        return
    for name, figure in figures.items():
        counts = {f"{name} ({why})": n for why, n in figure.items()} if isinstance(figure, dict) else {name: figure}
        for label, count in counts.items():
            print(f"{label}: {count}")
