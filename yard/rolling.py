"""How a cut rolls from the crest: an energy balance on the yard's profile.

Positions are those of a cut's leading coupler, in metres past the crest. Resistances are in permille (N/kN).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from yard.descent import Descent
from yard.path import Path, Stretch
from yard.trains.model import Wagon
from yard.units import GRAVITY_MPS2

Floats = NDArray[np.float64]

# Upper mass in tonnes, then the mean and the standard deviation of a single wagon's basic resistance.
WEIGHT_CATEGORIES = (
    (28.0, 1.75, 0.67),
    (44.0, 1.54, 0.59),
    (60.0, 1.40, 0.50),
    (72.0, 1.25, 0.38),
    (math.inf, 1.23, 0.35),
)
FROST_GAIN_PER_DEGREE = 0.01
LEADING_DRAG_M2 = 1.36 * 8.5
FOLLOWING_DRAG_M2 = 0.50 * 8.5
ROTATING_T_PER_AXLE = 0.42
# Lost height in millimetres per (m/s)².
LOSS_PER_SWITCH = 0.56
LOSS_PER_DEGREE = 0.23
SWITCH_LENGTH_M = 15.0
RETARDER_RATED_MASS_T = 92.0
BOGIE_WHEELBASE_M = 1.85
BOGIE_INSET_M = 2.635
ASSUMED_PUSH_RISE_PERMILLE = 8.0


@dataclass(frozen=True, slots=True)
class Weather:
    head_wind_mps: float = 0.0
    air_celsius: float = 15.0


@dataclass(frozen=True, slots=True)
class Runner:
    """A cut as the rolling model sees it."""

    wagons: tuple[Wagon, ...]
    mass_t: float
    length_m: float
    resistance_permille: float
    spread_permille: float
    """The standard deviation of `resistance_permille` among cuts like this one."""
    drag_m2: float
    gravity_mps2: float
    """Reduced by the rotating wheelsets."""
    axles_m: tuple[float, ...]
    """How far each axle is behind the leading coupler."""

    def air_permille(self, weather: Weather) -> float:
        """Air resistance at 1 m/s of relative air speed; it grows with the square."""
        return 17.8 * self.drag_m2 / ((273.0 + weather.air_celsius) * self.mass_t)


def axle_places_m(wagon: Wagon) -> list[float]:
    """Behind the wagon's leading coupler, for two bogies of the usual build."""
    inset_m = min(BOGIE_INSET_M, wagon.length_m / 4) - BOGIE_WHEELBASE_M / 2
    front = [inset_m + BOGIE_WHEELBASE_M * axle for axle in range((wagon.axles + 1) // 2)]
    return sorted(front + [wagon.length_m - at_m for at_m in front[: wagon.axles // 2]])


def runner_of(wagons: Sequence[Wagon], air_celsius: float = 15.0) -> Runner:
    """The average cut of these wagons."""
    mass_t = sum(wagon.mass_t for wagon in wagons)
    frost = 1.0 + FROST_GAIN_PER_DEGREE * max(0.0, -air_celsius)
    mean = variance = 0.0
    for wagon in wagons:
        _, own_mean, own_spread = next(row for row in WEIGHT_CATEGORIES if wagon.mass_t * 4 / wagon.axles <= row[0])
        mean += own_mean * wagon.mass_t / mass_t
        variance += (own_spread * wagon.mass_t / mass_t) ** 2
    fronts_m = list(accumulate((wagon.length_m for wagon in wagons), initial=0.0))
    axles_m = tuple(front + at for front, wagon in zip(fronts_m, wagons, strict=False) for at in axle_places_m(wagon))
    return Runner(
        wagons=tuple(wagons),
        mass_t=mass_t,
        length_m=fronts_m[-1],
        resistance_permille=mean * frost,
        spread_permille=math.sqrt(variance) * frost,
        drag_m2=LEADING_DRAG_M2 + FOLLOWING_DRAG_M2 * (len(wagons) - 1),
        gravity_mps2=GRAVITY_MPS2 / (1 + ROTATING_T_PER_AXLE * len(axles_m) / mass_t),
        axles_m=axles_m,
    )


def design_runner(mass_t: float, resistance_permille: float) -> Runner:
    """One gondola with a given basic resistance, such as the very bad runner of 22 t and 4.5 permille."""
    return replace(runner_of([Wagon("", mass_t, 13.92)]), resistance_permille=resistance_permille, spread_permille=0.0)


class Slope:
    """The way to one bowl track, measured from the crest. `approach` is a path that leads over the crest."""

    def __init__(self, descent: Descent, approach: Path | None = None) -> None:
        path, crest_m = descent.path, descent.crest_m
        self.track_start_m = descent.track_start_m - crest_m
        self.track_end_m = descent.track_end_m - crest_m
        self.sections = [Stretch(s.start_m - crest_m, s.end_m - crest_m, s.item) for s in path.sections]
        self.retarders = [
            Stretch(s.start_m - crest_m, s.end_m - crest_m, s.item) for s in path.retarders if s.start_m >= crest_m
        ]
        self.switches = [s._replace(at_m=s.at_m - crest_m) for s in path.switches if s.at_m > crest_m]
        self.yard = path.graph.yard
        self._profile_m, self._heights_m = self._profile(descent, approach)
        self._loss_m, self._losses = self._summed_losses(descent)

    def _profile(self, descent: Descent, approach: Path | None) -> tuple[Floats, Floats]:
        def about_crest(path: Path, crest_m: float) -> list[tuple[float, float]]:
            top_m = path.height_at(crest_m)
            return [(at_m - crest_m, height_m - top_m) for at_m, height_m in zip(*path.profile, strict=True)]

        points = about_crest(descent.path, descent.crest_m)
        before = points
        if approach is not None and self.yard.hump is not None:
            crest_m = approach.distance_of_place(self.yard.hump.crest)
            before = points if crest_m is None else about_crest(approach, crest_m)
        points = [*(p for p in before if p[0] < 0), (0.0, 0.0), *(p for p in points if p[0] > 0)]
        first_m, first_height_m = points[0]
        if first_m > -50.0:
            points.insert(0, (-50.0, first_height_m - (50.0 + first_m) * ASSUMED_PUSH_RISE_PERMILLE / 1000))
        table = np.array(points)
        return table[:, 0].copy(), table[:, 1].copy()

    def _summed_losses(self, descent: Descent) -> tuple[Floats, Floats]:
        bands = [(s.at_m, s.at_m + SWITCH_LENGTH_M, LOSS_PER_SWITCH) for s in self.switches]
        for start_m, end_m, radius_m in descent.path.radii_m:
            if end_m > start_m:
                loss = LOSS_PER_DEGREE * math.degrees((end_m - start_m) / radius_m)
                bands.append((start_m - descent.crest_m, end_m - descent.crest_m, loss))
        edges_m = np.unique([0.0, *(edge_m for band in bands for edge_m in band[:2])])
        losses = np.zeros_like(edges_m)
        for start_m, end_m, loss in bands:
            losses += loss * np.clip((edges_m - start_m) / (end_m - start_m), 0.0, 1.0)
        return edges_m, losses

    def heights_m(self, at_m: Floats) -> Floats:
        """Of the rail, above the crest."""
        return np.asarray(np.interp(at_m, self._profile_m, self._heights_m))

    def cut_heights_m(self, runner: Runner, fronts_m: Floats) -> Floats:
        """Of the cut's centre of mass, above the crest."""
        return self._over_bogies(runner, fronts_m, self._profile_m, self._heights_m)

    def cut_losses(self, runner: Runner, fronts_m: Floats) -> Floats:
        """The height that curves and switches have taken so far, in millimetres per (m/s)²."""
        return self._over_bogies(runner, fronts_m, self._loss_m, self._losses)

    @staticmethod
    def _over_bogies(runner: Runner, fronts_m: Floats, at_m: Floats, values: Floats) -> Floats:
        behind_m, shares, front_m = [], [], 0.0
        for wagon in runner.wagons:
            inset_m = min(BOGIE_INSET_M, wagon.length_m / 4)
            behind_m += [front_m + inset_m, front_m + wagon.length_m - inset_m]
            shares += [wagon.mass_t / runner.mass_t / 2] * 2
            front_m += wagon.length_m
        under_bogies = np.interp(fronts_m - np.array(behind_m)[:, None], at_m, values)
        return np.asarray((under_bogies * np.array(shares)[:, None]).sum(axis=0))

    def braking_heights_m(self, runner: Runner, retarder: Stretch, fronts_m: Floats) -> Floats:
        """The energy height that a retarder at its top step has taken so far. Its force does not depend on the load."""
        length_m = retarder.end_m - retarder.start_m
        inside_m = np.clip(fronts_m - np.array(runner.axles_m)[:, None] - retarder.start_m, 0.0, length_m).sum(axis=0)
        rated_m = self.yard.retarders[retarder.item].energy_height_m
        return np.asarray(inside_m * (rated_m * RETARDER_RATED_MASS_T / (4 * length_m * runner.mass_t)))

    def parting_m(self, runner: Runner) -> float:
        """Where the leading coupler is when the cut starts to draw away from a train at a steady speed."""
        fronts_m = np.arange(0.0, runner.length_m + 10.0, 0.5)
        falls = -np.diff(self.cut_heights_m(runner, fronts_m)) / 0.5 * 1000
        held = np.flatnonzero(falls <= runner.resistance_permille)
        return float(fronts_m[held[-1] + 1]) if held.size else 0.0


@dataclass(frozen=True, slots=True)
class Roll:
    """From the parting on. It ends where the cut stops, or at the end of the bowl track."""

    fronts_m: Floats
    speeds_mps: Floats
    times_s: Floats
    """Zero when the leading coupler passes the crest."""
    stopped: bool

    def time_at(self, front_m: float) -> float:
        """Infinite where the cut never gets. Before the parting it moves with the train."""
        if front_m <= self.fronts_m[0]:
            return front_m / float(self.speeds_mps[0])
        return float(np.interp(front_m, self.fronts_m, self.times_s, right=math.inf))

    def speed_at(self, front_m: float) -> float:
        return float(np.interp(front_m, self.fronts_m, self.speeds_mps, right=0.0))


def roll(
    slope: Slope,
    runner: Runner,
    weather: Weather,
    hump_speed_mps: float,
    exit_speeds_mps: Mapping[int, float] | None = None,
    step_m: float = 1.0,
) -> Roll:
    """Roll one cut. `exit_speeds_mps` goes by retarder position (1 to 3); a position left out does not brake.

    A retarder brakes evenly, and as far as its power allows.
    """
    fronts_m = np.arange(slope.parting_m(runner), slope.track_end_m + step_m / 2, step_m)
    gains_m = (-np.diff(slope.cut_heights_m(runner, fronts_m)) - runner.resistance_permille * step_m / 1000).tolist()
    losses = (np.diff(slope.cut_losses(runner, fronts_m)) / 1000).tolist()
    air, twice_gravity = runner.air_permille(weather) * step_m / 1000, 2 * runner.gravity_mps2

    def speeds_with(brakes_m: Floats) -> list[float]:
        speeds = [hump_speed_mps]
        for gain_m, loss, brake_m in zip(gains_m, losses, brakes_m.tolist(), strict=True):
            speed = speeds[-1]
            relative = speed + weather.head_wind_mps
            squared = speed**2 + twice_gravity * (gain_m - brake_m - loss * speed**2 - air * relative * abs(relative))
            speeds.append(math.sqrt(max(squared, 0.0)))
            if squared <= 0:
                break
        return speeds

    brakes_m = np.zeros(len(gains_m))
    for position, wanted_mps in sorted((exit_speeds_mps or {}).items()):
        own = [r for r in slope.retarders if slope.yard.retarders[r.item].position == position]
        if not own:
            continue
        full_m = np.diff(sum(slope.braking_heights_m(runner, r, fronts_m) for r in own))
        exit_index = int(np.flatnonzero(full_m)[-1]) + 1 if full_m.any() else 0
        low, high = 0.0, 1.0
        for _ in range(14):
            share = (low + high) / 2
            speeds = speeds_with(brakes_m + share * full_m)
            if len(speeds) > exit_index and speeds[exit_index] > wanted_mps:
                low = share
            else:
                high = share
        brakes_m = brakes_m + low * full_m
    speeds_mps = np.array(speeds_with(brakes_m))
    times_s = np.cumsum([fronts_m[0] / hump_speed_mps, *(2 * step_m / (speeds_mps[1:] + speeds_mps[:-1]))])
    return Roll(fronts_m[: len(speeds_mps)], speeds_mps, times_s, stopped=bool(speeds_mps[-1] == 0))
