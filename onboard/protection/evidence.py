"""Protection's own evidence of the brake's force, of the train's mass, and of what notch and brake should give."""

from typing import NamedTuple

from onboard.motion import FilterTuning, MotionFilter
from onboard.situation.forces import BRAKING_KN, brake_step
from onboard.situation.scene import Scene
from yard.locomotives.model import LocomotiveType

WEAK_BRAKE_SHARE = 0.72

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
)
_SLOWEST_LAGS = 2.0
"""An engine or a brake may take this many times its nominal lag, and still be sound."""
_USUAL_OVER_S, _SUDDEN_MPS2, _PARTED_SIGMA = 40.0, 0.0025, 0.2
"""Drag that leaves its usual value by this much may be a coupler that broke, and the mass is doubted by this much."""
_FEWEST_TO_PART = 8
_UNTRIED_SIGMA = 0.5
"""A brake may have failed since it was last on."""
_SUSPECT_SHARE, _SUSPECT_SIGMA = 0.65, 0.3
"""What was found wanting starts from here: too low to pass untested, and too unsure to fail."""


class Evidence(NamedTuple):
    """Shares are of the nominal brake force, and of the wagons' declared mass."""

    brake_share: float = 1.0
    brake_sigma: float = TUNING.first[3]
    mass_share: float = 1.0
    mass_sigma: float = TUNING.first[1]
    resistance_kn: float = 0.0
    most_effort_kn: float = 0.0
    least_pressure_mpa: float = 0.0
    """Nominal values after the slowest fall of effort, and the slowest rise of pressure, that are still sound."""


class Witness:
    """To a filter that doubts the mass, a weak brake seems a heavy train. To one that doubts the brake, a train that
    has parted seems well braked. So each question has its own.
    """

    def __init__(self, locomotive: LocomotiveType) -> None:
        self._motion, self._brake = MotionFilter(locomotive, TUNING), MotionFilter(locomotive, TUNING)
        self._braking = False
        self.evidence, self._usual_drag_mps2 = Evidence(), 0.0

    def watch(self, scene: Scene, *, brake_on_trial: bool = False) -> None:
        """The evidence of a brake on trial adds up from one application to the next."""
        motion = self._motion
        self._watch_brake(scene, brake_on_trial)
        self._watch_for_parting(scene, motion.update(scene))
        self.evidence = Evidence(
            self._brake.brake_gain,
            self._brake.brake_sigma,
            motion.mass_gain,
            motion.mass_sigma,
            motion.resistance_at(scene.load, scene.row) if scene.load else 0.0,
            *self._sound_controls(scene),
        )

    def restart(self, *, doubt_brake: bool) -> None:
        """What was found stays among the findings. Here the evidence is gathered anew, as it may have been mended."""
        if doubt_brake:
            self._brake.suppose_brake(_SUSPECT_SHARE, _SUSPECT_SIGMA)
            self._motion.new_brake()
        self._brake.new_train()
        self._motion.new_train()

    def doubt_train(self) -> None:
        self._motion.suppose_mass(_SUSPECT_SHARE, _SUSPECT_SIGMA)

    def _watch_brake(self, scene: Scene, on_trial: bool) -> None:
        braking = scene.forces.brake_kn > BRAKING_KN and not scene.standing and not scene.commanded.notch
        # Over the crest, the mass that is still on is known too poorly.
        if braking and not self._braking and scene.train.wagons and not (scene.humping or on_trial):
            self._brake.suppose_brake(min(self._brake.brake_gain, 1.0), _UNTRIED_SIGMA)
        self._braking = braking
        self._brake.update(scene)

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
