"""The deceleration that can be counted on: unfavourable mass, brake force, gradient and resistance together."""

import math

import numpy as np

from onboard.situation.load import KN_PER_T_PERMILLE, Load, Table
from onboard.situation.response import AIR_APPLY_S, air_brake_kn
from yard.locomotives.model import LocomotiveType

HEAVIER = 1.18
"""The declared mass may be 15 % short of the true one."""
WEAKER = 0.8
SLOWER = 1.3
HALF_SLACK_M = 0.025
"""What one joint can give beyond the declared length."""

_ROTATING_FACTOR = 1.06
_POOR_ADHESION = 0.45
_LEAST_RESISTANCE_PERMILLE = 0.7
_PROFILE_ERROR_PERMILLE = 0.2
_COMPUTER_DELAY_S = 0.5
_LEAST_LENGTH_ERROR_M = 0.1
_LENGTH_SCATTER_M = 0.04


def sure_force_kn(locomotive: LocomotiveType, load: Load, step: int, speed_mps: float) -> float:
    shoes_kn = WEAKER * locomotive.brake_force_kn(locomotive.step_pressure_mpa(step), speed_mps)
    return min(shoes_kn, _POOR_ADHESION * locomotive.adhesion_kn(speed_mps)) + WEAKER * air_brake_kn(
        load.train, speed_mps
    )


def heaviest_inertia_t(load: Load) -> Table:
    return np.asarray((load.mass_t + (HEAVIER - 1) * load.wagons_t) * _ROTATING_FACTOR)


def sure_deceleration_mps2(load: Load, force_kn: float, way: int = 1) -> Table:
    """For a movement along the zone, or with `way` -1 against it. Below zero where the brakes cannot hold."""
    slope_permille = (way * load.grade_kn - load.unknown_kn) / (load.mass_t * KN_PER_T_PERMILLE)
    help_mps2 = (slope_permille + (_LEAST_RESISTANCE_PERMILLE - _PROFILE_ERROR_PERMILLE)) * KN_PER_T_PERMILLE
    return np.asarray(force_kn / heaviest_inertia_t(load) + help_mps2 / _ROTATING_FACTOR)


def cannot_hold_at_m(locomotive: LocomotiveType, load: Load, from_m: float, to_m: float) -> float | None:
    """The first place on the way where the consist, once stopped, could roll either way against the full brake."""
    first, last = load.index(from_m), load.index(to_m) + 1
    force_kn = sure_force_kn(locomotive, load, len(locomotive.brake_steps_mpa), 0.0)
    mass_t = load.mass_t[first:last]
    pull_kn = np.abs(load.grade_kn[first:last]) + load.unknown_kn[first:last]
    pull_kn -= mass_t * (KN_PER_T_PERMILLE * _LEAST_RESISTANCE_PERMILLE)
    too_much = pull_kn * (1 + (HEAVIER - 1) * load.wagons_t[first:last] / mass_t) > force_kn
    return load.origin_m + first + int(too_much.argmax()) if too_much.any() else None


def brake_delay_s(locomotive: LocomotiveType, load: Load) -> float:
    """From the decision until the brake acts as if it were fully on."""
    return _COMPUTER_DELAY_S + SLOWER * (AIR_APPLY_S if load.train.air_brakes else locomotive.brake_apply_s)


def stretch_m(locomotive: LocomotiveType, load: Load, centre_m: float) -> float:
    """How much longer than declared a pushed train gets when it is stopped there, as its slack runs out."""
    wagons = len(load.train.wagons)
    if not (wagons and load.train.ahead):
        return 0.0
    index = load.index(centre_m)
    strongest_kn = locomotive.brake_force_kn(locomotive.brake_steps_mpa[-1], 0.0) / WEAKER
    deceleration_mps2 = (HEAVIER * strongest_kn + load.grade_kn.item(index)) / load.mass_t.item(index)
    return HALF_SLACK_M * (wagons - 2 * load.bunched_wagons(centre_m, deceleration_mps2))


def rise_does_half(load: Load, centre_m: float, force_kn: float) -> bool:
    """Whether gradient and resistance alone slow the train there, its far end first, as much as the brake adds."""
    index = load.index(centre_m)
    mass_t = load.mass_t.item(index)
    grade_kn = load.grade_kn.item(index) - load.unknown_kn.item(index)
    if grade_kn + mass_t * KN_PER_T_PERMILLE * _LEAST_RESISTANCE_PERMILLE < force_kn / HEAVIER:
        return False
    return load.bunched_wagons(centre_m, 0.9 * grade_kn / mass_t) > len(load.train.wagons) / 2


def length_error_m(wagons: int) -> float:
    return _LEAST_LENGTH_ERROR_M + _LENGTH_SCATTER_M * math.sqrt(wagons)
