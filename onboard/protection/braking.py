"""The deceleration that can be counted on: unfavourable mass, brake force, gradient and resistance together."""

import math
from bisect import bisect_left
from functools import cached_property

import numpy as np

from onboard.protection.curves import Work
from onboard.situation.forces import AIR_APPLY_S
from onboard.situation.load import Load
from yard.holding import HEAVIER, LEAST_RESISTANCE_PERMILLE, WEAKER, sure_force_kn, unheld_rows
from yard.locomotives.model import cast_iron_friction
from yard.weights import KN_PER_T_PERMILLE, Table

SLOWER = 1.3
HALF_SLACK_M = 0.025
"""What one joint can give beyond the declared length."""

_ROTATING_FACTOR = 1.06
_PROFILE_ERROR_PERMILLE = 0.2
_COMPUTER_DELAY_S = 0.5
_LEAST_LENGTH_ERROR_M = 0.1
_LENGTH_SCATTER_M = 0.04
_MEAN_SPEED_SHARE = 0.7
"""Of the first speed: the mean over the distance of a stop."""
_LEAST_FOR_STEPS_MPS2 = 0.01
"""A step of the set speed guards nothing, so a fall before it does not bring the train to a stand."""


class SureBrake:
    """What one brake step can be counted on to do to this load, from any speed up to `top_mps`."""

    def __init__(self, load: Load, step: int, top_mps: float) -> None:
        self.load = load
        self.force_kn = sure_force_kn(load, step, _MEAN_SPEED_SHARE * top_mps)
        self.delay_s = _COMPUTER_DELAY_S + SLOWER * (
            AIR_APPLY_S if load.train.air_brakes else load.locomotive.brake_apply_s
        )
        """From the decision until the brake acts as if it were fully on."""
        self._inertia_t: Table = (load.mass_t + (HEAVIER - 1) * load.wagons_t) * _ROTATING_FACTOR
        self.deceleration_mps2 = self._deceleration_mps2(1)
        """Below zero where the brakes cannot hold."""
        self.work = Work(load.origin_m, self.deceleration_mps2)
        self.step_work = Work(load.origin_m, np.maximum(self.deceleration_mps2, _LEAST_FOR_STEPS_MPS2))
        self._friction = cast_iron_friction(_MEAN_SPEED_SHARE * top_mps)
        self._spare_friction = cast_iron_friction(0.0) - self._friction + 1e-9
        self._spare_mps2 = max(sure_force_kn(load, step, 0.0) - self.force_kn, 0.0) / self._inertia_t.item(0)
        self._unheld_rows = unheld_rows(load)

    @cached_property
    def backward_work(self) -> Work:
        return Work(self.load.origin_m, self._deceleration_mps2(-1))

    def _deceleration_mps2(self, way: int) -> Table:
        load = self.load
        slope_permille = (way * load.grade_kn - load.unknown_kn) / (load.mass_t * KN_PER_T_PERMILLE)
        help_mps2 = (slope_permille + (LEAST_RESISTANCE_PERMILLE - _PROFILE_ERROR_PERMILLE)) * KN_PER_T_PERMILLE
        return np.asarray(self.force_kn / self._inertia_t + help_mps2 / _ROTATING_FACTOR)

    def runaway_mps2(self, row: int, deceleration_mps2: float) -> float:
        """How fast the consist gains speed, until the brake acts, where it then slows at this rate."""
        return max(self.force_kn / self._inertia_t.item(row) - deceleration_mps2, 0.0)

    def lacking_mps2(self, row: int, share: float) -> float:
        """How much less it slows with only this share of the nominal brake."""
        return self.force_kn * max(1 - max(share, 0.0) / WEAKER, 0.0) / self._inertia_t.item(row)

    def stoppable_mps(self, centre_m: float, room_m: float) -> float:
        """The highest speed that stops within `room_m` with the brake already on."""
        energy = self.work.at(centre_m + room_m) - self.work.at(centre_m)
        # The tables take the shoes' friction at the top speed. It is higher in a slow stop.
        at_most_mps = math.sqrt(max(2 * (energy + room_m * self._spare_mps2), 0.0))
        share = max(cast_iron_friction(_MEAN_SPEED_SHARE * at_most_mps) - self._friction, 0.0) / self._spare_friction
        return math.sqrt(max(2 * (energy + room_m * self._spare_mps2 * share), 0.0))

    def cannot_hold_at_m(self, first_row: int, last_row: int) -> float | None:
        """The first place on the way where the consist, once stopped, could roll either way against the full brake."""
        rows = self._unheld_rows
        found = bisect_left(rows, first_row)
        return self.load.origin_m + rows[found] if found < len(rows) and rows[found] <= last_row else None


def slack_at_stop(brake: SureBrake, row: int) -> tuple[float, bool]:
    """How much longer than declared a pushed train gets when it is stopped there, as its slack runs out.

    And whether gradient and resistance alone slow it there, its far end first, as much as the brake adds.
    """
    load, wagons = brake.load, len(brake.load.train.wagons)
    if not (wagons and load.train.ahead):
        return 0.0, False
    mass_t, grade_kn = load.mass_t.item(row), load.grade_kn.item(row)
    strongest_kn = load.locomotive.brake_force_kn(load.locomotive.brake_steps_mpa[-1], 0.0) / WEAKER
    stretch_m = HALF_SLACK_M * (wagons - 2 * load.bunched_wagons(row, (HEAVIER * strongest_kn + grade_kn) / mass_t))
    grade_kn -= load.unknown_kn.item(row)
    does_half = grade_kn + mass_t * KN_PER_T_PERMILLE * LEAST_RESISTANCE_PERMILLE >= brake.force_kn / HEAVIER
    return stretch_m, does_half and load.bunched_wagons(row, 0.9 * grade_kn / mass_t) > wagons / 2


def length_error_m(wagons: int) -> float:
    return _LEAST_LENGTH_ERROR_M + _LENGTH_SCATTER_M * math.sqrt(wagons)
