"""A locomotive type: the nominal figures that the onboard computer believes. A real engine differs from them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from yard.model import Frozen, Name
from yard.units import GRAVITY_MPS2, KMH_PER_MPS

LOCOMOTIVE_VERSION = 1
NOTCHES = 8
BRAKE_STEPS = 4
SAND_GAIN = 1.3
"""Sand multiplies the adhesion by this."""

Force = Annotated[float, Field(ge=1, le=2000)]
Power = Annotated[float, Field(ge=1, le=10_000)]
Pressure = Annotated[float, Field(gt=0, le=1)]


def cast_iron_friction(speed_mps: float) -> float:
    """The design friction of a cast-iron shoe. It goes with design shoe forces only."""
    speed_kmh = abs(speed_mps) * KMH_PER_MPS
    return 0.27 * (speed_kmh + 100) / (5 * speed_kmh + 100)


class LocomotiveType(Frozen):
    format: Literal["mals-locomotive"] = "mals-locomotive"
    version: int = Field(default=LOCOMOTIVE_VERSION, ge=1, le=LOCOMOTIVE_VERSION)
    name: Name
    assumed: tuple[str, ...] = ()
    """The keys whose values are estimates and not published figures."""
    mass_t: float = Field(ge=20, le=500)
    length_m: float = Field(ge=5, le=60)
    axles: int = Field(ge=2, le=24)
    wheel_diameter_m: float = Field(ge=0.5, le=2)
    top_speed_kmh: float = Field(ge=10, le=200)
    rotating_mass_factor: float = Field(default=1.06, ge=1, le=1.5)
    starting_effort_kn: tuple[Force, ...] = Field(min_length=NOTCHES, max_length=NOTCHES)
    """By notch, where the generator's current is the limit."""
    rail_power_kw: tuple[Power, ...] = Field(min_length=NOTCHES, max_length=NOTCHES)
    engine_rise_s: float = Field(ge=0.2, le=10)
    engine_fall_s: float = Field(ge=0.2, le=10)
    """Time constants of the effort after a change of notch."""
    shoe_force_tf_per_axle: float = Field(ge=1, le=30)
    """The design force of cast-iron shoes at the last step's pressure."""
    brake_steps_mpa: tuple[Pressure, ...] = Field(min_length=BRAKE_STEPS, max_length=BRAKE_STEPS)
    brake_dead_band_mpa: float = Field(default=0.03, ge=0, le=0.1)
    brake_apply_s: float = Field(ge=0.2, le=10)
    brake_release_s: float = Field(ge=0.2, le=15)
    """Time constants of the cylinder pressure."""

    @field_validator("starting_effort_kn", "rail_power_kw", "brake_steps_mpa")
    @classmethod
    def _rises(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if any(low >= high for low, high in pairwise(values)):
            raise ValueError("each value must be above the one before")
        return values

    @model_validator(mode="after")
    def _first_step_brakes(self) -> Self:
        if self.brake_steps_mpa[0] <= self.brake_dead_band_mpa:
            raise ValueError("the first of brake_steps_mpa must be above brake_dead_band_mpa")
        return self

    def effort_kn(self, notch: int, speed_mps: float) -> float:
        """Once the engine has settled, and with no slip."""
        if notch <= 0:
            return 0.0
        return min(self.starting_effort_kn[notch - 1], self.rail_power_kw[notch - 1] / max(abs(speed_mps), 1e-3))

    def step_pressure_mpa(self, step: int) -> float:
        return self.brake_steps_mpa[step - 1] if step > 0 else 0.0

    def brake_force_kn(self, cylinder_mpa: float, speed_mps: float) -> float:
        share = (cylinder_mpa - self.brake_dead_band_mpa) / (self.brake_steps_mpa[-1] - self.brake_dead_band_mpa)
        shoes_kn = self.shoe_force_tf_per_axle * self.axles * GRAVITY_MPS2
        return max(share, 0.0) * shoes_kn * cast_iron_friction(speed_mps)

    def adhesion_kn(self, speed_mps: float) -> float:
        """The most that the wheels pass to dry rail without sand."""
        return (0.118 + 5 / (27.5 + abs(speed_mps) * KMH_PER_MPS)) * self.mass_t * GRAVITY_MPS2
