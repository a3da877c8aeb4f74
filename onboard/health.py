"""Early warnings from the locomotive's devices. They stop nothing, and go to the wayside with each report."""

import math
from enum import IntFlag

from onboard.positioning.readings import Estimate
from onboard.protection.evidence import Evidence
from onboard.situation.scene import Scene

WHEEL_ERROR = 0.05
OLD_FIX_S = 30.0
_LEAST_SHARE = 0.8
_ODD_FOR_S, _WARNS_FOR_S = 2.0, 30.0
_FELT_KN, _DEAD_GAUGE_SHARE = 20.0, 0.3
_FRESH_FIX_S = 2.0


class Weakness(IntFlag):
    """Bits of `Report.warnings`."""

    WHEEL_SIZE = 1
    NO_GNSS = 2
    BRAKE = 4
    ENGINE = 8
    FEEDBACK = 512


class Hold(IntFlag):
    """Its other bits: what holds the locomotive back, beside the reason of its latch."""

    STOPPED_IN_CAB = 16
    BRAKED_IN_CAB = 32
    CONTROLLER_OPEN = 64
    BRAKE_UNPROVED = 128
    TRAIN_UNPROVED = 256


def early_warnings(estimate: Estimate, evidence: Evidence, notch_gains: list[float], odd_feedback: bool = False) -> int:
    found = (
        abs(estimate.wheel_scale - 1) > WHEEL_ERROR,
        (estimate.gnss_age_s or 0.0) > OLD_FIX_S,
        evidence.brake_share + evidence.brake_sigma < _LEAST_SHARE,
        min(notch_gains) < _LEAST_SHARE,
        odd_feedback,
    )
    return sum(bit for bit, is_found in zip(Weakness, found, strict=True) if is_found) if any(found) else 0


def _is_odd(scene: Scene) -> bool:
    """Feedback that errs on the harmless side. The guards stop for the other, but go by these same signals."""
    commanded, feedback, estimate = scene.commanded, scene.feedback, scene.estimate
    if feedback.slip_relay:
        grips = not estimate.slipping and estimate.gnss_age_s is not None and estimate.gnss_age_s < _FRESH_FIX_S
        return grips or (not commanded.notch and feedback.effort_kn < _FELT_KN)
    if not commanded.notch or estimate.slipping:
        return False
    expected_kn = scene.forces.expected_kn
    no_effort = expected_kn > _FELT_KN and feedback.effort_kn < _DEAD_GAUGE_SHARE * expected_kn
    return no_effort or feedback.notch < commanded.notch or feedback.reverser != commanded.reverser


class FeedbackWatch:
    def __init__(self) -> None:
        self.warns = False
        self._odd_for_s, self._seen_s, self._notch = 0.0, -math.inf, 0

    def update(self, scene: Scene) -> None:
        """Each new notch is given time to be taken. A warning lingers, as a fault shows only under power."""
        followed, self._notch = scene.commanded.notch <= self._notch, scene.commanded.notch
        odd = followed and not scene.equipment_silent and _is_odd(scene)
        self._odd_for_s = self._odd_for_s + scene.step_s if odd else 0.0
        if self._odd_for_s >= _ODD_FOR_S:
            self._seen_s = scene.now_s
        self.warns = scene.now_s - self._seen_s < _WARNS_FOR_S
