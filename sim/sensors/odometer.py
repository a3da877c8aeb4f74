"""A toothed wheel on an axle, and the counter card that reads it."""

import math
from random import Random

from onboard.positioning.readings import OdometerReading, SensorSetup

MOST_WEAR = 0.03
_TOOTH_ERROR = 0.01
"""One sigma of where a tooth's edge stands, as a share of the pitch."""


class Odometer:
    """`wear` is the share by which the wheel is smaller than declared. While `dead`, the count stands still."""

    def __init__(self, rng: Random, setup: SensorSetup, wear: float | None = None) -> None:
        self.wear = rng.uniform(0.0, MOST_WEAR) if wear is None else wear
        self.dead = False
        self.short_by = 0.0
        """The share of its travel that it loses from now on."""
        self._rim_m = self._lost_m = 0.0
        self._pulse_m = math.pi * setup.wheel_diameter_m * (1 - self.wear) / setup.pulses_per_turn
        self._tooth_errors = [rng.gauss(0.0, _TOOTH_ERROR) for _ in range(setup.pulses_per_turn)]
        self._phase = rng.uniform(0.1, 0.9)
        self._before: tuple[float, float, int] | None = None
        self._pulses = 0
        self._edge_s: float | None = None

    def read(self, now_s: float, rim_travel_m: float) -> OdometerReading:
        """`rim_travel_m` is cumulative, positive toward the front end, and includes slip."""
        self._lost_m += self.short_by * (rim_travel_m - self._rim_m)
        self._rim_m = rim_travel_m
        turned = (rim_travel_m - self._lost_m) / self._pulse_m + self._phase
        tooth = round(turned)
        if turned < self._edge(tooth):
            tooth -= 1
        if self._before and tooth != self._before[2] and not self.dead:
            before_s, turned_before, tooth_before = self._before
            edge = self._edge(tooth if tooth > tooth_before else tooth + 1)
            self._edge_s = before_s + (now_s - before_s) * (edge - turned_before) / (turned - turned_before)
            self._pulses += tooth - tooth_before
        self._before = (now_s, turned, tooth)
        return OdometerReading(now_s, self._pulses, self._edge_s)

    def _edge(self, tooth: int) -> float:
        return tooth + self._tooth_errors[tooth % len(self._tooth_errors)]
