"""The forces at the locomotive, from its gauges and its data sheet, and what they do to the slack in the train."""

from typing import NamedTuple

from onboard.equipment import HEARTBEAT_TIMEOUT_S, Actuation, Feedback, TrainBrake
from onboard.situation.consist import Train
from yard.holding import air_brake_kn
from yard.locomotives.model import BRAKE_STEPS, LocomotiveType

SERVICE_STEP = 3
"""The service brake gives the locomotive's cylinders the pressure of this step."""
AIR_APPLY_S = 4.0
AIR_RELEASE_S = 8.0

BRAKING_KN = 5.0
"""A brake that gives less than this counts as off."""

_TRUST_IN_GAUGE = 0.25
"""Of each reading of the effort, which is noisy."""
_AIR_OFF_SHARE = 0.03
_LATELY_S = 4.0
_COASTING_KN, _RECOIL_KN = 25.0, 60.0
_STRETCHING_MPS = 0.3
"""A brake that comes on at a lower speed stops the train before its slack has run out."""
_RUNS_S_PER_WAGON = 0.25


def brake_step(actuation: Actuation) -> int:
    """The step that the locomotive's cylinders follow, whichever brake asks for it."""
    if actuation.train_brake is TrainBrake.RELEASE:
        return actuation.brake
    return BRAKE_STEPS if actuation.train_brake is TrainBrake.EMERGENCY else max(actuation.brake, SERVICE_STEP)


class MeasuredForces(NamedTuple):
    effort_kn: float
    """Measured, with the noise taken out."""
    expected_kn: float
    """What the data sheet gives by now for the notches that were commanded."""
    brake_kn: float
    """The nominal force at the measured pressure."""
    full_air_kn: float
    air_share: float
    """How far the wagons' brakes should have come on, from 0 to 1."""

    @property
    def air_kn(self) -> float:
        return self.air_share * self.full_air_kn

    @property
    def air_acts(self) -> bool:
        return self.full_air_kn > 0 and self.air_share > _AIR_OFF_SHARE


class Gauges:
    def __init__(self, locomotive: LocomotiveType) -> None:
        self._locomotive = locomotive
        self._notch, self._nominal_kn = 0, 0.0
        self._expected_kn = self._excess_kn = self._air_share = 0.0

    def read(
        self, step_s: float, commanded: Actuation, feedback: Feedback, train: Train, speed_mps: float
    ) -> MeasuredForces:
        locomotive, notch, expected_kn = self._locomotive, commanded.notch, self._expected_kn
        nominal_kn = locomotive.effort_kn(notch, speed_mps)
        if notch and notch == self._notch:
            # The engine's power lags, but at a given power the effort follows the speed at once.
            expected_kn *= nominal_kn / self._nominal_kn
        lag_s = locomotive.engine_rise_s if nominal_kn > expected_kn else locomotive.engine_fall_s
        expected_kn += (nominal_kn - expected_kn) * step_s / (lag_s + step_s / 2)
        self._notch, self._nominal_kn, self._expected_kn = notch, nominal_kn, expected_kn
        # Only the difference is smoothed, so a change of notch shows with no delay.
        self._excess_kn += (feedback.effort_kn - expected_kn - self._excess_kn) * _TRUST_IN_GAUGE
        braking = feedback.cylinder_mpa > locomotive.brake_dead_band_mpa
        brake_kn = locomotive.brake_force_kn(feedback.cylinder_mpa, speed_mps) if braking else 0.0
        goal, lag_s = (1, AIR_APPLY_S) if commanded.train_brake else (0, AIR_RELEASE_S)
        self._air_share += (goal - self._air_share) * step_s / (lag_s + step_s)
        effort_kn = max(expected_kn + self._excess_kn, 0.0)
        return MeasuredForces(effort_kn, expected_kn, brake_kn, air_brake_kn(train, speed_mps), self._air_share)


class SlackAction(NamedTuple):
    as_one: bool
    """Since it set off, the locomotive has gone far enough that every wagon must be moving."""
    running: bool
    """A jolt is still on its way through the train."""
    bunched: bool
    """The wagons have been pushed together, and the brake has not pulled them apart since."""


class SlackWatch:
    def __init__(self) -> None:
        self._run_m = self._pushed_m = self._calm_s = self._lately_kn = 0.0
        self._braking = False

    def update(
        self, step_s: float, commanded: Actuation, forces: MeasuredForces, train: Train, speed_mps: float
    ) -> SlackAction:
        braking, slack_m = forces.brake_kn > BRAKING_KN, train.slack_m
        self._run_m = self._run_m + speed_mps * step_s if speed_mps > 0 and step_s <= HEARTBEAT_TIMEOUT_S else 0.0
        if speed_mps < 0 or (braking and speed_mps > _STRETCHING_MPS):
            self._pushed_m = 0.0
        elif commanded.notch:
            self._pushed_m += speed_mps * step_s
        self._lately_kn += (forces.effort_kn - self._lately_kn) * step_s / (_LATELY_S + step_s)
        gained_kn, as_one = forces.effort_kn - self._lately_kn, self._run_m > slack_m
        # A jolt: a start, a brake that comes on or off, springs that are let out, or power after a spell of coasting.
        jolt = not as_one or braking != self._braking or forces.air_acts
        jolt |= gained_kn < -_RECOIL_KN or self._lately_kn < _COASTING_KN < gained_kn
        self._braking, self._calm_s = braking, 0.0 if jolt else self._calm_s + step_s
        return SlackAction(as_one, self._calm_s < _RUNS_S_PER_WAGON * len(train.wagons), self._pushed_m > slack_m)
