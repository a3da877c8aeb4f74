"""Rolls a cut ahead to its bowl track, and shares the braking out among the positions on its way.

Several variants of one cut are rolled at once, as the rows of an array.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wayside.hump.physics.course import STEP_M, Course
from wayside.hump.tuning.retarders import RETARDERS
from yard.rolling import RETARDER_RATED_MASS_T, Floats

_SLOWEST_RUN_OUT_MPS = 0.5
_CREEP_M = 1e-4


@dataclass(frozen=True, slots=True)
class Rolling:
    """What is known of a cut at the start of a forecast. Arrays have one value a variant."""

    front_m: float
    speeds_mps: Floats
    resistances_permille: Floats
    wind_mps: float
    curve_factor: float = 1.0
    switch_excess: float = 0.0
    bowl_exit_mps: float = RETARDERS.usual_exit_mps
    fixed_m: Mapping[int, float] = field(default_factory=dict)
    """By stage: braking that is already decided."""
    varied_stage: int | None = None
    extra_m: Floats | None = None
    """More braking than usual at `varied_stage`, or less, within what is safe."""
    trust: Sequence[float] = ()
    """By stage: the part of its power that the stages above it can count on. With none given, all of it."""
    most_share: float = RETARDERS.most_share
    is_proved: bool = False
    """The first position takes enough to show its grip. It always does from dangerous goods, as a reserve."""
    by_hand: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """By stage: the share of its power that is set by hand, and the share that those steps apply."""


@dataclass(frozen=True, slots=True)
class Forecast:
    fronts_m: Floats
    energies_m: Floats
    unbraked_m: Floats
    """The energies with the braking added back."""
    times_s: Floats
    braking_m: list[Floats]
    """By stage."""

    def times_at(self, front_m: float) -> Floats:
        """Beyond the forecast's end the cut is taken to keep its last speed."""
        beyond_m = max(front_m - float(self.fronts_m[-1]), 0.0)
        if not beyond_m:
            return self._at(self.times_s, front_m)
        paces_s = np.minimum((self.times_s[:, -1] - self.times_s[:, -2]) / STEP_M, 1 / _SLOWEST_RUN_OUT_MPS)
        return np.asarray(self.times_s[:, -1] + beyond_m * paces_s)

    def energies_at(self, front_m: float) -> Floats:
        return self._at(self.energies_m, front_m)

    def _at(self, table: Floats, front_m: float) -> Floats:
        fronts_m = self.fronts_m
        cell = min(max(int(fronts_m.searchsorted(front_m)) - 1, 0), len(fronts_m) - 2)
        share = min(max((front_m - fronts_m[cell]) / (fronts_m[cell + 1] - fronts_m[cell]), 0.0), 1.0)
        return np.asarray(table[:, cell] * (1 - share) + table[:, cell + 1] * share)


def zone_energy_m(course: Course) -> float:
    """All cuts cross the switch zone at about one speed: the highest from which a heavy wagon can still be braked."""
    yard = course.route.slope.yard
    rated_m = sum(yard.retarders[r.item].energy_height_m for r in course.route.stages[-1].retarders)
    braked_m = RETARDERS.planned_share * rated_m * RETARDER_RATED_MASS_T / RETARDERS.heavy_wagon_t
    least_m, most_m = map(course.energy_m, RETARDERS.zone_speeds_mps)
    return min(max(braked_m + course.energy_m(RETARDERS.usual_exit_mps), least_m), most_m)


def forecast(course: Course, start: Rolling) -> Forecast:
    first = min(int(max(start.front_m, 0.0) / STEP_M), course.zone_cells - 2)
    cells = slice(first, course.zone_cells)
    share = min(max(start.front_m / STEP_M - first, 0.0), 0.999)

    def onward(table: Floats) -> Floats:
        own = table[cells].copy()
        own[0] += share * (own[1] - own[0])
        return np.asarray(own - own[0])

    run_m = onward(course.fronts_m)
    fronts_m = run_m + (first + share) * STEP_M
    steps_m = run_m[1:] - run_m[:-1]
    losses = onward(course.losses) * start.curve_factor
    if start.switch_excess:
        losses += onward(course.switch_losses) * start.switch_excess
    curves, air = losses[1:] - losses[:-1], steps_m * course.air_per_mps2
    braking_m = [onward(table) for table in course.braking_m]
    twice_gravity = 2 * course.gravity_mps2
    still_air_m = (start.speeds_mps**2 / twice_gravity)[:, None] - onward(course.heights_m)
    still_air_m -= start.resistances_permille[:, None] * (run_m / 1000)

    # The losses depend on the speeds that they cause; three rounds settle that to a few millimetres.
    unbraked_m, energies_m = still_air_m.copy(), np.minimum(still_air_m, 1.3)
    removed_m: list[Floats] = []
    for round_ in range(4):
        speeds = np.sqrt(twice_gravity * np.maximum(energies_m, _CREEP_M))
        means = (speeds[:, 1:] + speeds[:, :-1]) / 2
        if round_ == 3:
            break
        relative = means + start.wind_mps
        unbraked_m[:, 1:] = still_air_m[:, 1:] - (air * relative * np.abs(relative) + curves * means**2).cumsum(axis=1)
        removed_m = _share_out(course, start, first, unbraked_m, braking_m)
        energies_m = unbraked_m.copy()
        for removal_m, table in zip(removed_m, braking_m, strict=True):
            if table[-1] > 0:
                energies_m -= removal_m[:, None] * (table / table[-1])
    times_s = np.zeros_like(energies_m)
    times_s[:, 1:] = (steps_m / means).cumsum(axis=1)
    return Forecast(fronts_m, energies_m, unbraked_m, times_s, removed_m)


def _share_out(course: Course, start: Rolling, first: int, unbraked_m: Floats, braking_m: list[Floats]) -> list[Floats]:
    """Each position brakes as little as those after it allow, which keeps the cuts fast and so far apart."""
    if not braking_m:
        return []
    last, top = len(braking_m) - 1, unbraked_m.shape[1] - 1

    def column(front_m: float) -> int:
        return min(max(int(front_m / STEP_M) + 1 - first, 0), top)

    def above(front_m: float, speed_mps: float) -> Floats:
        return np.asarray(unbraked_m[:, column(front_m)] - course.energy_m(speed_mps))

    powers_m = [float(table[-1]) for table in braking_m]
    trusted_m = [power_m * share for power_m, share in zip(powers_m, start.trust, strict=False)] or powers_m
    set_m, free_m = [0.0] * len(powers_m), list(powers_m)
    for stage, (taken, applied) in start.by_hand.items():
        set_m[stage], free_m[stage] = applied * powers_m[stage], (1 - taken) * powers_m[stage]
    trusted_m = [trusted * (1 - start.by_hand.get(stage, (0.0,))[0]) for stage, trusted in enumerate(trusted_m)]
    usual_m = least_m = above(course.exits_m[last], min(start.bowl_exit_mps, RETARDERS.usual_exit_mps))
    totals_m: list[tuple[Floats, Floats]] = []
    for stage in range(last - 1, -1, -1):
        entry_m = course.entries_m[stage + 1]
        limit_mps = course.route.stages[stage + 1].entry_limit_mps
        done = max(float(braking_m[stage][column(entry_m)]) / powers_m[stage], 0.3) if powers_m[stage] else 1.0
        for_entry_m = above(entry_m, limit_mps - RETARDERS.entry_margin_mps) / done
        usual_m = usual_m - set_m[stage + 1]
        least_m = np.maximum(usual_m - RETARDERS.utmost_share * trusted_m[stage + 1], for_entry_m)
        usual_m = np.maximum(usual_m - RETARDERS.planned_share * trusted_m[stage + 1], for_entry_m)
        if stage == last - 1 and last not in start.by_hand:
            middle = column(max((course.exits_m[stage] + entry_m) / 2, course.exits_m[stage]))
            usual_m = np.maximum(usual_m, unbraked_m[:, middle] - zone_energy_m(course))
        if stage == 0 and (start.is_proved or (course.is_dangerous and start.front_m < course.entries_m[0])):
            free_mps = np.sqrt(2 * course.gravity_mps2 * np.maximum(above(course.exits_m[0], 0.0), 0.0))
            usual_m = np.maximum(usual_m, free_mps * RETARDERS.proving_mps / course.gravity_mps2)
        totals_m.insert(0, (least_m, usual_m))

    removed_m, so_far_m = [], np.zeros(len(unbraked_m))
    stalling_m = above(course.entries_m[last], RETARDERS.slowest_arrival_mps)
    for stage, (least_m, usual_m) in enumerate(totals_m):
        if stage in start.fixed_m:
            own_m = np.full(len(unbraked_m), start.fixed_m[stage])
        else:
            if stage == start.varied_stage and start.extra_m is not None:
                usual_m = np.maximum(np.maximum(usual_m, so_far_m) + start.extra_m, least_m)
            most_m = above(course.exits_m[stage], RETARDERS.slowest_hump_exit_mps)
            if stage == last - 1:
                # To hold up the cuts behind is less harm than a blow that the last position cannot prevent.
                most_m = np.clip(least_m, most_m, above(course.exits_m[stage], RETARDERS.slowest_arrival_mps))
            own_m = np.minimum(usual_m, np.minimum(most_m, stalling_m)) - so_far_m
        removed_m.append(np.minimum(np.maximum(own_m, set_m[stage]), set_m[stage] + start.most_share * free_m[stage]))
        so_far_m = so_far_m + removed_m[-1]
    final_m = above(course.exits_m[last], start.bowl_exit_mps) - so_far_m
    return [*removed_m, np.minimum(np.maximum(final_m, set_m[last]), set_m[last] + free_m[last])]
