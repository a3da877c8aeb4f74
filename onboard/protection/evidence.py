"""Protection's own evidence of the brake's force, of the train's mass, and of what notch and brake should give."""

import math
from typing import NamedTuple

from onboard.motion import FilterTuning, MotionFilter
from onboard.protection.brake_trial import BrakeForce, BrakeTrial
from onboard.situation.forces import brake_step
from onboard.situation.scene import Scene
from yard.locomotives.model import LocomotiveType

WEAK_BRAKE_SHARE = 0.72
_BAD_SHARE, _SMALL_DOUBT = 0.55, 0.3

TUNING = FilterTuning(
    first=(0.05, 0.12, 0.004, 0.12),
    speed_drift_mps=(0.001, 0.0015),
    drag_drift_mps2=(0.0002, 0.0004),
    force_share=0.1,
    mass_drift=0.004,
    brake_drift=0.012,
    wheel_mps=0.01,
    swing_mps=(0.0004, 0.0012, 0.004),
    start_swing_mps=0.002,
    near_wagons_factor=16.0,
    weighing_kn=(30.0, 0.8),
)
_SLOWEST_LAGS = 2.0
"""An engine or a brake may take this many times its nominal lag, and still be sound."""
_USUAL_OVER_S, _SUDDEN_MPS2, _PARTED_SIGMA = 40.0, 0.0025, 0.2
"""Drag that leaves its usual value by this much may be a coupler that broke, and the mass is doubted by this much."""
_FEWEST_TO_PART = 8
_WORTH_KEEPING = 0.6
"""An application that leaves more doubt of the brake does not replace what the last one showed."""
_OVERDUE_M = 15.0
"""A cut that is still declared this far past its place has stayed on, and pulls in a way that the tables lack."""
_SUSPECT_SHARE, _SUSPECT_SIGMA = 0.65, 0.3
"""A train that was found wanting starts from here: too low to pass untested, and too unsure to fail."""


class Evidence(NamedTuple):
    """Shares are of the nominal brake force, and of the wagons' declared mass."""

    brake_share: float = 1.0
    brake_doubt: float = math.inf
    mass_share: float = 1.0
    mass_sigma: float = TUNING.first[1]
    resistance_kn: float = 0.0
    most_effort_kn: float = 0.0
    least_pressure_mpa: float = 0.0
    """Nominal values after the slowest fall of effort, and the slowest rise of pressure, that are still sound."""

    @property
    def brake_is_weak(self) -> bool:
        """Surely so. A heavy train never tells that well, so a bad result counts once the doubt is small."""
        badly = self.brake_share < _BAD_SHARE and self.brake_doubt < _SMALL_DOUBT
        return badly or self.brake_share + self.brake_doubt < WEAK_BRAKE_SHARE


class Witness:
    def __init__(self, locomotive: LocomotiveType) -> None:
        self._motion, self.trial, self._brake = MotionFilter(locomotive, TUNING), BrakeTrial(), BrakeForce()
        self.evidence, self._usual_drag_mps2 = Evidence(), 0.0

    def watch(self, scene: Scene) -> None:
        motion, load = self._motion, scene.load
        if load and load.partings_m and scene.centre_m > load.partings_m[0] + _OVERDUE_M:
            motion.new_train()
            motion.new_brake()
        self.trial.update(scene, motion)
        if self.trial.force.doubt < _WORTH_KEEPING:
            self._brake = self.trial.force
        self._watch_for_parting(scene, motion.update(scene))
        resistance_kn = motion.resistance_at(load, scene.row) if load else 0.0
        self.evidence = Evidence(
            *self._brake, motion.mass_gain, motion.mass_sigma, resistance_kn, *self._sound_controls(scene)
        )

    def restart(self) -> None:
        """What was found stays among the findings. Here the evidence is gathered anew, as it may have been mended."""
        self._brake = BrakeForce()
        self._motion.new_brake()
        self._motion.new_train()

    def doubt_train(self) -> None:
        self._motion.suppose_mass(_SUSPECT_SHARE, _SUSPECT_SIGMA)

    def _sound_controls(self, scene: Scene) -> tuple[float, float]:
        locomotive, commanded, step_s = scene.locomotive, scene.commanded, scene.step_s
        effort_kn = locomotive.effort_kn(commanded.notch, scene.estimate.speed_mps)
        share = step_s / (_SLOWEST_LAGS * locomotive.engine_fall_s + step_s)
        most_kn = effort_kn + max(self.evidence.most_effort_kn - effort_kn, 0.0) * (1 - share)
        pressure_mpa = locomotive.step_pressure_mpa(brake_step(commanded))
        share = step_s / (_SLOWEST_LAGS * locomotive.brake_apply_s + step_s)
        return most_kn, pressure_mpa - max(pressure_mpa - self.evidence.least_pressure_mpa, 0.0) * (1 - share)

    def _watch_for_parting(self, scene: Scene, learnt_s: float | None) -> None:
        """Only where nothing else would change the drag at once: on even track, with the slack at rest."""
        motion, load = self._motion, scene.load
        if learnt_s is None or load is None:
            self._usual_drag_mps2 = motion.drag_mps2
            return
        calm = learnt_s and len(scene.train.wagons) >= _FEWEST_TO_PART and not (scene.humping or scene.slack.running)
        if calm and load.is_even(scene.row):
            self._usual_drag_mps2 += (motion.drag_mps2 - self._usual_drag_mps2) * learnt_s / _USUAL_OVER_S
            if abs(motion.drag_mps2 - self._usual_drag_mps2) > _SUDDEN_MPS2:
                self._usual_drag_mps2 = motion.drag_mps2
                motion.doubt_mass(_PARTED_SIGMA)
