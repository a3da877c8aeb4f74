"""How this engine and its brake answer their handles: what they should give by now, and what they really give."""

from onboard.equipment import Actuation, Feedback, TrainBrake
from onboard.situation.consist import Train
from yard.locomotives.model import BRAKE_STEPS, NOTCHES, LocomotiveType, cast_iron_friction
from yard.units import GRAVITY_MPS2

SERVICE_STEP = 3
"""The service brake gives the locomotive's cylinders the pressure of this step."""
AIR_APPLY_S = 4.0
AIR_RELEASE_S = 8.0

_TRUST_IN_EFFORT = 0.25
_LEARNING_RATE = 0.04
_SETTLED_SHARE = 0.05
_LATELY_S = 4.0
_COASTING_KN = 25.0


def brake_step(actuation: Actuation) -> int:
    """The step that the locomotive's cylinders follow, whichever brake asks for it."""
    if actuation.train_brake is TrainBrake.RELEASE:
        return actuation.brake
    return BRAKE_STEPS if actuation.train_brake is TrainBrake.EMERGENCY else max(actuation.brake, SERVICE_STEP)


def air_brake_kn(train: Train, speed_mps: float) -> float:
    """The wagons' service brake: cast-iron shoes in the empty mode, or the medium one under a load."""
    if not train.air_brakes:
        return 0.0
    shoes_tf = sum(4 * (5.0 if wagon.mass_t > 50 else 3.5) for wagon in train.wagons)
    return 0.7 * shoes_tf * GRAVITY_MPS2 * cast_iron_friction(speed_mps)


class Response:
    def __init__(self, locomotive: LocomotiveType) -> None:
        self._locomotive = locomotive
        self.gains = [1.0] * (NOTCHES + 1)
        """By notch: the effort that it gives over the nominal one."""
        self.effort_kn = 0.0
        """Measured, with the noise taken out."""
        self.dropped_kn = 0.0
        """How far the effort is below that of the last few seconds."""
        self.takes_up_slack = False
        """Power is coming on after a spell of coasting, in which the wagons may have drawn apart."""
        self.brake_kn = 0.0
        """The nominal force at the measured pressure."""
        self.air_share = 0.0
        """How far the wagons' brakes should have come on, from 0 to 1."""
        self.most_effort_kn = 0.0
        self.least_pressure_mpa = 0.0
        """Nominal values after the slowest fall of effort, and the slowest rise of pressure, that are still sound."""
        self._modelled_kn = self._nominal_kn = self._lately_kn = 0.0
        self._notch = 0
        self._held_s = 0.0

    def update(self, step_s: float, commanded: Actuation, feedback: Feedback, speed_mps: float) -> None:
        locomotive, notch = self._locomotive, commanded.notch
        self._held_s = self._held_s + step_s if notch == self._notch else 0.0
        self._notch = notch
        nominal_kn = locomotive.effort_kn(notch, speed_mps)
        if notch and self._held_s:
            # The engine's power lags, but at a given power the effort follows the speed at once.
            self._modelled_kn *= nominal_kn / self._nominal_kn
        self._nominal_kn = nominal_kn
        goal_kn = nominal_kn * self.gains[notch]
        lag_s = locomotive.engine_rise_s if goal_kn > self.effort_kn else locomotive.engine_fall_s
        share = step_s / (lag_s + step_s / 2)
        self._modelled_kn += (goal_kn - self._modelled_kn) * share
        self.effort_kn += (goal_kn - self.effort_kn) * share
        self.effort_kn += (feedback.effort_kn - self.effort_kn) * _TRUST_IN_EFFORT
        self._lately_kn += (self.effort_kn - self._lately_kn) * step_s / (_LATELY_S + step_s)
        self.dropped_kn = self._lately_kn - self.effort_kn
        self.takes_up_slack = self._lately_kn < _COASTING_KN < -self.dropped_kn
        # What is left of a much higher notch would swamp a low one.
        settled = self._held_s > 1.5 * lag_s and self._modelled_kn - goal_kn < _SETTLED_SHARE * nominal_kn
        if notch and settled and not feedback.slip_relay:
            gain = self.gains[notch] + _LEARNING_RATE * (feedback.effort_kn - self._modelled_kn) / nominal_kn
            gain = min(max(gain, 0.7), 1.3)
            self._modelled_kn += (gain - self.gains[notch]) * nominal_kn
            self.gains[notch] = gain
        braking = feedback.cylinder_mpa > locomotive.brake_dead_band_mpa
        self.brake_kn = locomotive.brake_force_kn(feedback.cylinder_mpa, speed_mps) if braking else 0.0

        slowly = step_s / (2 * locomotive.engine_fall_s + step_s)
        self.most_effort_kn = max(nominal_kn, self.most_effort_kn + (nominal_kn - self.most_effort_kn) * slowly)
        if commanded.brake or commanded.train_brake:
            pressure_mpa = locomotive.step_pressure_mpa(brake_step(commanded))
            slowly = step_s / (2 * locomotive.brake_apply_s + step_s)
            risen_mpa = self.least_pressure_mpa + (pressure_mpa - self.least_pressure_mpa) * slowly
            self.least_pressure_mpa = min(pressure_mpa, risen_mpa)
        else:
            self.least_pressure_mpa = 0.0
        if commanded.train_brake:
            self.air_share += (1 - self.air_share) * step_s / (AIR_APPLY_S + step_s)
        else:
            self.air_share -= self.air_share * step_s / (AIR_RELEASE_S + step_s)
