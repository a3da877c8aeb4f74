"""A Kalman filter that follows the train's speed and learns its mass, its resistance and the brake's strength.

    a = (effort - brake_gain * brake - locomotive_load - mass_gain * wagons_load) / inertia - drag

It has four states and one measurement, and is written out by hand because it runs in every tick.
"""

import math

from onboard.situation.load import WAGON_ROTATING_FACTOR, Load
from yard.locomotives.model import LocomotiveType

_SPEED, _MASS, _DRAG, _BRAKE = range(4)
_FIRST_SIGMAS = (0.05, 0.12, 0.004, 0.12)
_USUAL_OVER_S = 40.0
_SUDDEN_MPS2 = 0.0025
_DOUBTED_MASS_SIGMA = 0.2


class Motion:
    def __init__(self, locomotive: LocomotiveType) -> None:
        self._own_t = locomotive.mass_t * locomotive.rotating_mass_factor
        self.speed_mps = 0.0
        """Of the train as a whole, along the zone. The locomotive swings about it on the couplers."""
        self.mass_gain = 1.0
        """The wagons' true mass over the declared one."""
        self.drag_mps2 = 0.0
        """What holds the train back beyond the known profile and the usual resistance."""
        self.brake_gain = 1.0
        self.acceleration_mps2 = 0.0
        self._usual_drag_mps2 = 0.0
        self._covariance = [[0.0] * 4 for _ in range(4)]
        for state in range(4):
            self._forget(state)

    def _forget(self, state: int) -> None:
        for other in range(4):
            self._covariance[state][other] = self._covariance[other][state] = 0.0
        self._covariance[state][state] = _FIRST_SIGMAS[state] ** 2

    @property
    def mass_sigma(self) -> float:
        return math.sqrt(self._covariance[_MASS][_MASS])

    @property
    def brake_sigma(self) -> float:
        return math.sqrt(self._covariance[_BRAKE][_BRAKE])

    def new_train(self) -> None:
        self.mass_gain, self.drag_mps2 = 1.0, 0.0
        self._forget(_MASS)
        self._forget(_DRAG)

    def new_brake(self) -> None:
        self.brake_gain = 1.0
        self._forget(_BRAKE)

    def set_brake_aside(self) -> None:
        """Keeps what is known of the brake out of reach of errors that have other causes."""
        for other in (_SPEED, _MASS, _DRAG):
            self._covariance[_BRAKE][other] = self._covariance[other][_BRAKE] = 0.0

    def follow(self, speed_mps: float, doubt_mps: float = 0.0) -> None:
        """Takes the measured speed as it is, and learns nothing from it."""
        self.speed_mps, self.acceleration_mps2 = speed_mps, 0.0
        self._forget(_SPEED)
        self._covariance[_SPEED][_SPEED] += doubt_mps**2
        self._usual_drag_mps2 = self.drag_mps2

    def watch_for_change(self, step_s: float) -> None:
        """A sudden change of drag may be a coupler that broke. The mass is then learnt anew."""
        self._usual_drag_mps2 += (self.drag_mps2 - self._usual_drag_mps2) * step_s / _USUAL_OVER_S
        if abs(self.drag_mps2 - self._usual_drag_mps2) > _SUDDEN_MPS2:
            self._usual_drag_mps2 = self.drag_mps2
            self._covariance[_MASS][_MASS] = max(self._covariance[_MASS][_MASS], _DOUBTED_MASS_SIGMA**2)
            self._covariance[_DRAG][_DRAG] += _FIRST_SIGMAS[_DRAG] ** 2

    def inertia_at(self, load: Load, index: int) -> float:
        return self._own_t + self.mass_gain * WAGON_ROTATING_FACTOR * load.wagons_t.item(index)

    def resistance_at(self, load: Load, index: int) -> float:
        """The effort that would hold the speed there."""
        known_kn = load.locomotive_kn.item(index) + self.mass_gain * load.wagons_kn.item(index)
        return known_kn + self.drag_mps2 * self.inertia_at(load, index)

    def predict(self, step_s: float, load: Load, index: int, effort_kn: float, brake_kn: float) -> None:
        wagons_t, wagons_kn = WAGON_ROTATING_FACTOR * load.wagons_t.item(index), load.wagons_kn.item(index)
        inertia_t = self._own_t + self.mass_gain * wagons_t
        net_kn = effort_kn - self.brake_gain * brake_kn - load.locomotive_kn.item(index) - self.mass_gain * wagons_kn
        known_mps2 = net_kn / inertia_t
        self.acceleration_mps2 = known_mps2 - self.drag_mps2
        self.speed_mps = max(self.speed_mps + self.acceleration_mps2 * step_s, 0.0)

        by_mass = -step_s * (wagons_kn + known_mps2 * wagons_t) / inertia_t
        by_brake = -step_s * brake_kn / inertia_t
        speed, mass, drag, brake = self._covariance
        row = [speed[n] + by_mass * mass[n] - step_s * drag[n] + by_brake * brake[n] for n in range(4)]
        speed[:] = row
        speed[_SPEED] += by_mass * row[_MASS] - step_s * row[_DRAG] + by_brake * row[_BRAKE]
        mass[_SPEED], drag[_SPEED], brake[_SPEED] = row[_MASS], row[_DRAG], row[_BRAKE]
        # A few kilonewtons of error matter more the lighter the train is.
        lightness = 1000 / inertia_t
        speed[_SPEED] += step_s * ((0.001 + 0.0015 * lightness) ** 2 + (0.1 * known_mps2) ** 2)
        drag[_DRAG] += step_s * (0.0002 + 0.0004 * lightness) ** 2
        mass[_MASS] += step_s * 0.004**2
        brake[_BRAKE] += step_s * 0.012**2 * (brake_kn > 10)

    def correct(self, measured_mps: float, sigma_mps: float) -> None:
        column = self._covariance[_SPEED][:]
        error_mps = measured_mps - self.speed_mps
        spread = column[_SPEED] + sigma_mps**2
        # A jolt through the couplers must not teach much.
        spread *= max(abs(error_mps) / (3 * math.sqrt(spread)), 1.0)
        weight = error_mps / spread
        self.speed_mps += column[_SPEED] * weight
        self.mass_gain = min(max(self.mass_gain + column[_MASS] * weight, 0.05), 3.0)
        self.drag_mps2 = min(max(self.drag_mps2 + column[_DRAG] * weight, -0.3), 0.3)
        self.brake_gain = min(max(self.brake_gain + column[_BRAKE] * weight, 0.1), 1.6)
        first, second, third, fourth = column
        for row, own in zip(self._covariance, column, strict=True):
            gain = own / spread
            row[:] = row[0] - gain * first, row[1] - gain * second, row[2] - gain * third, row[3] - gain * fourth
