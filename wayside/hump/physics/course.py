"""One cut on one route, worked into tables, so that following it costs a few look-ups a tick."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from wayside.hump.physics.layout import Route
from wayside.hump.tuning.retarders import RETARDERS
from yard.path import Stretch
from yard.rolling import LOSS_PER_SWITCH, RETARDER_RATED_MASS_T, SWITCH_LENGTH_M, Floats, runner_of
from yard.trains.model import Mark, Wagon
from yard.units import GRAVITY_MPS2

STEP_M = 2.0


class Course:
    """Positions are those of the leading coupler. Energies are heights: speed squared over twice reduced gravity."""

    def __init__(self, route: Route, wagons: Sequence[Wagon], air_celsius: float) -> None:
        self.route = route
        self.runner = runner = runner_of(wagons, air_celsius)
        slope = route.slope
        self.length_m = runner.length_m
        self.is_dangerous = any(Mark.DANGEROUS in wagon.marks for wagon in wagons)
        self.axles_m = runner.axles_m
        self.first_axle_m, self.last_axle_m = runner.axles_m[0], runner.axles_m[-1]
        self.gravity_mps2 = runner.gravity_mps2
        self.air_per_mps2 = 17.8 * runner.drag_m2 / ((273.0 + air_celsius) * runner.mass_t) / 1000
        self.parting_m = slope.parting_m(runner)
        self._axle_sums_m = list(accumulate(runner.axles_m, initial=0.0))

        self.fronts_m = np.arange(0.0, slope.track_end_m + runner.length_m + 4 * STEP_M, STEP_M)
        self.heights_m = slope.cut_heights_m(runner, self.fronts_m)
        self.losses = slope.cut_losses(runner, self.fronts_m) / 1000
        self.switch_losses = self._switch_losses()
        """The part of `losses` that the switches take."""
        self.switch_rates: list[float] = (np.diff(self.switch_losses) / STEP_M).tolist()
        self._heights_m: list[float] = self.heights_m.tolist()
        falls = np.diff(self.heights_m) / -STEP_M
        self.falls: list[float] = falls.tolist()
        self.bends: list[float] = np.gradient(falls, STEP_M).tolist()
        self.loss_rates: list[float] = (np.diff(self.losses) / STEP_M).tolist()
        self.last_cell = len(self.falls) - 1

        self.entries_m = [stage.start_m + self.first_axle_m for stage in route.stages]
        self.exits_m = [stage.end_m + self.last_axle_m for stage in route.stages]
        self.released_m = max(slope.track_start_m, route.clear_m) + runner.length_m
        """From here on the cut is wholly on its bowl track."""
        self.zone_cells = min(int(self.released_m / STEP_M) + 3, self.last_cell)
        self.axle_rates = {r.item: self._axle_rate(r) for r in route.retarders}
        """The height that each retarder's top step takes from the cut for each metre of each axle."""
        self.top_steps = {r.item: self._top_step(r) for r in route.retarders}
        self.top_shares = {item: top / slope.yard.retarders[item].steps for item, top in self.top_steps.items()}
        zone_m = self.fronts_m[: self.zone_cells]
        self.braking_m = [
            np.sum([slope.braking_heights_m(runner, r, zone_m) * self.top_shares[r.item] for r in s.retarders], axis=0)
            for s in route.stages
        ]
        """By stage: the height that the highest allowed step has taken so far."""

    def _switch_losses(self) -> Floats:
        """The cut's weight is taken to lie evenly along it."""
        toes_m = np.array([switch.at_m for switch in self.route.slope.switches])[:, None]
        passed = np.clip((self.fronts_m - toes_m) / (SWITCH_LENGTH_M + self.length_m), 0.0, 1.0)
        return np.asarray(passed.sum(axis=0) * (LOSS_PER_SWITCH / 1000))

    def _axle_rate(self, retarder: Stretch) -> float:
        rated_m = self.route.slope.yard.retarders[retarder.item].energy_height_m
        return rated_m * RETARDER_RATED_MASS_T / (4 * (retarder.end_m - retarder.start_m) * self.runner.mass_t)

    def _top_step(self, retarder: Stretch) -> int:
        length_m, axles_m = retarder.end_m - retarder.start_m, self.axles_m
        most_inside = max(bisect_left(axles_m, at_m + length_m + 0.3) - axle for axle, at_m in enumerate(axles_m))
        hardest_mps2 = GRAVITY_MPS2 * self.axle_rates[retarder.item] * most_inside * RETARDERS.highest_friction
        steps = self.route.slope.yard.retarders[retarder.item].steps
        return min(max(int(steps * RETARDERS.deceleration_mps2 / hardest_mps2), 1), steps)

    def height_at(self, front_m: float) -> float:
        cell = min(max(int(front_m / STEP_M), 0), self.last_cell)
        return self._heights_m[cell] - self.falls[cell] * (front_m - cell * STEP_M)

    def loss_at(self, front_m: float) -> float:
        return float(self.losses[min(max(int(front_m / STEP_M), 0), self.last_cell)])

    def axle_metres(self, retarder: Stretch, front_m: float) -> float:
        """How far all the axles together have run inside a retarder."""
        axles_m, sums_m = self.axles_m, self._axle_sums_m
        past_entry_m, past_exit_m = front_m - retarder.start_m, front_m - retarder.end_m
        entered, left = bisect_left(axles_m, past_entry_m), bisect_left(axles_m, past_exit_m)
        return entered * past_entry_m - sums_m[entered] - left * past_exit_m + sums_m[left]

    def energy_m(self, speed_mps: float) -> float:
        return speed_mps * speed_mps / (2 * self.gravity_mps2)

    def speed_mps(self, energy_m: float) -> float:
        return float((2 * self.gravity_mps2 * energy_m) ** 0.5) if energy_m > 0 else 0.0
