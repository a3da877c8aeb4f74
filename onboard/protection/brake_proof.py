"""A brake is trusted at speed only once it has shown its force in this move, or just before it."""

import math

from onboard.protection.brake_trial import BrakeTrial
from onboard.protection.evidence import WEAK_BRAKE_SHARE
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS
from yard.units import mps

UNTESTED_MPS = mps(8)

_FRESH_S = 30.0
_TELLING_DOUBT = 0.35
_LONGEST_S, _LONGEST_S_PER_WAGON, _LIKELY_SHARE = 10.0, 0.25, 0.62
"""A very heavy train never tells that much. Its full brake passes with this share, once the slack is at rest."""
_BEFORE_CREST_M = 100.0
"""From here on pins may be up, and a test would let cuts go. The rise and the humping speed make up for it."""


class BrakeProof:
    def __init__(self) -> None:
        self.untested_mps = UNTESTED_MPS
        self._holds, self._shown_s, self._full_s, self._wagons = False, -math.inf, 0.0, 0

    @property
    def limit_mps(self) -> float:
        return math.inf if self._holds else self.untested_mps

    def update(self, scene: Scene, trial: BrakeTrial, *, manual: bool) -> None:
        """A driver tests the brake as the rules tell him to."""
        force, before, self._wagons = trial.force, self._wagons, len(scene.train.wagons)
        fully_on = scene.commanded.brake == BRAKE_STEPS and not scene.standing
        self._full_s = self._full_s + scene.step_s if fully_on else 0.0
        sound = force.doubt < _TELLING_DOUBT and force.share > WEAK_BRAKE_SHARE and trial.felt_by_all
        at_length = self._full_s > _LONGEST_S + _LONGEST_S_PER_WAGON * self._wagons and force.doubt < math.inf
        if sound or (at_length and force.share > _LIKELY_SHARE):
            self._holds, self._shown_s = True, scene.now_s
        elif scene.standing and self._wagons > before:
            self._holds, self._shown_s = False, -math.inf
        elif manual or _at_the_crest(scene):
            self._holds = True
        elif scene.standing and scene.now_s - self._shown_s > _FRESH_S:
            self._holds = False


def _at_the_crest(scene: Scene) -> bool:
    crest_m = scene.load.crest_m if scene.load else None
    return crest_m is not None and scene.lead_m > crest_m - _BEFORE_CREST_M
