"""Draws a log over the tracks: the fixes, where the locator placed them, and its bound."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from files.disk import replacing
from files.quoting import printable
from onboard.positioning.logs.replay import Located
from onboard.positioning.readings import Fix
from yard.geo import Projection
from yard.graph import Graph
from yard.model import Origin

_CERTAIN, _LIKELY, _REFUSED, _FIX = "#0072b2", "#e69f00", "#cc79a7", "#555555"


def plot_log(path: Path, title: str, fixes: Sequence[Fix], graph: Graph | None, rows: Sequence[Located]) -> None:
    figure = Figure(figsize=(12, 9), layout="constrained")
    figure.suptitle(printable(title), parse_math=False)
    first = Origin(lat=min(max(fixes[0].lat, -85), 85), lon=fixes[0].lon) if fixes else Origin(lat=0, lon=0)
    projection = Projection(graph.yard.origin if graph else first)
    points = [projection.to_xy(fix.lat, fix.lon) for fix in fixes]
    if graph is None:
        plan = figure.subplots()
        _dots(plan, points, _FIX, "fix", 12)
    else:
        plan, bound = figure.subplots(2, height_ratios=(3, 1))
        _draw_placed(plan, bound, graph, points, rows)
    plan.set(xlabel="east, m", ylabel="north, m")
    plan.set_aspect("equal", adjustable="datalim")
    if plan.get_legend_handles_labels()[0]:
        figure.legend(*plan.get_legend_handles_labels(), loc="outside lower center", ncols=4, markerscale=2)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _draw_placed(
    plan: Axes, bound: Axes, graph: Graph, points: list[tuple[float, float]], rows: Sequence[Located]
) -> None:
    tracks = LineCollection([element.points for element in graph.yard.elements], colors="0.75", linewidths=0.7)
    plan.add_collection(tracks, autolim=not points)
    pairs = list(zip(points, rows, strict=True))
    for certain, colour, label in ((True, _CERTAIN, "placed, certain"), (False, _LIKELY, "placed, not certain")):
        placed = [(row.estimate.time_s, p) for row in rows if (p := row.position) and p.certain == certain]
        _dots(plan, [graph.pose(p.element, p.offset_m)[:2] for _, p in placed], colour, label, 22)
        _dots(bound, [(time_s - rows[0].estimate.time_s, p.bound_m) for time_s, p in placed], colour, label, 6)
    _dots(plan, [point for point, row in pairs if not row.refusal], _FIX, "fix, used", 2)
    _dots(plan, [point for point, row in pairs if row.refusal], _REFUSED, "fix, refused", 3)
    bound.set(xlabel="time, s", ylabel="bound, m")
    bound.set_ylim(bottom=0)
    bound.grid(color="0.9")


def _dots(axes: Axes, points: Sequence[tuple[float, float]], colour: str, label: str, size: float) -> None:
    if finite := [point for point in points if math.isfinite(sum(point))]:
        xs, ys = [x for x, _ in finite], [y for _, y in finite]
        axes.scatter(xs, ys, s=size, color=colour, label=label, linewidths=0, zorder=3, rasterized=len(xs) > 5000)
