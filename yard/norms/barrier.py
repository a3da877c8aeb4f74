"""The group of wagons on shoes that stops a cut on an empty track, and the heaviest cut that a group stops."""

from dataclasses import dataclass
from typing import Annotated

from yard.norms.inputs import (
    AirResistance,
    Friction,
    Inputs,
    Quantity,
    Resistance,
    Rise,
    Speed,
    StormShoes,
    StrongWindShoes,
    Wind,
    round_up,
)
from yard.norms.securing import STORM_SHOES, STRONG_WIND_SHOES, wind_supplement
from yard.norms.skid import COUPLING_SPEED_KMH, SHOE_FRICTION
from yard.trains.stock import USUAL_AXLES
from yard.units import GRAVITY_MPS2, mps

SHOES_A_WAGON = 2
ALLOWED_SHIFT_M = 20.0
EMPTY_AXLE_LOAD_T = 6.0

Shift = Annotated[float, Quantity("the allowed shift of the group", "m", 0.1, 1000, "S")]
AxleLoad = Annotated[float, Quantity("the axle load in the group", "t", 1, 35, "P")]


@dataclass(frozen=True, kw_only=True)
class BarrierConditions(Inputs):
    speed_kmh: Speed = COUPLING_SPEED_KMH
    rise_permille: Rise = 0.0
    shift_m: Shift = ALLOWED_SHIFT_M
    axle_load_t: AxleLoad = EMPTY_AXLE_LOAD_T
    friction: Friction = SHOE_FRICTION
    resistance_permille: Resistance = 0.9
    air_permille: AirResistance = 0.0
    wind_mps: Wind = 0.0
    strong_wind_shoes: StrongWindShoes = STRONG_WIND_SHOES
    storm_shoes: StormShoes = STORM_SHOES


@dataclass(frozen=True, slots=True)
class BarrierGroup:
    shoes: int
    wagons: int
    calculated: float
    """The formula's shoes before rounding; zero where the rise alone stops the cut."""
    for_wind: int


CUT_MASS = Quantity("the cut's mass", "t", 1, 100_000, "m")
SHOES = Quantity("the shoes under the barrier group", "", 1, 1000, "K")


def barrier_group(cut_mass_t: float, conditions: BarrierConditions) -> BarrierGroup | None:
    """None if no group holds, as on a fall down which the group itself slides. A group has at least one shoe."""
    CUT_MASS.check("cut_mass_t", cut_mass_t)
    if _held_by_a_shoe(conditions) <= 0:
        return None
    calculated = max(0.0, cut_mass_t * _brought_by_a_tonne(conditions) / _held_by_a_shoe(conditions))
    working = max(1, round_up(calculated))
    wagons = round_up(working / SHOES_A_WAGON)
    # The wind's shoes need axles to go under, and more axles catch more wind.
    while working + (for_wind := _for_wind(wagons, conditions)) > wagons * SHOES_A_WAGON:
        wagons = round_up((working + for_wind) / SHOES_A_WAGON)
    return BarrierGroup(working + for_wind, wagons, calculated, for_wind)


def heaviest_cut_t(shoes: int, conditions: BarrierConditions) -> float | None:
    """The inverse of `barrier_group`. None if the rise stops a cut of any mass."""
    SHOES.check("shoes", shoes)
    working = shoes - _for_wind(round_up(shoes / SHOES_A_WAGON), conditions)
    if _held_by_a_shoe(conditions) <= 0 or working < 1:
        return 0.0
    brought = _brought_by_a_tonne(conditions)
    return working * _held_by_a_shoe(conditions) / brought if brought > 1e-12 else None


def _brought_by_a_tonne(conditions: BarrierConditions) -> float:
    """Twice the energy, in kJ, that a tonne of the cut still has to lose after climbing the shift."""
    return mps(conditions.speed_kmh) ** 2 - 0.002 * GRAVITY_MPS2 * conditions.rise_permille * conditions.shift_m


def _held_by_a_shoe(conditions: BarrierConditions) -> float:
    """Twice the work, in kJ, of one shoe and its half of a wagon over the shift."""
    rolling_permille = conditions.resistance_permille + conditions.rise_permille + conditions.air_permille
    weight_kn = GRAVITY_MPS2 * conditions.axle_load_t
    return 2 * weight_kn * conditions.shift_m * (0.002 * rolling_permille + conditions.friction)


def _for_wind(wagons: int, conditions: BarrierConditions) -> int:
    axles = wagons * USUAL_AXLES
    return wind_supplement(axles, conditions.wind_mps, conditions.strong_wind_shoes, conditions.storm_shoes)
