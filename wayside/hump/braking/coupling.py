"""How fast a cut may be let out of its last retarder, given how little is known of how it will run."""

import math
from typing import NamedTuple

from wayside.hump.braking.aim import energy_to_arrive_m, rest_m
from wayside.hump.braking.bowl import Obstacle
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.tuning.retarders import RETARDERS
from yard.units import mps


class Care(NamedTuple):
    """A cut is aimed as if it ran some standard deviations more freely than it was measured to."""

    limit_mps: float
    sigmas: float
    fewest_sigmas: float
    """What the margin may shrink to, so that the cuts still to come find room behind it."""


USUAL = Care(mps(RETARDERS.coupling_kmh), *RETARDERS.sigmas)
GENTLE = Care(mps(RETARDERS.gentle_coupling_kmh), *RETARDERS.gentle_sigmas)


class Approach:
    """One cut's run from its last retarder to what it will meet."""

    def __init__(
        self, cut: RollingCut, obstacle: Obstacle, care: Care, surroundings: Surroundings, blind: bool
    ) -> None:
        self._course, self._obstacle, self._care = cut.course, obstacle, care
        self._exit_m = min(cut.course.exits_m[-1], obstacle.rest_m)
        self._resistance = cut.estimate.resistance_permille
        self._wind_mps = wind_mps = surroundings.sure_wind_mps
        air = 1000 * cut.course.air_per_mps2
        self._spread = math.hypot(
            cut.estimate.spreads()[1],
            RETARDERS.survey_spread_permille,
            air * 2 * abs(RETARDERS.runs_at_mps + wind_mps) * surroundings.wind_spread_mps,
            air
            * RETARDERS.air_spread
            * abs((RETARDERS.measured_at_mps + wind_mps) ** 2 - (RETARDERS.runs_at_mps + wind_mps) ** 2),
        )
        self._exit_spread_mps = RETARDERS.blind_exit_spread_mps if blind else RETARDERS.exit_spread_mps

    def exit_mps(self, room_wanted_m: float) -> float:
        """`room_wanted_m` should stay free behind the cut."""
        care, course = self._care, self._course
        exit_mps = self._safe_mps(care.sigmas)
        wanted_m = min(course.exits_m[-1] + room_wanted_m, self._obstacle.rest_m)
        if room_wanted_m and self.rest_front_m(exit_mps) < wanted_m:
            slowest = self._resistance + self._spread
            far_enough_m = energy_to_arrive_m(course, self._exit_m, wanted_m, 0.0, slowest, self._wind_mps)
            exit_mps = max(exit_mps, min(course.speed_mps(far_enough_m), self._safe_mps(care.fewest_sigmas)))
        return max(exit_mps, RETARDERS.slowest_exit_mps)

    def runs_away(self) -> bool:
        """It may well gather too much speed on the track's own fall, however slowly it is let out."""
        return self._safe_mps(RETARDERS.runaway_sigmas) <= 0

    def rest_front_m(self, exit_mps: float) -> float:
        """The nearest that it may stop."""
        slowest = self._resistance + self._spread
        return rest_m(self._course, self._exit_m, exit_mps, self._obstacle.rest_m, slowest, self._wind_mps)

    def likely_front_m(self, exit_mps: float) -> float:
        return rest_m(self._course, self._exit_m, exit_mps, self._obstacle.likely_m, self._resistance, self._wind_mps)

    def _safe_mps(self, sigmas: float) -> float:
        course, obstacle, limit_mps = self._course, self._obstacle, self._care.limit_mps
        # The doubts about the running and about the retarder are independent, so each takes its share of the margin.
        by_running_m = self._spread / 1000 * (obstacle.rest_m - self._exit_m)
        by_exit_m = 1.5 * limit_mps * self._exit_spread_mps / course.gravity_mps2
        both_m = math.hypot(by_running_m, by_exit_m)
        # Near wagons a wide margin costs nothing, as the cut reaches them all the same.
        sigmas = max(sigmas, min(0.6 * course.energy_m(limit_mps) / both_m, 4.0))
        # It may be below zero, as the spread also holds the doubts about the wind and the gradient.
        freest = self._resistance - sigmas * self._spread * by_running_m / both_m
        energy_m = energy_to_arrive_m(course, self._exit_m, obstacle.rest_m, limit_mps, freest, self._wind_mps)
        if obstacle.speed_mps:
            closing_mps = obstacle.speed_mps + limit_mps
            behind_m = energy_to_arrive_m(course, self._exit_m, obstacle.now_m, closing_mps, freest, self._wind_mps)
            energy_m = min(energy_m, behind_m)
        return course.speed_mps(energy_m) - sigmas * self._exit_spread_mps * by_exit_m / both_m
