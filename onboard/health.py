"""Early warnings from the locomotive's devices. They stop nothing, and go to the wayside with each report."""

from enum import IntFlag

from onboard.situation.scene import Scene

WHEEL_ERROR = 0.05
OLD_FIX_S = 30.0
_LEAST_SHARE = 0.8


class Weakness(IntFlag):
    """The bits of `Report.warnings`."""

    WHEEL_SIZE = 1
    NO_GNSS = 2
    BRAKE = 4
    ENGINE = 8


def early_warnings(scene: Scene) -> int:
    estimate, motion = scene.estimate, scene.motion
    found = (
        abs(estimate.wheel_scale - 1) > WHEEL_ERROR,
        (estimate.gnss_age_s or 0.0) > OLD_FIX_S,
        motion.brake_gain + motion.brake_sigma < _LEAST_SHARE,
        min(scene.response.gains) < _LEAST_SHARE,
    )
    return sum(bit for bit, is_found in zip(Weakness, found, strict=True) if is_found) if any(found) else 0
