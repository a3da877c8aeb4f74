"""The plots of one run."""

import math
from collections.abc import Sequence
from itertools import groupby

from matplotlib.figure import Figure

from sim.checks.locomotive import TraceRow
from sim.report.figures import AMBER, BLUE, GREEN, GREY, INK, RED, tidy
from sim.run.simulation import Simulation
from yard.plotting import draw_plan


def plan_figure(simulation: Simulation) -> Figure:
    """The yard, with each wagon and locomotive where it ended."""
    world = simulation.world
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    axes = figure.subplots()
    plan = draw_plan(axes, world.graph)
    groups = (
        (list(world.ledger.wagons), AMBER, 8, "wagons at the end"),
        ([each.vehicle for each in world.locomotives.values()], INK, 30, "locomotives at the end"),
    )
    for vehicles, colour, size, label in groups:
        surveys = map(world.mechanics.survey, vehicles)
        if points := [plan.turned(*world.graph.pose(s.element, s.offset_m)[:2]) for s in surveys]:
            axes.scatter(
                [x for x, _ in points], [y for _, y in points], size, colour, marker="s", zorder=9, label=label
            )
    axes.legend(loc="upper left", ncols=4, frameon=False, fontsize=8)
    return figure


def driving_figure(simulation: Simulation, rows: Sequence[TraceRow]) -> Figure:
    def column(name: str) -> list[float]:
        return [math.nan if (value := getattr(row, name)) is None else value for row in rows]

    times_s = column("t_s")
    figure = Figure(figsize=(12, 8.5), layout="constrained")
    speed, controls, position, link = figure.subplots(4, sharex=True, height_ratios=(5, 2.4, 2.4, 1))
    speed.plot(times_s, column("permitted_kmh"), color=RED, linewidth=1, label="permitted")
    speed.plot(times_s, column("target_kmh"), color=GREEN, linewidth=1.2, linestyle="--", label="set")
    speed.plot(times_s, column("true_speed_kmh"), color=INK, linewidth=1.1, label="true")
    speed.set_ylim(0, 1.15 * max([5, *column("true_speed_kmh")]) + 3)
    controls.fill_between(times_s, column("notch"), step="post", color=BLUE, linewidth=0, label="notch")
    controls.fill_between(
        times_s, [-b for b in column("brake")], step="post", color=RED, linewidth=0, label="brake step"
    )
    controls.set_yticks([-4, 0, 4, 8], ["4", "0", "4", "8"])
    bounds_m = column("along_bound_m")
    position.fill_between(times_s, bounds_m, [-b for b in bounds_m], color="#d5e5f5", linewidth=0, label="bound")
    position.plot(times_s, column("along_error_m"), color=BLUE, linewidth=0.9, label="error along the track")
    link.fill_between(times_s, column("link_up"), step="post", color=GREEN, alpha=0.5, linewidth=0)
    link.set(yticks=[0, 1], yticklabels=["down", "up"], xlabel="simulated time, s", xlim=(0, times_s[-1]))
    for axes, label in ((speed, "speed, km/h"), (controls, "controls"), (position, "position, m"), (link, "link")):
        for fault in simulation.world.faults.begun:
            axes.axvspan(fault.start_s, min(fault.end_s, times_s[-1]), color=AMBER, alpha=0.2)
        tidy(axes, label)
    for phase, group in groupby(rows, lambda row: row.phase):
        span_s = [row.t_s for row in group]
        if span_s[-1] - span_s[0] > times_s[-1] / 18:
            speed.axvline(span_s[0], color=GREY, linewidth=0.6)
            speed.text(span_s[0], 0.99, f" {phase}", transform=speed.get_xaxis_transform(), va="top", color=GREY)
    return figure
