"""How wrong a wheel may be that no fix checks: its scale may step or drift, and with no pulses it may be dead."""

import math

from onboard.positioning.odometry.travel import Odometry

_UNCHECKED_AFTER_S = 1.5
_MOST_SHARE = 0.112
"""Of the distance that the wheel gives, if it reads a tenth short."""
_UNSEEN_STEP_MPS = 0.3
"""A change of scale that makes a greater step in the speed shows as a skid that never returns."""
_DRIFT_PER_S = 0.002
_UNSTEADY_SHARE = 0.04
_SPEED_SHARE_PER_S = (0.006, 0.01)
"""Up and down. A heavy train could not shed speed as fast as the doubt arises."""
_TWO_PULSES_M, _QUIET_S = 0.16, 0.3
_SKID_SIGMAS = 4.0
_CHECKED_SHARE = 0.02


class Leeway:
    def __init__(self) -> None:
        self.push_mps2 = -1.0
        self.doubt_m = self.speed_share = self.unseen_mps = 0.0
        self.unchecked = False
        self.spent_m = 0.0
        """All that the travel may have been wrong by, checked or not. It only grows."""
        self._grown_m = self._step_share = self._quiet_m = self._possible_mps = self._variance_m2 = 0.0

    def update(self, step_s: float, run_m: float, unchecked_s: float, odometry: Odometry) -> None:
        self.unchecked, speed_mps = unchecked_s > _UNCHECKED_AFTER_S, abs(odometry.speed_mps)
        if run_m:
            stepped = odometry.time_s - odometry.stepped_s < unchecked_s
            self._step_share = max(self._step_share, 1.0 if stepped else _UNSEEN_STEP_MPS / max(speed_mps, 1.0))
        grown_m = abs(run_m) * min(self._step_share + _DRIFT_PER_S * unchecked_s, _MOST_SHARE)
        grown_m += self._unseen_m(step_s, bool(run_m), odometry)
        self._grown_m += grown_m
        self.spent_m += grown_m if self.unchecked else _CHECKED_SHARE * abs(run_m)
        if self.unchecked:
            # Skids are in the bound already. Their errors and this one have nothing in common, so they add in squares.
            skids_m = _SKID_SIGMAS * math.sqrt(odometry.variance_m2 - self._variance_m2)
            self.doubt_m = math.hypot(self._grown_m, skids_m) - skids_m
        else:
            self._variance_m2 = odometry.variance_m2
        wanted = _MOST_SHARE if self.unchecked else _UNSTEADY_SHARE * odometry.check.unsteady
        if wanted != self.speed_share:
            up, down = _SPEED_SHARE_PER_S
            self.speed_share = min(max(wanted, self.speed_share - down * step_s), self.speed_share + up * step_s)

    def _unseen_m(self, step_s: float, pulsed: bool, odometry: Odometry) -> float:
        """While no pulse comes, the vehicle may go on as the forces drive it."""
        if pulsed or odometry.dead(odometry.time_s):
            self._possible_mps, self._quiet_m, self.unseen_mps = abs(odometry.speed_mps), 0.0, 0.0
            return 0.0
        self._possible_mps = max(self._possible_mps + self.push_mps2 * step_s, 0.0)
        self._quiet_m += self._possible_mps * step_s
        overdue = self._quiet_m > _TWO_PULSES_M and odometry.quiet_s > _QUIET_S
        self.unseen_mps = self._possible_mps if overdue and self.unchecked else 0.0
        return self._possible_mps * step_s * overdue

    def hand_over(self, speed_mps: float) -> float:
        """A fix has come, with this speed. Returns the doubt that has built up, which is now for fixes to settle."""
        doubt_m, self.doubt_m = self.doubt_m, 0.0
        self._grown_m = self._step_share = self._quiet_m = 0.0
        self._possible_mps = min(self._possible_mps, speed_mps)
        return doubt_m

    def limit(self, doubt_m: float) -> None:
        if self.unchecked:
            self._grown_m = min(self._grown_m, max(doubt_m, 0.0))
            self.doubt_m = min(self.doubt_m, self._grown_m)
