"""How far a cut slides on one guard shoe."""

from dataclasses import dataclass
from typing import Annotated

from yard.norms.inputs import AirResistance, Friction, Inputs, Quantity, Resistance, Rise, Speed, round_down
from yard.units import GRAVITY_MPS2, mps

REDUCED_GRAVITY_MPS2 = 9.6
SHOE_FRICTION = 0.17
COUPLING_SPEED_KMH = 5.0
ALLOWED_SKID_M = 20.0
GUARD_SHOE_BEFORE_END_M = 95.0

AllowedSkid = Annotated[float, Quantity("the allowed skid", "m", 0.1, 1000, "L", confirmed=False)]


@dataclass(frozen=True, kw_only=True)
class SkidCase(Inputs):
    wagons: Annotated[int, Quantity("the cut's four-axle wagons", "", 1, 10_000, "n")]
    speed_kmh: Speed = COUPLING_SPEED_KMH
    rise_permille: Rise = 0.0
    friction: Friction = SHOE_FRICTION
    resistance_permille: Resistance = 0.5
    air_permille: AirResistance = 0.0
    allowed_skid_m: AllowedSkid = ALLOWED_SKID_M


def skid_m(case: SkidCase) -> float | None:
    """None if the cut never stops."""
    denominator = case.friction * GRAVITY_MPS2 / (2 * case.wagons) + _track_term(case)
    return mps(case.speed_kmh) ** 2 / denominator if denominator > 0 else None


def most_wagons_on_shoe(case: SkidCase) -> int | None:
    """The longest cut that stops within the allowed skid, whatever `case.wagons`. None if every cut does."""
    for_shoe = mps(case.speed_kmh) ** 2 / case.allowed_skid_m - _track_term(case)
    return round_down(case.friction * GRAVITY_MPS2 / (2 * for_shoe)) if for_shoe > 1e-12 else None


def _track_term(case: SkidCase) -> float:
    return 2 * REDUCED_GRAVITY_MPS2 * (case.resistance_permille + case.rise_permille + case.air_permille) / 1000
