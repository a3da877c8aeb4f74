"""Draws a yard's plan and its hump's profile."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from files.disk import check_plot, replacing
from files.quoting import printable
from yard.descent import find_descents
from yard.graph import Graph
from yard.model import Place, Span
from yard.path import Path as TrackPath

_TRACK_COLOURS = {
    "receiving": "#0072b2",
    "push": "#d55e00",
    "run-round": "#009e73",
    "headshunt": "#cc79a7",
    "bowl": "#e69f00",
    "siding": "#7f8fa6",
}
_PUSH_SHOWN_M = 350.0
_BOWL_SHOWN_M = 150.0


class Plan:
    """The yard's plane, turned so that humping runs to the right, or else so that the track lies lengthwise."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        yard = graph.yard
        if graph.bowl_tracks:
            chords = [
                np.subtract(self._xy(t.spans[-1].end), self._xy(t.spans[0].start)) for t in graph.bowl_tracks.values()
            ]
            east, north = np.sum(chords, axis=0)
            angle = math.atan2(north, east)
        else:
            steps = np.concatenate([np.diff(element.points, axis=0) for element in yard.elements]) @ np.array([1, 1j])
            angle = float(np.angle(np.sum(steps**2 / np.abs(steps)))) / 2
        self.turned_degrees = math.degrees(angle)
        self._cos, self._sin = math.cos(angle), math.sin(angle)
        self._zero = self._xy(yard.hump.crest) if yard.hump else (0.0, 0.0)

    def _xy(self, place: Place) -> tuple[float, float]:
        return self.graph.pose(self.graph.element_index[place.element], place.offset_m)[:2]

    def turned(self, x: float, y: float) -> tuple[float, float]:
        """From metres east and north of the yard's origin to the plan's axes."""
        x, y = x - self._zero[0], y - self._zero[1]
        return x * self._cos + y * self._sin, y * self._cos - x * self._sin

    def point(self, place: Place) -> tuple[float, float]:
        return self.turned(*self._xy(place))

    def lines(self, spans: Iterable[Span]) -> list[list[tuple[float, float]]]:
        lines = []
        for span in spans:
            element = self.graph.element_index[span.element]
            low_m, high_m = sorted((span.from_m, span.to_m))
            inner_m = [at_m for at_m in self.graph.vertex_offsets_m[element] if low_m < at_m < high_m]
            lines.append([self.turned(*self.graph.pose(element, at_m)[:2]) for at_m in (low_m, *inner_m, high_m)])
        return lines


def draw_plan(axes: Axes, graph: Graph, *, labels: bool = False, whole: bool = False) -> Plan:
    """Shows the tracks of the hump, or with `whole` all track. `Plan.turned` places more on the same axes."""
    plan, yard = Plan(graph), graph.yard
    track = [[plan.turned(*point) for point in element.points] for element in yard.elements]
    axes.add_collection(LineCollection(track, colors="#a8adb3", linewidths=0.6))
    shown = []
    for kind, colour in _TRACK_COLOURS.items():
        if lines := plan.lines(span for one in yard.tracks if one.kind == kind for span in one.spans):
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=1.0, label=kind))
            shown += lines if kind != "siding" else []
    if retarders := plan.lines(span for retarder in yard.retarders for span in retarder.spans):
        axes.add_collection(LineCollection(retarders, colors="black", linewidths=2.2, label="retarder"))
    if yard.hump:
        axes.plot(*plan.point(yard.hump.crest), "^", color="#c1121f", markersize=7, label="crest")
    points = np.concatenate(track)
    if shown and not whole and np.any(np.ptp(points, axis=0) > 1.3 * np.ptp(np.concatenate(shown), axis=0)):
        points = np.concatenate(shown)
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    axes.set_xlim(left - 0.02 * (right - left) - 10, right + 0.02 * (right - left) + 10)
    axes.set_ylim(bottom - 0.08 * (top - bottom) - 10, top + 0.08 * (top - bottom) + 10)
    axes.set_xlabel("m from the crest" if yard.hump else "m along the yard")
    axes.set_ylabel("m across (not to the same scale)")
    for one in yard.tracks:
        if one.kind != "siding" and (labels or one.kind != "bowl" or one.number in (1, len(graph.bowl_tracks))):
            longest = max(one.spans, key=lambda span: span.length_m)
            share = 0.3 + 0.1 * (int("".join(filter(str.isdecimal, one.id))[-6:] or 0) % 5)
            at_m = longest.from_m + share * (longest.to_m - longest.from_m)
            _label(axes, plan.point(Place(element=longest.element, offset_m=at_m)), one.id, 6, "black")
    if labels:
        _draw_details(axes, plan)
    return plan


def _label(axes: Axes, point: tuple[float, float], text: str, size: float, colour: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.3, "alpha": 0.8}
    axes.text(
        *point, text, fontsize=size, color=colour, ha="center", va="center", bbox=box, clip_on=True, parse_math=False
    )


def _draw_details(axes: Axes, plan: Plan) -> None:
    graph = plan.graph
    for index, element in enumerate(graph.yard.elements):
        x, y, east, north = graph.pose(index, graph.lengths_m[index] / 2)
        rightward = plan.turned(x + east, y + north) > plan.turned(x, y)
        _label(axes, plan.turned(x, y), f"{element.id} >" if rightward else f"< {element.id}", 2.5, "#444444")
    for signal in graph.yard.signals:
        x, y, east, north = graph.pose(graph.element_index[signal.place.element], signal.place.offset_m)
        rightward = (plan.turned(x + east, y + north) > plan.turned(x, y)) == (signal.place.direction > 0)
        left, up = plan.turned(x, y)
        axes.text(
            left,
            up,
            f"{signal.id}▶" if rightward else f"◀{signal.id}",
            fontsize=2.5,
            color="#c1121f",
            ha="right" if rightward else "left",
            va="center",
            clip_on=True,
            parse_math=False,
        )


def draw_profile(axes: Axes, graph: Graph) -> None:
    """The way from a receiving track to the bowl track whose retarder lies farthest from the crest."""
    descent = max(find_descents(graph).values(), key=lambda one: one.track_start_m)
    receiving = next(track for track in graph.yard.tracks if track.kind == "receiving")
    push = graph.shortest_way(graph.leg_of(receiving.spans[0]), descent.path.legs[0].__eq__) or [descent.path.legs[0]]
    path = TrackPath(graph, [*push[:-1], *descent.path.legs])
    crest_m = path.starts_m[len(push) - 1] + descent.crest_m
    first_m = max(crest_m - _PUSH_SHOWN_M, 0.0)
    last_m = crest_m - descent.crest_m + min(descent.track_start_m + _BOWL_SHOWN_M, descent.track_end_m)

    def draw(distances_m: list[float], style: str, label: str, colour: str, width: float = 1.2) -> None:
        heights_m = [path.height_at(at_m) - path.height_at(crest_m) for at_m in distances_m]
        axes.plot(np.subtract(distances_m, crest_m), heights_m, style, color=colour, linewidth=width, label=label, ms=4)

    draw([first_m, *(at_m for at_m in path.profile[0] if first_m < at_m < last_m), last_m], "-", "rail", "#0072b2")
    for number, stretch in enumerate(path.retarders):
        draw([stretch.start_m, stretch.end_m], "-", "" if number else "retarder", "black", 4)
    draw([switch.at_m for switch in path.switches if first_m < switch.at_m < last_m], "o", "switch", "#d55e00")
    for band in path.rises_permille:
        start_m, end_m = max(band.start_m, first_m), min(band.end_m, last_m)
        if end_m - start_m > 14 and not math.isnan(band.value):
            middle_m = (start_m + end_m) / 2
            point = (middle_m - crest_m, path.height_at(middle_m) - path.height_at(crest_m))
            axes.annotate(f"{band.value + 0:+.1f}", point, xytext=(3, 6), textcoords="offset points", fontsize=7)
    axes.set_title(f"Profile from {receiving.id} to {descent.track.id}, with gradients in ‰", parse_math=False)
    axes.set_xlabel("m from the crest")
    axes.set_ylabel("m above the crest")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", fontsize=8)


def plot_yard(graph: Graph, output: Path, *, labels: bool = False, whole: bool = False) -> None:
    check_plot(output)
    yard = graph.yard
    figure = Figure(figsize=(16, 10 if yard.hump else 7), layout="constrained")
    grid = figure.add_gridspec(2 if yard.hump else 1, height_ratios=[2, 1] if yard.hump else [1])
    axes = figure.add_subplot(grid[0])
    plan = draw_plan(axes, graph, labels=labels, whole=whole)
    axes.set_title(f"{yard.name} (right is {(90 - plan.turned_degrees) % 360:.0f}° from north)", parse_math=False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    if yard.hump:
        draw_profile(figure.add_subplot(grid[1]), graph)
    notes = [printable(yard.credit)[:200], "Parts are assumed: see mals yard check." if yard.assumed else ""]
    figure.supxlabel("   ".join(notes), fontsize=8, parse_math=False)
    with replacing(output) as scratch, rc_context({"svg.fonttype": "none"}):
        figure.savefig(scratch, format=output.suffix[1:].lower(), dpi=300 if labels else 110)
