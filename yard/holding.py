"""Whether the brakes can hold a consist. The hump post asks before the shoes come off, and the locomotive always."""

import numpy as np

from yard.locomotives.model import BRAKE_STEPS, cast_iron_friction
from yard.units import GRAVITY_MPS2
from yard.weights import KN_PER_T_PERMILLE, Wagons, Weights

HEAVIER = 1.18
"""The declared mass may be 15 % short of the true one."""
WEAKER = 0.8
LEAST_RESISTANCE_PERMILLE = 0.7

_POOR_ADHESION = 0.45


def air_brake_kn(train: Wagons, speed_mps: float) -> float:
    """The wagons' service brake: cast-iron shoes in the empty mode, or the medium one under a load."""
    if not train.air_brakes:
        return 0.0
    shoes_tf = sum(4 * (5.0 if wagon.mass_t > 50 else 3.5) for wagon in train.wagons)
    return 0.7 * shoes_tf * GRAVITY_MPS2 * cast_iron_friction(speed_mps)


def sure_force_kn(load: Weights, step: int, speed_mps: float) -> float:
    locomotive = load.locomotive
    shoes_kn = WEAKER * locomotive.brake_force_kn(locomotive.step_pressure_mpa(step), speed_mps)
    own_kn = min(shoes_kn, _POOR_ADHESION * locomotive.adhesion_kn(speed_mps))
    return own_kn + WEAKER * air_brake_kn(load.train, speed_mps)


def unheld_rows(load: Weights, spare_share: float = 0.0) -> list[int]:
    """Where the consist, once stopped, could roll either way against the full brake, less `spare_share` of it."""
    pull_kn = np.abs(load.grade_kn) + load.unknown_kn - load.mass_t * KN_PER_T_PERMILLE * LEAST_RESISTANCE_PERMILLE
    pull_kn *= 1 + (HEAVIER - 1) * load.wagons_t / load.mass_t
    rows: list[int] = np.flatnonzero(pull_kn > sure_force_kn(load, BRAKE_STEPS, 0.0) * (1 - spare_share)).tolist()
    return rows
