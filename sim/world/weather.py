"""Temperature, and a wind that gusts around its mean."""

import math
import random

from onboard.equipment import TICK_S

_GUST_TIME_S = 8.0
_GUST_SHARE = 0.2


class Weather:
    def __init__(self, celsius: float, mean_head_wind_mps: float, rng: random.Random) -> None:
        self.celsius = celsius
        self.air_density = 349.2 / (273 + celsius)
        self.head_wind_mps = self._mean_mps = mean_head_wind_mps
        self._kick_mps = (0.3 + _GUST_SHARE * abs(mean_head_wind_mps)) * math.sqrt(2 * TICK_S / _GUST_TIME_S)
        self._rng = rng

    def step(self) -> None:
        self.head_wind_mps += (self._mean_mps - self.head_wind_mps) * TICK_S / _GUST_TIME_S
        self.head_wind_mps += self._rng.gauss(0, self._kick_mps)
