"""A Kalman filter for one rolling cut: its place and speed, and how freely it runs and how well it brakes.

The motion is stepped in plain floats every tick. The covariance is brought up to date only when a measurement comes.
filterpy is not used: its update took 29 µs against 5 here, and its predict 8 against 1.4. A train needs some 2,500
of each, which would add a tenth to the controller's time, to replace the four lines that are plain algebra.
"""

import copy
import math

import numpy as np

from wayside.hump.physics.course import STEP_M, Course
from wayside.hump.tuning.retarders import AUDIT, GRIP, RETARDERS
from wayside.hump.tuning.tracker import TRACKER
from yard.rolling import Floats

_FRONT, _SPEED, _RESISTANCE, _CURVES, _FRICTION, _SWITCHES, _LAG = range(7)
_IDENTITY = np.eye(7)
_LEAST_FRICTION = 0.05
_MOST_WIDENING = 2.0


class Estimate:
    def __init__(self, course: Course, front_m: float, speed_mps: float) -> None:
        runner = course.runner
        self.front_m = front_m
        self.speed_mps = speed_mps
        self.acceleration_mps2 = 0.0
        self.resistance_permille = runner.resistance_permille
        self.curve_factor = self._stiffest_in_curves = 1.0
        self.switch_excess = 0.0
        """What the switches take beyond the curves' factor. A yard's switches and curves do not wear alike."""
        self.friction = 1.0
        self.lag_s = AUDIT.lag_s
        """The age of a radar's reading. Were it taken as known, a change of speed would pass for resistance."""
        self.rolled_m = 0.0
        """By its speed alone. Unlike its place, this does not jump when a measurement corrects it."""
        self.free_gain_mps = 0.0
        """The speed that it would have gained so far with no retarder."""
        self._air = 0.0
        self._wagons = len(runner.wagons)
        # A long cut averages out its wagons' scatter, but not what is common to the yard.
        curve_spread = math.hypot(TRACKER.curve_spread / self._wagons**0.5, TRACKER.yard_curve_spread)
        spreads = [*TRACKER.parting_spreads, runner.spread_permille + 0.05, curve_spread, TRACKER.friction_spread]
        spreads += [RETARDERS.switch_spread, AUDIT.lag_spread_s]
        self._covariance: Floats = np.diag(spreads) ** 2
        self._first_covariance = self._covariance.copy()
        self._gravity_mps2 = course.gravity_mps2
        self._forget_steps()

    def _forget_steps(self) -> None:
        self._speed_by_front = 0.0
        self._elapsed_s = self._speed_doubt = self._speed_by_switches = self._front_by_switches = 0.0
        self._speed_by_curves = self._front_by_curves = self._speed_by_friction = self._front_by_friction = 0.0

    def advance(self, course: Course, step_s: float, wind_mps: float, braking: float) -> None:
        """`braking` is the height that the retarders take per metre at their rated friction."""
        speed, gravity = self.speed_mps, self._gravity_mps2
        cell = int((self.front_m + speed * step_s / 2) / STEP_M)
        cell = 0 if cell < 0 else cell if cell < course.last_cell else course.last_cell
        relative = speed + wind_mps
        air = course.air_per_mps2 * relative * abs(relative)
        curves = course.loss_rates[cell] * speed * speed
        switches = course.switch_rates[cell] * speed * speed
        fall = course.falls[cell]
        net = fall - self.resistance_permille / 1000 - air - self.curve_factor * curves - self.switch_excess * switches
        after = speed + gravity * (net - self.friction * braking) * step_s
        if after < 0:
            after = 0.0
        self.acceleration_mps2 = (after - speed) / step_s
        run_m = (speed + after) / 2 * step_s
        self.front_m += run_m
        self.rolled_m += run_m
        self.speed_mps = after
        self._elapsed_s += step_s
        self._air = air
        self.free_gain_mps += gravity * net * step_s
        # Where the fall changes, as below the crest, an error of place would otherwise pass for resistance.
        self._speed_by_front += gravity * course.bends[cell] * step_s
        self._speed_by_curves -= gravity * curves * step_s
        self._front_by_curves += self._speed_by_curves * step_s
        self._speed_by_switches -= gravity * switches * step_s
        self._front_by_switches += self._speed_by_switches * step_s
        self._speed_by_friction -= gravity * braking * step_s
        self._front_by_friction += self._speed_by_friction * step_s
        doubt = TRACKER.unevenness_mps2 + gravity * (TRACKER.braking_doubt * braking + TRACKER.air_doubt * abs(air))
        if fall > TRACKER.settled_fall:
            doubt += gravity * TRACKER.slope_doubt * (fall - TRACKER.settled_fall)
        self._speed_doubt += doubt * doubt * step_s

    def copy(self) -> "Estimate":
        twin = copy.copy(self)
        twin._covariance = self._covariance.copy()
        return twin

    def take_over(self, other: "Estimate") -> None:
        """The running total of the distance goes on, as others hold earlier values of it."""
        vars(self).update(vars(other.copy()), rolled_m=self.rolled_m)

    def enter_retarder(self) -> None:
        """Each retarder grips in its own way."""
        self._covariance[_FRICTION, _FRICTION] += TRACKER.retarder_spread**2
        self.friction = 1 + TRACKER.kept_friction_share * (self.friction - 1)

    def expect_grip(self, share: float) -> None:
        """The usual scatter no longer holds, so the filter is to learn the grip afresh."""
        self._propagate()
        self._covariance[_FRICTION, :] = self._covariance[:, _FRICTION] = 0.0
        self._covariance[_FRICTION, _FRICTION] = GRIP.spread**2
        self.friction = max(share, _LEAST_FRICTION)

    def forget_running(self, course: Course) -> None:
        """A force that was not known has acted, and may have passed for resistance."""
        self._propagate()
        self._covariance = self._first_covariance.copy()
        self.resistance_permille = min(self.resistance_permille, course.runner.resistance_permille)
        self.curve_factor = self._stiffest_in_curves = 1.0
        self.switch_excess = 0.0

    def doubt_resistance(self, spread_permille: float) -> None:
        self._propagate()
        self._covariance[_RESISTANCE, _RESISTANCE] += spread_permille**2

    def see_front(self, front_m: float, spread_m: float) -> None:
        self._correct(_FRONT, front_m - self.front_m, spread_m**2)

    def see_speed(self, excess_mps: float, spread_mps: float) -> None:
        """`excess_mps` is by how much the radar read above the estimate."""
        self._correct(_SPEED, excess_mps, spread_mps**2)

    def spreads(self) -> tuple[float, float]:
        """The standard deviations of the speed and of the resistance."""
        self._propagate()
        return float(self._covariance[_SPEED, _SPEED]) ** 0.5, float(self._covariance[_RESISTANCE, _RESISTANCE]) ** 0.5

    def _propagate(self) -> None:
        elapsed_s, doubt = self._elapsed_s, self._speed_doubt
        if not elapsed_s:
            return
        by_resistance = -self._gravity_mps2 / 1000 * elapsed_s
        motion = _IDENTITY.copy()
        motion[_FRONT, _SPEED], motion[_FRONT, _RESISTANCE] = elapsed_s, by_resistance * elapsed_s / 2
        motion[_FRONT, _CURVES:_LAG] = self._front_by_curves, self._front_by_friction, self._front_by_switches
        motion[_SPEED, _RESISTANCE:_LAG] = (
            by_resistance,
            self._speed_by_curves,
            self._speed_by_friction,
            self._speed_by_switches,
        )
        motion[_FRONT, _FRONT] += self._speed_by_front * elapsed_s / 2
        motion[_SPEED, _FRONT] = self._speed_by_front
        covariance = motion.dot(self._covariance).dot(motion.T)
        covariance[_FRONT, _FRONT] += doubt * elapsed_s**2 / 3
        covariance[_FRONT, _SPEED] += doubt * elapsed_s / 2
        covariance[_SPEED, _FRONT] += doubt * elapsed_s / 2
        covariance[_SPEED, _SPEED] += doubt
        if self._speed_by_friction and self._wagons > 1:
            covariance[_FRICTION, _FRICTION] += TRACKER.friction_drift**2 * elapsed_s
        self._covariance = covariance
        self._forget_steps()

    def _correct(self, measured: int, excess: float, variance: float) -> None:
        self._propagate()
        covariance = self._covariance
        if measured == _SPEED and excess > 0 and self.acceleration_mps2 > -TRACKER.braked_mps2:
            # A cut that outruns its estimate runs more freely than the filter is sure of, which is the dangerous way.
            usual = RETARDERS.outrun_sigmas**2 * (covariance[measured, measured] + variance)
            covariance *= min(max(excess**2 / usual, 1.0), _MOST_WIDENING)
        by_lag = -self.acceleration_mps2 if measured == _SPEED else 0.0
        column = covariance[measured] + by_lag * covariance[_LAG]
        expected = float(column[measured] + by_lag * column[_LAG]) + variance
        if excess * excess > TRACKER.surprise_sigmas**2 * expected:
            # Something outside the model happened, such as a coupling. Follow it, and blame no resistance for it.
            covariance[measured, measured] += excess * excess
            column[measured] += excess * excess
            expected += excess * excess
            if measured == _FRONT:
                covariance[_SPEED, _SPEED] += 0.2**2
        covariance -= column[:, None] * (column / expected)
        front, speed, resistance, curves, friction, switches, lag = (column * (excess / expected)).tolist()
        self.front_m += front
        self.switch_excess = max(self.switch_excess + switches, -self.curve_factor)
        self.lag_s = min(max(self.lag_s + lag, 0.0), 2 * AUDIT.lag_s)
        self.speed_mps = max(self.speed_mps + speed, 0.0)
        # A head wind that the meter shows and the cut does not meet must be able to pass for free running.
        self.resistance_permille = max(self.resistance_permille + resistance, 0.2 - 1000 * max(self._air, 0.0))
        self.curve_factor = min(max(self.curve_factor + curves, 0.2), 3.0)
        if self.curve_factor > self._stiffest_in_curves:
            # The factor scatters by a share of itself. A stiff bogie must not pass for a bad runner on the straight.
            covariance[_CURVES, _CURVES] += (
                TRACKER.curve_spread**2 / self._wagons * (self.curve_factor**2 - self._stiffest_in_curves**2)
            )
            self._stiffest_in_curves = self.curve_factor
        self.friction = min(max(self.friction + friction, _LEAST_FRICTION), 1.8)
