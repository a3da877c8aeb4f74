"""The shoes that keep standing wagons from rolling away. The coefficients are settings: no source confirms them."""

from dataclasses import dataclass
from typing import Annotated

from yard.norms.inputs import Inputs, Quantity, StormShoes, StrongWindShoes, Wind, round_up

NORM_AXLES = 200
STRONG_WIND_MPS = 15.0
STORM_MPS = 25.0
STRONG_WIND_SHOES = 3.0
STORM_SHOES = 7.0
LEVEL_PERMILLE = 0.5
HAND_BRAKED_AXLES_A_SHOE = 5


@dataclass(frozen=True, kw_only=True)
class SecuringCase(Inputs):
    axles: Annotated[int, Quantity("the group's axles", "", 2, 2000, "n")]
    fall_permille: Annotated[float, Quantity("the mean gradient, without its sign", "‰", 0, 80, "i")]
    under_loaded: bool = False
    """The shoes go under loaded wagons, or all the wagons weigh alike."""
    oily_rails: bool = False
    wind_mps: Wind = 0.0
    loaded_coefficient: Annotated[float, Quantity("k under loaded wagons", "", 0.1, 20, confirmed=False)] = 1.5
    light_coefficient: Annotated[float, Quantity("k under light or unknown wagons", "", 0.1, 20, confirmed=False)] = 4.0
    oily_factor: Annotated[float, Quantity("the factor for oily rails", "", 1, 5, confirmed=False)] = 1.5
    both_sides_permille: Annotated[
        float, Quantity("the gradient up to which the upper side gets a shoe", "‰", 0.5, 80, confirmed=False)
    ] = 1.0
    strong_wind_shoes: StrongWindShoes = STRONG_WIND_SHOES
    storm_shoes: StormShoes = STORM_SHOES


@dataclass(frozen=True, slots=True)
class Securing:
    calculated: float
    """Before rounding and supplements."""
    lower_side: int
    upper_side: int
    for_wind: int
    """On the side toward which the wind blows."""

    @property
    def shoes(self) -> int:
        return self.lower_side + self.upper_side + self.for_wind


def securing(case: SecuringCase) -> Securing:
    oily = case.oily_factor if case.oily_rails else 1.0
    for_wind = wind_supplement(case.axles, case.wind_mps, case.strong_wind_shoes, case.storm_shoes)
    if case.fall_permille <= LEVEL_PERMILLE:
        return Securing(1.0, round_up(oily), round_up(oily), for_wind)
    coefficient = case.loaded_coefficient if case.under_loaded else case.light_coefficient
    calculated = case.axles * (coefficient * case.fall_permille + 1) / NORM_AXLES
    upper_side = round_up(oily) if case.fall_permille <= case.both_sides_permille else 0
    return Securing(calculated, max(round_up(calculated * oily), round_up(oily)), upper_side, for_wind)


def wind_supplement(axles: int, wind_mps: float, strong_wind_shoes: float, storm_shoes: float) -> int:
    if wind_mps <= STRONG_WIND_MPS:
        return 0
    return round_up((storm_shoes if wind_mps >= STORM_MPS else strong_wind_shoes) * axles / NORM_AXLES)
