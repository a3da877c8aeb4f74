"""Draws a plan: the time-distance band of each cut, above the speeds of the train."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from files.disk import replacing
from wayside.hump.planning.motion import CELL_M, times_s
from wayside.hump.planning.prospect import PARTING_SPEEDS_MPS
from wayside.hump.planning.study import Study
from yard.rolling import Floats
from yard.units import KMH_PER_MPS

_COLOURS = ("#1f6fb2", "#d9822b", "#3a9a5b", "#a04fa8")
_SECONDS_PER_INCH = 32.0


def plot_plan(study: Study, output: Path) -> None:
    kind = output.suffix.lower().lstrip(".")
    motion = study.planner.motion
    speeds_mps = study.planner.speeds_mps(study.plan.speeds_kmh)
    clock_s = times_s(speeds_mps)
    for index, wait_s in study.plan.waits_s.items():
        clock_s[motion.starts[index] + 1 :] += wait_s
    clock_s -= clock_s[motion.partings[0]]

    figure = Figure(figsize=(min(max(11.0, study.plan.time_s / _SECONDS_PER_INCH + 4), 40.0), 8), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    _draw_cuts(above, study, clock_s, speeds_mps)
    title = f"{study.train.name}: {study.plan.time_s:.0f} s, against {study.constant.time_s:.0f} s at a constant speed"
    above.set_title(title, parse_math=False)
    edges_s = clock_s[np.append(0, motion.partings)]
    below.stairs(study.plan.speeds_kmh, edges_s, baseline=None, color=_COLOURS[1], linewidth=1.8, label="set")
    below.plot(clock_s, speeds_mps * KMH_PER_MPS, color=_COLOURS[0], label="expected")
    below.axhline(study.constant.speeds_kmh[0], color="grey", linestyle="--", label="best constant")
    below.set(xlabel="seconds from the first parting", ylabel="train, km/h", ylim=(0, max(study.plan.speeds_kmh) + 1))
    below.legend(loc="lower right", ncols=3)
    below.grid(alpha=0.3)
    with replacing(output) as scratch:
        figure.savefig(scratch, format=kind, dpi=110)


def _draw_cuts(axes: Axes, study: Study, clock_s: Floats, speeds_mps: Floats) -> None:
    motion = study.planner.motion
    travel_m = motion.start_m + CELL_M * np.arange(len(clock_s))
    positions: dict[int, list[float]] = {}
    for index, cut in enumerate(study.planner.cuts):
        course, forecast, node = cut.prospect.course, cut.prospect.forecast, motion.partings[index]
        pushed = (travel_m >= cut.front_m) & (np.arange(len(clock_s)) < node)
        fronts_m, at_s = travel_m[pushed] - cut.front_m, clock_s[pushed]
        if not cut.set_down:
            rolled_s = [np.interp(speeds_mps[node], PARTING_SPEEDS_MPS, column) for column in forecast.times_s[:-1].T]
            fronts_m, at_s = np.append(fronts_m, forecast.fronts_m), np.append(at_s, clock_s[node] + np.array(rolled_s))
        if not len(at_s):
            continue
        colour = _COLOURS[index % len(_COLOURS)]
        axes.fill_between(at_s, fronts_m - course.length_m, fronts_m, color=colour, alpha=0.35, linewidth=0)
        axes.plot(at_s, fronts_m, color=colour, linewidth=0.8)
        label = f"{cut.number} set down" if cut.set_down else f"{cut.number}→{course.route.track}"
        axes.text(at_s[-1], fronts_m[-1] + 4, label, color=colour, fontsize=7, rotation=90, ha="center", va="bottom")
        for stage in course.route.stages:
            positions.setdefault(stage.position, []).extend((stage.start_m, stage.end_m))
    for position, ends_m in positions.items():
        axes.axhspan(min(ends_m), max(ends_m), color="grey", alpha=0.13, linewidth=0)
        where = axes.get_yaxis_transform()
        axes.text(0.004, max(ends_m), f"brake position {position}", transform=where, fontsize=8, va="top")
    axes.set_ylim(0, 1.07 * axes.get_ylim()[1])
    axes.set_ylabel("metres past the crest, from each cut's tail to its front (cut→track)")
