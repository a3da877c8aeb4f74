"""The weather as the hump's own instruments have shown it."""

import math

from wayside.hump.tuning.tracker import TRACKER
from yard.rolling import Weather

_STRONGEST_WIND_MPS = 40.0
_LATELY_S = 15.0
_STRONGEST_GUST = 2.5
_AIR_RANGE_CELSIUS = (-60.0, 60.0)


def _gusts_mps(wind_mps: float) -> float:
    return 0.3 + 0.2 * abs(wind_mps)


class Surroundings:
    def __init__(self) -> None:
        self.wind_mps = 0.0
        self.mean_wind_mps = self._lately_mps = 0.0
        self.air_celsius = 15.0
        self._watched_s = 0.0

    def read(self, step_s: float, wind_mps: float, air_celsius: float) -> None:
        """A reading that cannot be true is passed over."""
        if -_STRONGEST_WIND_MPS <= wind_mps <= _STRONGEST_WIND_MPS:
            if self._watched_s < TRACKER.wind_memory_s:
                self._watched_s += step_s
            self.mean_wind_mps += (wind_mps - self.mean_wind_mps) * step_s / self._watched_s
            self._lately_mps += (wind_mps - self._lately_mps) * step_s / min(self._watched_s, _LATELY_S)
            # More head wind than any gust may be the meter's fault, and to believe it lets cuts run too fast.
            self.wind_mps = min(wind_mps, self.mean_wind_mps + _STRONGEST_GUST * _gusts_mps(self.mean_wind_mps))
        if _AIR_RANGE_CELSIUS[0] <= air_celsius <= _AIR_RANGE_CELSIUS[1]:
            self.air_celsius = air_celsius

    @property
    def sure_wind_mps(self) -> float:
        """The head wind that may be counted on to slow a cut. One that has dropped by more than a lull is gone."""
        return min(self.mean_wind_mps, self._lately_mps + _gusts_mps(self._lately_mps))

    @property
    def wind_spread_mps(self) -> float:
        """How far the mean wind of the next minutes may lie from that of the last, the more so while it shifts."""
        gusts_mps = _gusts_mps(self.mean_wind_mps)
        shift_mps = max(abs(self._lately_mps - self.mean_wind_mps) - gusts_mps, 0.0)
        return math.hypot(gusts_mps * math.sqrt(0.1 + 16 / max(self._watched_s, 16)), shift_mps)

    @property
    def weather(self) -> Weather:
        return Weather(self.mean_wind_mps, self.air_celsius)
