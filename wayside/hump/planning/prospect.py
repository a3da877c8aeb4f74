"""How a cut that is still on the train is expected to roll, for any speed that it may part at."""

from collections.abc import Sequence

import numpy as np

from wayside.hump.physics.course import STEP_M, Course
from wayside.hump.physics.forecast import (
    Rolling,
    forecast,
)
from wayside.hump.physics.layout import Route
from wayside.hump.tuning.planner import PLANNER
from wayside.hump.tuning.retarders import RETARDERS
from yard.rolling import Floats, Weather
from yard.trains.model import Wagon

PARTING_SPEEDS_MPS = np.array([0.6, 1.1, 1.7, 2.4, 3.2, 4.2])
_MIDDLE = 2


class Prospect:
    def __init__(self, route: Route, wagons: Sequence[Wagon], weather: Weather, gentle: bool) -> None:
        self.course = course = Course(route, wagons, weather.air_celsius)
        runner = course.runner
        resistances = np.full(len(PARTING_SPEEDS_MPS) + 1, runner.resistance_permille)
        resistances[-1] += runner.spread_permille
        start = Rolling(
            front_m=course.parting_m,
            speeds_mps=np.append(PARTING_SPEEDS_MPS, PARTING_SPEEDS_MPS[_MIDDLE]),
            resistances_permille=resistances,
            wind_mps=weather.head_wind_mps,
            bowl_exit_mps=PLANNER.gentle_exit_mps if gentle else RETARDERS.usual_exit_mps,
        )
        self.forecast = forecast(course, start)
        gains_m = self.forecast.unbraked_m[_MIDDLE] - self.forecast.unbraked_m[_MIDDLE, 0]
        self.drawing_away_m = STEP_M * float(np.argmax(gains_m >= PLANNER.drawn_away_m))

    def times_s(self, front_m: float) -> tuple[Floats, float]:
        """From the parting to a place, at each of the parting speeds; and the standard deviation of that time."""
        times_s = self.forecast.times_at(front_m)
        return times_s[:-1], abs(float(times_s[-1] - times_s[_MIDDLE]))

    def fastest_for_entry_mps(self) -> float:
        """The highest parting speed at which the upper retarder may be entered."""
        if not self.course.entries_m:
            return float(PARTING_SPEEDS_MPS[-1])
        entry_m = self.forecast.energies_at(self.course.entries_m[0])[:-1]
        limit_m = self.course.energy_m(RETARDERS.hump_entry_mps - RETARDERS.entry_margin_mps / 3)
        return float(np.interp(limit_m, entry_m, PARTING_SPEEDS_MPS))
