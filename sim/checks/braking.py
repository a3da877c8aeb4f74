"""What a locomotive's rake can truly do, as it now is."""

import math
from typing import NamedTuple

from sim.world.locomotive import SimulatedLocomotive
from sim.world.world import World

_WEAKEST_SOUND_BRAKE = 0.85
_SLIDING_SHARE = 0.8
_WAGON_SHOE_FRICTION = 0.15


class Load(NamedTuple):
    """Forces along the way that the rake moves, or at rest, the way that it would roll."""

    wagons: int
    inertia_kg: float
    speed_mps: float
    """Of the rake as a whole, unsigned. The locomotive alone sways on its couplers."""
    downhill_n: float
    resistance_n: float
    sound_brake_n: float
    """The locomotive's full brake, as declared."""
    working_brake_n: float
    """All the brakes that still work, on the rail as it is."""

    @property
    def stopping_m(self) -> float:
        """Under the full brake. Infinite if that does not slow it."""
        net_n = self.working_brake_n + self.resistance_n - self.downhill_n
        return self.speed_mps**2 * self.inertia_kg / (2 * net_n) if net_n > 0 else math.inf

    @property
    def gentle_mps2(self) -> float:
        """The least that any driver would slow by: coasting, or a touch of the brake."""
        slowing_n = max(
            0.5 * (self.resistance_n - self.downhill_n), 0.15 * self.sound_brake_n - max(self.downhill_n, 0)
        )
        return min(max(slowing_n / self.inertia_kg, 0.003), 0.06)


def load_of(world: World, locomotive: SimulatedLocomotive) -> Load:
    rake = world.mechanics.vehicles[world.mechanics.rake_of(locomotive.vehicle)]
    inertia_kg, gravity_n = float(rake["inertia_kg"].sum()), float(rake["gravity_n"].sum())
    speed_mps = float((rake["speed_mps"] * rake["inertia_kg"]).sum()) / inertia_kg
    declared, conditions = locomotive.type, locomotive.conditions
    sound_n = declared.brake_force_kn(declared.brake_steps_mpa[-1], speed_mps) * 1000
    grip_n = declared.adhesion_kn(speed_mps) * 1000 * conditions.adhesion * _SLIDING_SHARE
    wagons_n = sum(locomotive.air_braked_n.values()) * _WAGON_SHOE_FRICTION
    return Load(
        wagons=len(rake) - 1,
        inertia_kg=inertia_kg,
        speed_mps=abs(speed_mps),
        downhill_n=gravity_n * math.copysign(1, speed_mps) if abs(speed_mps) > 0.02 else abs(gravity_n),
        resistance_n=float((rake["mass_kg"] * rake["hauled_permille"]).sum()) * 9.81 / 1000,
        sound_brake_n=sound_n,
        working_brake_n=min(sound_n * conditions.brake * _WEAKEST_SOUND_BRAKE, grip_n) + wagons_n,
    )
