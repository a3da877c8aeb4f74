"""`mals norms`: the safety calculations of a yard."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from mals.options import AsJson, YardOption, with_numbers, yard_or_built_in

if TYPE_CHECKING:
    from yard.norms.sheets import OnTrack
    from yard.norms.worksheet import Worksheet

Number = float | None
TrackName = Annotated[str | None, Option(help="Take the gradient from this track: a bowl track's number, or an id.")]
Plot = Annotated[Path | None, Option(help="Draw to this PNG, SVG or PDF file.")]
AllowedSkid = Annotated[Number, Option(help="The allowed skid on the guard shoe.")]
Setting = Annotated[Number, Option(help="An unconfirmed setting.")]

_MEETING = {
    "speed_kmh": "The cut's speed on meeting; 5 if left out.",
    "rise_permille": "Uphill ahead of the cut, negative for a fall; level if left out.",
    "friction": "Of shoe on rail.",
    "resistance_permille": "Basic resistance.",
    "air_permille": "Air resistance, negative in a tail wind.",
}
_BARRIER = {"shift_m": "How far the barrier group may be pushed.", "axle_load_t": "In the barrier group."}
_WIND = {"wind_mps": "Above 15 m/s it adds shoes."} | dict.fromkeys(
    ("strong_wind_shoes", "storm_shoes"), "The wind's supplement for 200 axles (unconfirmed)."
)

# The options that say what to read and write. All others are inputs of the norm, under the same names.
_NOT_INPUTS = ("yard", "track", "plot", "as_json", "profile", "backward", "encoding", "cut_mass_t", "falls_permille")

norms = typer.Typer(
    help="Safety calculations. Each prints its result with the formula, the inputs and the defaults that it took.",
    epilog="Example: mals norms skid --wagons 10",
    no_args_is_help=True,
)


def register(app: typer.Typer) -> None:
    app.add_typer(norms, name="norms")


@norms.command(epilog="Example: mals norms skid --wagons 10 --speed-kmh 5 --rise-permille 0")
@with_numbers(_MEETING)
def skid(
    context: typer.Context,
    wagons: Annotated[int, Option(help="Four-axle wagons in the cut.")],
    allowed_skid_m: AllowedSkid = None,
    yard: YardOption = None,
    track: TrackName = None,
    as_json: AsJson = False,
    **_: Number,
) -> None:
    """How far a cut slides on one guard shoe."""
    from yard.norms.sheets import skid_sheet

    with _inputs(context) as given:
        _show(skid_sheet(given, _place(yard, track)), as_json)


@norms.command(epilog="Example: mals norms barrier --cut-mass-t 2200 --shift-m 20 --axle-load-t 6")
@with_numbers(_MEETING | _BARRIER | _WIND)
def barrier(
    context: typer.Context,
    cut_mass_t: Annotated[float, Option(help="The heaviest cut.")],
    yard: YardOption = None,
    track: TrackName = None,
    plot: Plot = None,
    as_json: AsJson = False,
    **_: Number,
) -> None:
    """The shoes and wagons of the barrier group that stops a cut."""
    from yard.norms.sheets import barrier_conditions, barrier_sheet

    with _inputs(context) as given:
        place = _place(yard, track)
        sheet = barrier_sheet(cut_mass_t, given, place)
    if plot:
        from yard.norms.plots import plot_barrier

        plot_barrier(cut_mass_t, barrier_conditions(given, place), _output(plot, yard))
    _show(sheet, as_json)


@norms.command("longest-cut", epilog="Example: mals norms longest-cut --shoes 11 --wagon-mass-t 100 --track 12")
@with_numbers(_MEETING | _BARRIER | _WIND)
def longest_cut(
    context: typer.Context,
    shoes: Annotated[int | None, Option(help="Under the barrier group; only a guard shoe if left out.")] = None,
    wagon_mass_t: Annotated[Number, Option(help="The heaviest wagon.")] = None,
    allowed_skid_m: AllowedSkid = None,
    retarder_wagons: Annotated[int | None, Option(help="The retarders' own limit, if it is known.")] = None,
    useful_length_m: Annotated[Number, Option(help="Of the track.")] = None,
    train_wagons: Annotated[int | None, Option(help="The train formed here: shows how many can stay behind.")] = None,
    allowance_wagons: Annotated[Number, Option(help="Room for the locomotive.")] = None,
    yard: YardOption = None,
    track: TrackName = None,
    as_json: AsJson = False,
    **_: Number,
) -> None:
    """The longest cut that may be humped onto a track."""
    from yard.norms.sheets import longest_cut_sheet

    with _inputs(context) as given:
        _show(longest_cut_sheet(given, _place(yard, track)), as_json)


@norms.command(epilog="Example: mals norms runaway profile.csv --dead-end-m 0 --track-spacing-m 5.3 --plot speed.png")
def runaway(
    context: typer.Context,
    profile: Annotated[Path | None, typer.Argument(help="CSV or XLSX: length_m, fall_permille, standing.")] = None,
    yard: YardOption = None,
    track: Annotated[str | None, Option(help="Take the way from this track, in place of a file.")] = None,
    backward: Annotated[bool, Option("--backward", help="Leave the track against the direction of humping.")] = False,
    dead_end_m: Annotated[Number, Option(help="Room for a safety dead end; 0 if there is none.")] = None,
    turnout: Annotated[str | None, Option(help="1/9 (if left out), 1/11, 1/6, 1/6-hump or slip.")] = None,
    rail: Annotated[str | None, Option(help="R50 (if left out) or R65.")] = None,
    to_crossing_m: Annotated[Number, Option(help="From the device on to a crossing, walkway or bridge.")] = None,
    track_spacing_m: Annotated[Number, Option(help="To the next track on the derailing side.")] = None,
    to_structure_m: Annotated[Number, Option(help="To a structure or cable on the derailing side.")] = None,
    shoulder_m: Annotated[Number, Option(help="The shoulder's width, on an embankment.")] = None,
    in_curve: Annotated[bool, Option("--in-curve", help="The site lies in a curve.")] = False,
    hand_worked: Annotated[bool, Option("--hand-worked", help="The device is worked by hand.")] = False,
    interlocked: Annotated[bool, Option("--interlocked", help="The track is under an interlocking.")] = False,
    encoding: Annotated[str | None, Option(help="The file's encoding, if it cannot be told.")] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Whether runaway wagons reach the station, and what device stops them. Exit status 1 if its site fails."""
    from files.errors import InputError
    from yard.norms.runaway.sheet import runaway_sheet
    from yard.norms.runaway.ways import read_way, way_from_track

    place = _place(yard, track)
    if profile and not place and not backward:
        way = read_way(profile, encoding)
    elif place and not profile:
        way = way_from_track(*place, backward=backward)
    else:
        raise InputError("give either a profile file, or a --track (which --backward goes with)")
    with _inputs(context) as given:
        sheet = runaway_sheet(way, given)
    if plot:
        from yard.norms.plots import plot_runaway

        plot_runaway(way, _output(plot, yard, profile))
    _show(sheet, as_json)


@norms.command(epilog="Example: mals norms profile --track 1 --head-wind-mps 6 --plot runners.png")
def profile(
    context: typer.Context,
    yard: YardOption = None,
    track: Annotated[str | None, Option(help="A bowl track; the hardest if left out.")] = None,
    falls_permille: Annotated[str | None, Option(help="Check these seven, as in 50,25,7,7,26.5,1.5,0.6.")] = None,
    hump_speed_kmh: Annotated[Number, Option(help="The design humping speed.")] = None,
    bad_mass_t: Setting = None,
    bad_resistance_permille: Setting = None,
    good_mass_t: Setting = None,
    good_resistance_permille: Setting = None,
    head_wind_mps: Setting = None,
    air_celsius: Setting = None,
    design_point_m: Annotated[Number, Option(help="Past the bowl retarder.")] = None,
    least_interval_s: Annotated[Number, Option(help="Between the runners.")] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Check a hump against the design runners, and propose gradients. Exit status 1 if it fails."""
    from files.errors import InputError
    from yard.graph import Graph
    from yard.norms.profile.runners import DesignCase
    from yard.norms.profile.sheet import profile_sheet, study
    from yard.norms.sites import find_track

    graph = Graph(yard_or_built_in(yard))
    number = None if track is None else find_track(graph, track).number
    if track is not None and number is None:
        raise InputError("--track: runners roll to a bowl track, and this is none")
    try:
        falls = None if falls_permille is None else [float(fall) for fall in falls_permille.split(",")]
    except ValueError:
        raise InputError("--falls-permille: give seven numbers with commas, as in 50,25,7,7,26.5,1.5,0.6") from None
    with _inputs(context) as given:
        found = study(graph, DesignCase(**given), number, falls)
    if plot:
        from yard.norms.plots import plot_profile

        plot_profile(found, _output(plot, yard))
    _show(profile_sheet(found, given), as_json)


@norms.command(epilog="Example: mals norms securing --axles 80 --fall-permille 2.5 --under-loaded")
@with_numbers(_WIND)
def securing(
    context: typer.Context,
    axles: Annotated[int, Option(help="In the standing group.")],
    fall_permille: Annotated[Number, Option(help="The mean gradient under it, without its sign.")] = None,
    under_loaded: Annotated[bool, Option("--under-loaded", help="Shoes go under loaded wagons, or all alike.")] = False,
    oily_rails: Annotated[bool, Option("--oily-rails", help="The rails are oily.")] = False,
    loaded_coefficient: Setting = None,
    light_coefficient: Setting = None,
    oily_factor: Setting = None,
    both_sides_permille: Setting = None,
    yard: YardOption = None,
    track: TrackName = None,
    as_json: AsJson = False,
    **_: Number,
) -> None:
    """The shoes that hold standing wagons. Its coefficients are unconfirmed, so they are settings."""
    from yard.norms.sheets import securing_sheet

    with _inputs(context) as given:
        _show(securing_sheet(given, _place(yard, track)), as_json)


@contextmanager
def _inputs(context: typer.Context) -> Iterator[dict[str, Any]]:
    """Yields the inputs that were typed, and names an impossible one by its option."""
    from files.errors import InputError
    from yard.norms.inputs import ImpossibleValue

    try:
        yield {name: value for name, value in context.params.items() if value is not None and name not in _NOT_INPUTS}
    except ImpossibleValue as error:
        raise InputError(f"--{error.field.replace('_', '-')}: {error.cause}") from None


def _place(yard: Path | None, track: str | None) -> "OnTrack":
    from files.errors import InputError
    from yard.graph import Graph
    from yard.norms.sites import find_track

    if track is None:
        if yard:
            raise InputError("--yard: name one of its tracks with --track")
        return None
    graph = Graph(yard_or_built_in(yard))
    return graph, find_track(graph, track)


def _output(path: Path, *inputs: Path | None) -> Path:
    from files.disk import check_output

    check_output(path, *inputs)
    return path


def _show(sheet: "Worksheet", as_json: bool) -> None:
    typer.echo(json.dumps(sheet.as_json(), allow_nan=False) if as_json else sheet.as_text())
    if not sheet.passed:
        raise typer.Exit(1)
