"""What each vehicle is really like, drawn by seed around what was declared."""

import math
import random
from dataclasses import dataclass

from yard.locomotives.model import LocomotiveType
from yard.trains.model import Wagon

MOST_MASS_ERROR = 0.15
_ROTATING_KG_PER_AXLE = 420.0
_AXLE_SPACING_M = 1.85
# Free-rolling resistance by weight category: heaviest mass in t, then mean and deviation in permille.
_ROLLING = ((28, 1.75, 0.67), (44, 1.54, 0.59), (60, 1.40, 0.50), (72, 1.25, 0.38), (float("inf"), 1.23, 0.35))


@dataclass(frozen=True, slots=True)
class Body:
    mass_kg: float
    inertia_kg: float
    length_m: float
    overhang_m: float
    axles: int
    slack_m: float
    hauled_permille: float
    starting_permille: float
    rolling_permille: float = 0.0
    lead_area_m2: float = 0.0
    trail_area_m2: float = 0.0
    """Drag coefficient times area, at the head of a rake and behind another vehicle."""
    curve_factor: float = 1.0
    switch_factor: float = 1.0
    grip: float = 1.0
    """Of a retarder on its wheels."""
    lower_grip: float = 1.0

    def axle_places_m(self) -> list[float]:
        """From the rear coupler, rising."""
        spacing_m = min(_AXLE_SPACING_M, (self.length_m - 2 * self.overhang_m) / (self.axles - 1))
        rear = [self.overhang_m + number * spacing_m for number in range(self.axles // 2)]
        front = [self.length_m - self.overhang_m - number * spacing_m for number in range(self.axles - len(rear))]
        return rear + front[::-1]


@dataclass(frozen=True, slots=True)
class Running:
    """How one yard's wagons run on one day, against the design rules' figures."""

    resistance: tuple[float, ...] = (1.0,) * len(_ROLLING)
    """By weight category."""
    spread: float = 1.0
    per_degree_of_frost: float = 0.01
    air: float = 1.0
    curves: float = 1.0
    switches: float = 1.0


def draw_running(rng: random.Random, resistance_scale: float = 1.0) -> Running:
    """Sources differ by more than these ranges: European runners are quoted at about twice the design rules'."""

    def factor(lowest: float, highest: float) -> float:
        return math.exp(rng.uniform(math.log(lowest), math.log(highest)))

    level = resistance_scale * factor(0.8, 1.4)
    return Running(
        resistance=tuple(level * factor(0.9, 1.1) for _ in _ROLLING),
        spread=factor(0.9, 1.3),
        per_degree_of_frost=rng.uniform(0.0, 0.03),
        air=factor(0.8, 1.25),
        curves=factor(0.6, 1.5),
        switches=factor(0.7, 2.0),
    )


def draw_wagon(
    declared: Wagon, mass_error: float, celsius: float, rng: random.Random, running: Running | None = None
) -> Body:
    """`mass_error` is the whole train's; each wagon adds its own."""
    error = min(max(mass_error + rng.gauss(0, 0.03), -MOST_MASS_ERROR), MOST_MASS_ERROR)
    mass_t = declared.mass_t * (1 + error)
    axle_load_t = mass_t / declared.axles
    running = running or Running()
    category = next(number for number, (top_t, _, _) in enumerate(_ROLLING) if 4 * axle_load_t <= top_t)
    mean, deviation = _ROLLING[category][1], _ROLLING[category][2] * running.spread
    scale = running.resistance[category] * (1 + max(-celsius, 0) * running.per_degree_of_frost * rng.uniform(0.5, 1.5))
    hauled = 0.7 + 4.25 / axle_load_t if axle_load_t > 6 else 1.464
    scatter = rng.lognormvariate(0, 0.2) * scale
    air = running.air * rng.uniform(0.85, 1.15)
    return Body(
        mass_kg=mass_t * 1000,
        inertia_kg=mass_t * 1000 + _ROTATING_KG_PER_AXLE * declared.axles,
        length_m=declared.length_m + rng.gauss(0, 0.02),
        overhang_m=rng.uniform(1.55, 1.85),
        axles=declared.axles,
        slack_m=rng.uniform(0.015, 0.08),
        hauled_permille=hauled * scatter,
        starting_permille=28 / (axle_load_t + 7) * scatter,
        rolling_permille=rng.gammavariate((mean / deviation) ** 2, deviation**2 / mean) * scale,
        lead_area_m2=11.2 * air,
        trail_area_m2=rng.uniform(2.1, 4.25) * air,
        curve_factor=running.curves * (steering := rng.lognormvariate(0, 0.25)),
        switch_factor=running.switches * steering,
        grip=rng.uniform(0.9, 1.1),
    )


def draw_locomotive(declared: LocomotiveType, rng: random.Random) -> Body:
    mass_kg = declared.mass_t * 1000 * rng.uniform(0.96, 1.02)
    scatter = rng.uniform(0.85, 1.2)
    return Body(
        mass_kg=mass_kg,
        inertia_kg=mass_kg * declared.rotating_mass_factor,
        length_m=declared.length_m,
        overhang_m=min(2.1, declared.length_m / 5),
        axles=declared.axles,
        slack_m=rng.uniform(0.015, 0.05),
        hauled_permille=2.3 * scatter,
        starting_permille=3.0 * scatter,
        lead_area_m2=4.0,
        trail_area_m2=4.0,
    )
