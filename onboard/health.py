"""Early warnings from the locomotive's devices. They stop nothing, and go to the wayside with each report."""

from enum import IntFlag

from onboard.positioning.readings import Estimate
from onboard.protection.evidence import Evidence

WHEEL_ERROR = 0.05
OLD_FIX_S = 30.0
_LEAST_SHARE = 0.8


class Weakness(IntFlag):
    """Bits of `Report.warnings`."""

    WHEEL_SIZE = 1
    NO_GNSS = 2
    BRAKE = 4
    ENGINE = 8


class Hold(IntFlag):
    """Its other bits: what holds the locomotive back, beside the reason of its latch."""

    STOPPED_IN_CAB = 16
    BRAKED_IN_CAB = 32
    CONTROLLER_OPEN = 64
    BRAKE_UNPROVED = 128
    TRAIN_UNPROVED = 256


def early_warnings(estimate: Estimate, evidence: Evidence, notch_gains: list[float]) -> int:
    found = (
        abs(estimate.wheel_scale - 1) > WHEEL_ERROR,
        (estimate.gnss_age_s or 0.0) > OLD_FIX_S,
        evidence.brake_share + evidence.brake_sigma < _LEAST_SHARE,
        min(notch_gains) < _LEAST_SHARE,
    )
    return sum(bit for bit, is_found in zip(Weakness, found, strict=True) if is_found) if any(found) else 0
