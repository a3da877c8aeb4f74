"""The inputs of a norm, each with the meaning, unit and range that a worksheet shows and a check uses."""

import math
from dataclasses import dataclass, fields
from typing import Annotated, get_type_hints

from files.errors import InputError


class ImpossibleValue(InputError):
    def __init__(self, field: str, cause: str) -> None:
        super().__init__(f"{field}: {cause}")
        self.field = field
        self.cause = cause


@dataclass(frozen=True, slots=True)
class Quantity:
    meaning: str
    unit: str
    lowest: float
    highest: float
    symbol: str = ""
    confirmed: bool = True
    """False for a default that no source confirms."""

    def check(self, field: str, value: float) -> None:
        if not self.lowest <= value <= self.highest:
            span = f"{self.lowest:g} to {self.highest:g} {self.unit}".strip()
            raise ImpossibleValue(field, f"{str(value)[:20]} is impossible for {self.meaning}; give {span}")


_QUANTITIES: dict[type, dict[str, Quantity]] = {}


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Refuses, by name, any field that lies outside the range of its Quantity. NaN lies outside every range."""

    def __post_init__(self) -> None:
        for name, quantity in self.quantities().items():
            if (value := getattr(self, name)) is not None:
                quantity.check(name, value)

    @classmethod
    def quantities(cls) -> dict[str, Quantity]:
        if cls not in _QUANTITIES:
            hints = get_type_hints(cls, include_extras=True)
            extras = {field.name: getattr(hints[field.name], "__metadata__", ()) for field in fields(cls)}
            _QUANTITIES[cls] = {name: extra[0] for name, extra in extras.items() if extra}
        return _QUANTITIES[cls]


def round_up(value: float) -> int:
    """A result that is whole but for rounding error must not cost another shoe."""
    return math.ceil(value - 1e-9)


def round_down(value: float) -> int:
    return math.floor(value + 1e-9)


Speed = Annotated[float, Quantity("the cut's speed on meeting", "km/h", 0, 60, "V")]
Rise = Annotated[float, Quantity("the rise ahead (negative for a fall)", "‰", -200, 200, "i")]
Friction = Annotated[float, Quantity("the friction of shoe on rail", "", 0.01, 1, "μ")]
Resistance = Annotated[float, Quantity("the basic resistance", "N/kN", 0, 20, "w0")]
AirResistance = Annotated[float, Quantity("the air resistance (negative in a tail wind)", "N/kN", -20, 20, "w_air")]
Wind = Annotated[float, Quantity("the wind along the track", "m/s", 0, 70)]
StrongWindShoes = Annotated[float, Quantity("the supplement above 15 m/s", "shoes/200 axles", 0, 50, confirmed=False)]
StormShoes = Annotated[float, Quantity("the supplement from 25 m/s", "shoes/200 axles", 0, 50, confirmed=False)]
