"""A Kalman filter that follows the train's speed and learns its mass, its resistance and the brake's strength.

    a = (effort - brake_gain * brake - locomotive_load - mass_gain * wagons_load) / inertia - drag

Protection and driving each run one of their own, with their own tuning.

It is written out by hand: with filterpy a step was measured at 100 µs against 12, and a whole tick takes about 300.
"""

import math
from typing import NamedTuple

from onboard.situation.forces import BRAKING_KN
from onboard.situation.load import WAGON_ROTATING_FACTOR, Load
from onboard.situation.scene import Scene
from yard.locomotives.model import LocomotiveType

_SPEED, _MASS, _DRAG, _BRAKE = range(4)
_WHEEL_AGE_S, _WHEEL_AGE_M = 0.13, 0.06
_LATELY_S = 10.0
"""A force that has been taken off still shows the mass for about this long."""
_LONG_TRAIN, _LONG_TRAIN_EVERY_S = 8, 0.15
"""With more wagons the swing is so slow that every second reading says the same."""


def wheel_age_s(speed_mps: float) -> float:
    """The wheel's speed is a mean over its last pulses, so it is older the slower the wheel turns."""
    return _WHEEL_AGE_S + _WHEEL_AGE_M / max(speed_mps, 0.1)


class FilterTuning(NamedTuple):
    """Each figure is one standard deviation. A drift is per square root of a second."""

    first: tuple[float, float, float, float]  # Before anything is seen: m/s, share of mass, m/s², share of brake.
    speed_drift_mps: tuple[float, float]  # For any train, and more for 1,000 t over its own: kilonewtons of error.
    drag_drift_mps2: tuple[float, float]  # Likewise: wind, and errors of the profile.
    force_share: float  # The gauges' error.
    mass_drift: float  # Cuts leave, each with its own error of mass.
    brake_drift: float  # While it is on: the shoes warm up.
    wheel_mps: float  # The odometer's noise.
    swing_mps: tuple[float, float, float]  # Of the locomotive, for each wagon: calm, braking, and while slack runs.
    start_swing_mps: float  # For each wagon, as the train sets off.
    near_wagons_factor: float  # At first a change of effort moves only the near wagons, which is no light train.
    weighing_kn: tuple[float, float] = (0.0, 0.0)  # The least force that shows the mass, and more for each wagon.


class MotionFilter:
    def __init__(self, locomotive: LocomotiveType, tuning: FilterTuning) -> None:
        self._tuning = tuning
        self._own_t = locomotive.mass_t * locomotive.rotating_mass_factor
        self.speed_mps = 0.0
        """Of the train as a whole, along the zone. The locomotive swings about it on the couplers."""
        self.mass_gain = 1.0
        """The wagons' true mass over the declared one."""
        self.drag_mps2 = 0.0
        """What holds the train back beyond the known profile and the usual resistance."""
        self.brake_gain = 1.0
        self._list_id, self._humping, self._updated_s = 0, False, 0.0
        self._lately_kn = 0.0
        self._reverser = 0
        """Effort that is dying away still pulls the way it did."""
        self._covariance = [[0.0] * 4 for _ in range(4)]
        for state in range(4):
            self._forget(state)

    def _forget(self, state: int) -> None:
        for other in range(4):
            self._covariance[state][other] = self._covariance[other][state] = 0.0
        self._covariance[state][state] = self._tuning.first[state] ** 2

    @property
    def mass_sigma(self) -> float:
        return math.sqrt(self._covariance[_MASS][_MASS])

    def new_train(self) -> None:
        self.mass_gain, self.drag_mps2 = 1.0, 0.0
        self._forget(_MASS)
        self._forget(_DRAG)

    def new_brake(self) -> None:
        self.brake_gain = 1.0
        self._forget(_BRAKE)

    def suppose_brake(self, gain: float, sigma: float) -> None:
        self._forget(_BRAKE)
        self.brake_gain, self._covariance[_BRAKE][_BRAKE] = gain, sigma**2

    def suppose_mass(self, gain: float, sigma: float) -> None:
        self.new_train()
        self.mass_gain, self._covariance[_MASS][_MASS] = gain, sigma**2

    def doubt_mass(self, sigma: float) -> None:
        self._covariance[_MASS][_MASS] = max(self._covariance[_MASS][_MASS], sigma**2)
        self._covariance[_DRAG][_DRAG] += self._tuning.first[_DRAG] ** 2

    def inertia_at(self, load: Load, index: int) -> float:
        return self._own_t + self.mass_gain * WAGON_ROTATING_FACTOR * load.wagons_t.item(index)

    def resistance_at(self, load: Load, index: int) -> float:
        """The effort that would hold the speed there."""
        known_kn = load.locomotive_kn.item(index) + self.mass_gain * load.wagons_kn.item(index)
        return known_kn + self.drag_mps2 * self.inertia_at(load, index)

    def update(self, scene: Scene) -> float | None:
        """Returns the time that it has learnt from. That is None while the wheel's speed is not the train's."""
        estimate, load, forces, tuning = scene.estimate, scene.load, scene.forces, self._tuning
        wagons, speed_mps, slips = len(scene.train.wagons), scene.speed_mps, scene.feedback.slip_relay
        self._reverser = scene.feedback.reverser or self._reverser
        if scene.train.list_id != self._list_id:
            self._list_id = scene.train.list_id
            self.new_train()
        if self._humping and not scene.humping and wagons:
            # The tables had let cuts go that may still be on, and what was learnt has made up for that.
            self.new_train()
            self.new_brake()
        self._humping = scene.humping
        wheel_lies = estimate.slipping or estimate.sliding or estimate.odometer_dead or slips
        # Too little is known of the wagons' brakes to learn anything while they are on.
        if wheel_lies or load is None or not scene.slack.as_one or forces.air_acts:
            if estimate.slipping or not slips:
                self.speed_mps = speed_mps
            self._forget(_SPEED)
            self._covariance[_SPEED][_SPEED] += 0.0 if wheel_lies else (tuning.start_swing_mps * wagons) ** 2
            self._updated_s = scene.now_s
            return None
        if wagons > _LONG_TRAIN and scene.now_s - self._updated_s <= _LONG_TRAIN_EVERY_S:
            return 0.0
        step_s, self._updated_s = min(scene.now_s - self._updated_s, 2 * scene.step_s), scene.now_s
        effort_kn, braking = forces.effort_kn * self._reverser * scene.forward, forces.brake_kn > BRAKING_KN
        acceleration_mps2 = self._predict(step_s, load, scene.row, effort_kn, forces.brake_kn)
        if not braking or scene.commanded.notch:
            # What is known of the brake stays out of reach of errors that have other causes.
            speed, mass, drag, brake = self._covariance
            speed[_BRAKE] = mass[_BRAKE] = drag[_BRAKE] = brake[_SPEED] = brake[_MASS] = brake[_DRAG] = 0.0
        force_kn = abs(effort_kn - forces.brake_kn)
        self._lately_kn += (force_kn - self._lately_kn) * step_s / (_LATELY_S + step_s)
        if max(force_kn, self._lately_kn) < tuning.weighing_kn[0] + tuning.weighing_kn[1] * wagons:
            # So small a force only moves the locomotive about in the slack, as if its train were light.
            speed, mass, drag, brake = self._covariance
            speed[_MASS] = drag[_MASS] = brake[_MASS] = mass[_SPEED] = mass[_DRAG] = mass[_BRAKE] = 0.0
        swing_mps = wagons * tuning.swing_mps[2 if scene.slack.running else braking]
        swing_mps *= 1 + tuning.near_wagons_factor * self.mass_sigma
        since_mps = acceleration_mps2 * wheel_age_s(speed_mps)
        self._correct(speed_mps + since_mps, tuning.wheel_mps + swing_mps + abs(since_mps))
        return step_s

    def _predict(self, step_s: float, load: Load, index: int, effort_kn: float, brake_kn: float) -> float:
        wagons_t, wagons_kn = WAGON_ROTATING_FACTOR * load.wagons_t.item(index), load.wagons_kn.item(index)
        inertia_t = self._own_t + self.mass_gain * wagons_t
        net_kn = effort_kn - self.brake_gain * brake_kn - load.locomotive_kn.item(index) - self.mass_gain * wagons_kn
        known_mps2 = net_kn / inertia_t
        self.speed_mps = max(self.speed_mps + (known_mps2 - self.drag_mps2) * step_s, 0.0)

        by_mass = -step_s * (wagons_kn + known_mps2 * wagons_t) / inertia_t
        by_brake = -step_s * brake_kn / inertia_t
        speed, mass, drag, brake = self._covariance
        speed[_SPEED] += by_mass * mass[_SPEED] - step_s * drag[_SPEED] + by_brake * brake[_SPEED]
        for state, other in ((_MASS, mass), (_DRAG, drag), (_BRAKE, brake)):
            speed[state] += by_mass * other[_MASS] - step_s * other[_DRAG] + by_brake * other[_BRAKE]
            other[_SPEED] = speed[state]
        speed[_SPEED] += by_mass * speed[_MASS] - step_s * speed[_DRAG] + by_brake * speed[_BRAKE]
        tuning, lightness = self._tuning, 1000 / inertia_t
        speed_drift_mps = tuning.speed_drift_mps[0] + tuning.speed_drift_mps[1] * lightness
        speed[_SPEED] += step_s * (speed_drift_mps**2 + (tuning.force_share * known_mps2) ** 2)
        drag[_DRAG] += step_s * (tuning.drag_drift_mps2[0] + tuning.drag_drift_mps2[1] * lightness) ** 2
        mass[_MASS] += step_s * tuning.mass_drift**2
        brake[_BRAKE] += step_s * tuning.brake_drift**2 * (brake_kn > 2 * BRAKING_KN)
        return known_mps2 - self.drag_mps2

    def _correct(self, measured_mps: float, sigma_mps: float) -> None:
        speed, mass, drag, brake = self._covariance[_SPEED]
        error_mps, spread = measured_mps - self.speed_mps, speed + sigma_mps * sigma_mps
        if error_mps * error_mps > 9 * spread:  # A jolt through the couplers must not teach much.
            spread *= abs(error_mps) / (3 * math.sqrt(spread))
        weight = error_mps / spread
        self.speed_mps += speed * weight
        self.mass_gain = _within(self.mass_gain + mass * weight, 0.05, 3.0)
        self.drag_mps2 = _within(self.drag_mps2 + drag * weight, -0.3, 0.3)
        self.brake_gain = _within(self.brake_gain + brake * weight, 0.1, 1.6)
        for row in self._covariance:
            gain = row[_SPEED] / spread
            row[:] = row[0] - gain * speed, row[1] - gain * mass, row[2] - gain * drag, row[3] - gain * brake


def _within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
