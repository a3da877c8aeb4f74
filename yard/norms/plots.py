"""The pictures that go with the worksheets."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from files.disk import check_plot, replacing
from files.quoting import printable
from yard.norms.barrier import BarrierConditions, barrier_group
from yard.norms.profile.sheet import Study
from yard.norms.runaway.protection import DERAILING_SHOE_KMH
from yard.norms.runaway.speeds import run_away
from yard.norms.runaway.ways import Way
from yard.units import mps

_BAD, _GOOD = "tab:red", "tab:blue"


@contextmanager
def _figure(path: Path, height_in: float, title: str) -> Iterator[Figure]:
    check_plot(path)
    with matplotlib.rc_context({"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3}):
        figure = Figure(figsize=(10, height_in), layout="constrained")
        figure.suptitle(printable(title))
        yield figure
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=110)


def plot_runaway(way: Way, path: Path) -> None:
    edges_m = list(accumulate((reach.length_m for reach in way.reaches), initial=0.0))
    heights_m = list(accumulate((-reach.length_m * reach.fall_permille / 1000 for reach in way.reaches), initial=0.0))
    with _figure(path, 6, f"Runaway: {way.name}") as figure:
        speed, height = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        speed.plot(*zip(*run_away(way.reaches).steps, strict=True), "o-", markersize=4, label="at each element's end")
        speed.axhline(mps(DERAILING_SHOE_KMH), color=_BAD, linestyle="--", label="a derailing shoe's limit")
        standing = [index for index, reach in enumerate(way.reaches) if reach.standing]
        for index in standing:
            label = "standing zone" if index == standing[0] else None
            speed.axvspan(edges_m[index], edges_m[index + 1], color="0.9", linewidth=0, zorder=0, label=label)
        speed.set(ylabel="speed, m/s", ylim=(0, None))
        speed.legend()
        height.plot(edges_m, heights_m, color="black")
        height.set(xlabel="m from the farthest standing place", ylabel="height, m", xlim=(0, edges_m[-1]))


def plot_barrier(cut_mass_t: float, conditions: BarrierConditions, path: Path) -> None:
    def shoes(mass_t: float, rise_permille: float) -> float:
        group = barrier_group(min(max(mass_t, 1), 100_000), replace(conditions, rise_permille=rise_permille))
        return group.shoes if group else np.nan

    own_rise = conditions.rise_permille
    rises = np.clip(np.linspace(own_rise - 4, own_rise + 4, 321), -200, 200)
    title = (
        f"Barrier group: {conditions.speed_kmh:g} km/h, {conditions.shift_m:g} m, {conditions.axle_load_t:g} t an axle"
    )
    with _figure(path, 5, title) as figure:
        axes = figure.subplots()
        for mass_t in (cut_mass_t * share for share in (1.5, 1.0, 0.5, 0.25)):
            axes.step(rises, [shoes(mass_t, rise) for rise in rises], where="mid", label=f"{mass_t:.0f} t")
        axes.plot(own_rise, shoes(cut_mass_t, own_rise), "o", color="black", label="this case")
        axes.set(xlabel="rise, ‰ (negative for a fall)", ylabel="shoes", ylim=(0, None))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(title="cut")


def plot_profile(found: Study, path: Path) -> None:
    course, trial = found.course, found.trial
    at_m = np.linspace(0, course.design_m, 400)
    with _figure(path, 9, f"Design runners to track {found.track}") as figure:
        height, speed, time = figure.subplots(3, sharex=True, height_ratios=(2, 2, 3))
        height.plot(at_m, course.slope.heights_m(at_m), color="black", label="checked")
        if found.layout and found.proposal:
            proposed = found.layout.course(found.proposal.falls_permille).slope
            height.plot(at_m, proposed.heights_m(at_m), "--", color="tab:green", label="proposed")
        for name, rolled, colour in (("bad runner", trial.bad, _BAD), ("good runner, braked", trial.good, _GOOD)):
            speed.plot(rolled.fronts_m, rolled.speeds_mps, color=colour, label=name)
        order = (("bad", trial.bad, _BAD), ("then good", trial.good, _GOOD), ("then bad", trial.bad, "tab:orange"))
        for place, (name, rolled, colour) in enumerate(order):
            time.plot(rolled.fronts_m, rolled.times_s + place * course.headway_s, color=colour, label=name)
        for axes, label in ((height, "height, m"), (speed, "speed, m/s"), (time, "time, s")):
            for divider in course.dividers:
                shade = "0.8" if divider.name.startswith("retarder") else "0.93"
                axes.axvspan(divider.start_m, divider.end_m, color=shade, linewidth=0, zorder=0)
            axes.set_ylabel(label)
            axes.legend(loc="lower right" if axes is time else "upper right")
        speed.set_ylim(0, None)
        time.set(xlabel="m from the crest to the design point (dark: retarders, light: switches)", xlim=(0, at_m[-1]))
