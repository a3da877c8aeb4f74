"""How large an error each fix is taken to have."""

import math

from onboard.positioning.readings import Fix, FixQuality

# White noise and slow wander, one sigma for each axis. A receiver may claim worse, but is not believed to be better.
_ERRORS_M = {
    FixQuality.RTK_FIXED: (0.05, 0.15),
    FixQuality.RTK_FLOAT: (0.15, 0.6),
    FixQuality.DIFFERENTIAL: (0.25, 0.8),
    FixQuality.STANDALONE: (0.4, 2.0),
    FixQuality.EXTRAPOLATED: (0.3, 2.0),
}
_DRIFT_MPS = 0.1
_MOST_DRIFT_M = 20.0
_RECOVERY_S = 10.0
_RECOVERED_M = 1.0
_CARRIED_S = 60.0


def speed_error_mps(fix: Fix) -> float:
    """A plain receiver at rest may show a walking pace."""
    return 0.25 if fix.quality in (FixQuality.RTK_FIXED, FixQuality.RTK_FLOAT) else 0.6


class FixErrors:
    """A receiver that has been extrapolating blends its drift out slowly, and calls those fixes good.

    One that gets its corrections back may do the same with the error that it had without them.
    """

    def __init__(self) -> None:
        self._drift_m = self._carried_m = 0.0
        self._last_s: float | None = None

    @property
    def recovering(self) -> bool:
        return self._drift_m > _RECOVERED_M

    def of(self, fix: Fix, *, on_wheel: bool) -> tuple[float, float]:
        """The noise and the wander of the next fix. Only with a wheel to go by is a carried error worth waiting out."""
        step_s, self._last_s = 0.0 if self._last_s is None else fix.time_s - self._last_s, fix.time_s
        noise_m, wander_m = _ERRORS_M[fix.quality]
        if fix.quality is FixQuality.EXTRAPOLATED:
            self._drift_m = min(self._drift_m + _DRIFT_MPS * step_s, _MOST_DRIFT_M)
            return noise_m, wander_m
        self._drift_m *= math.exp(-min(step_s, 2.0) / _RECOVERY_S)
        if on_wheel:
            share = 1 - math.exp(-2 * min(step_s, 2.0) / _CARRIED_S)
            self._carried_m = math.sqrt(self._carried_m**2 + (wander_m**2 - self._carried_m**2) * share)
        wander_m = max(wander_m, fix.sigma_m or 0.0, self._drift_m, self._carried_m)
        return max(noise_m, wander_m / 5), wander_m
