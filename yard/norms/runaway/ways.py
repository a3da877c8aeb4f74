"""A runaway's way, from a profile file or from a track of a yard."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path as FilePath

from files.columns import METRES, PERMILLE, Column
from files.disk import MEGABYTE
from files.errors import InputError
from files.quoting import quoted
from files.table import Row
from files.tables import read_table
from yard.graph import Graph
from yard.model import Track
from yard.norms.inputs import ImpossibleValue
from yard.norms.runaway.speeds import SWITCH_WORKS, Reach, other_switches_work
from yard.norms.sites import axis_of
from yard.path import Path

PROFILE_LIMIT_BYTES = 1 * MEGABYTE
LONGEST_WAY_M = 50_000.0

_SWITCH_COUNTS = {
    "switches_straight": "1/9 straight",
    "switches_diverging": "1/9 diverging",
    "switches_symmetric": "1/6 symmetric",
}
_DEGREES = {"deg": 1.0, "°": 1.0, "град": 1.0}
_COLUMNS = (
    Column("length_m", ("длина", "length", "длина элемента", "длина участка", "element length", "l"), True, METRES),
    Column(
        "fall_permille",
        ("уклон", "fall", "спуск", "крутизна", "крутизна уклона", "уклон элемента", "gradient", "grade", "slope", "i"),
        True,
        PERMILLE,
    ),
    Column("standing", ("зона стоянки", "стоянка", "standing zone", "путь стоянки", "стоянка вагонов"), True),
    Column("radius_m", ("радиус", "radius", "радиус кривой", "curve radius", "curve_radius_m", "r"), units=METRES),
    Column("switches_straight", ("стрелки прямо", "стрелки 1/9 прямо", "1/9 straight")),
    Column("switches_diverging", ("стрелки на боковой", "стрелки 1/9 на боковой", "1/9 diverging")),
    Column("switches_symmetric", ("стрелки симметричные", "стрелки 1/6", "1/6 symmetric")),
    Column("switches", ("стрелки", "число стрелок", "количество стрелок", "switch count", "other switches")),
    Column("switch_angle_deg", ("угол", "сумма углов", "угол поворота", "angle"), units=_DEGREES),
)


@dataclass(frozen=True, slots=True)
class Way:
    name: str
    reaches: tuple[Reach, ...]
    notices: tuple[str, ...] = ()


def read_way(path: FilePath, encoding: str | None = None) -> Way:
    table = read_table(path, _COLUMNS, limit_bytes=PROFILE_LIMIT_BYTES, encoding=encoding)
    reaches = tuple(_reach(row) for row in table)
    if sum(reach.length_m for reach in reaches) > LONGEST_WAY_M:
        raise InputError(f"{path}: the way is longer than the limit of {LONGEST_WAY_M / 1000:g} km")
    notices = table.passed_over()
    if not reaches[0].standing:
        notices.append("The first row is not in a standing zone; the wagons start from rest there all the same.")
    if any(reach.standing and (reach.radius_m or reach.switch_work) for reach in reaches):
        notices.append("Curves and switches in the standing zone count as zero.")
    return Way(str(path), reaches, tuple(notices))


def _reach(row: Row) -> Reach:
    counts = {key: row.optional_integer(key) or 0 for key in (*_SWITCH_COUNTS, "switches")}
    angle_deg = row.optional_number("switch_angle_deg") or 0.0
    for key, value in (*counts.items(), ("switch_angle_deg", angle_deg)):
        if not 0 <= value <= 360:
            raise row.error(f"{value:g} is impossible; give 0 to 360", key)
    work = sum(counts[key] * SWITCH_WORKS[kind] for key, kind in _SWITCH_COUNTS.items())
    straight = re.fullmatch("inf|∞|прямая|straight", row.text("radius_m"), re.I)
    try:
        return Reach(
            length_m=row.number("length_m"),
            fall_permille=row.number("fall_permille"),
            standing=row.flag("standing"),
            radius_m=None if straight else row.optional_number("radius_m") or None,
            switch_work=work + other_switches_work(counts["switches"], angle_deg),
        )
    except ImpossibleValue as error:
        raise row.error(error.cause, error.field) from None


def way_from_track(graph: Graph, track: Track, *, backward: bool = False) -> Way:
    """The useful length is the standing zone. The way ends at the fouling point of the first switch beyond it."""
    axis = axis_of(graph, track)
    own = axis.path.reversed() if backward else axis.path
    start_m = own.length_m - axis.end_m if backward else axis.start_m
    legs = list(own.legs)
    while len(Path(graph, legs).switches) == len(own.switches):
        onward = [leg for leg in graph.successors(legs[-1]) if leg not in legs]
        if not onward:
            other = "without" if backward else "with"
            raise InputError(f"track {quoted(track.id)} ends at a buffer stop that way; try {other} --backward")
        legs.append(onward[0])
    path = Path(graph, legs)
    switch = path.switches[len(own.switches)]
    standing_end_m = start_m + track.length_m
    end_m = max(standing_end_m, switch.at_m - (0.0 if switch.facing else graph.yard.switches[switch.switch].fouling_m))
    edges_m = {edge for band in (*path.rises_permille, *path.radii_m) for edge in band[:2] if start_m < edge < end_m}
    reaches = []
    for from_m, to_m in pairwise(sorted({start_m, standing_end_m, end_m, *edges_m})):
        if to_m - from_m < 0.01:
            continue
        middle_m = (from_m + to_m) / 2
        rise = next(band.value for band in path.rises_permille if band.end_m >= middle_m)
        if math.isnan(rise):
            raise InputError(f"the yard file gives no gradient for track {quoted(track.id)}")
        radius_m = next((max(30.0, b.value) for b in path.radii_m if b.start_m <= middle_m <= b.end_m), None)
        standing = middle_m < standing_end_m
        reaches.append(Reach(length_m=to_m - from_m, fall_permille=0.0 - rise, standing=standing, radius_m=radius_m))
    return Way(f"track {track.id} to switch {graph.yard.switches[switch.switch].id}", tuple(reaches))
