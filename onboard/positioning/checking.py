"""Holds the wheel against each fix: for its size, for a skid, and for whether it counts at all."""

import math

from onboard.positioning.odometry.travel import Odometry
from onboard.positioning.readings import Fix
from onboard.positioning.receiver.trust import speed_error_mps
from onboard.positioning.tracking.belief import BOUND_SIGMAS
from onboard.positioning.tracking.contest import OLDEST_FIX_S, Contest
from onboard.positioning.tracking.filter import NEW_WHEEL_SIGMA, SCALE, SPEED, Observation

FIX_STEP_S = 0.35
"""The errors of fixes so close together are nearly the same, so a filter step for each would add nothing."""
FASTEST_MPS = 150.0

_WHEEL_KNOWN = 0.003
_DEAD_WITHOUT_SPEED_S = 3.0


class WheelChecks:
    def __init__(self, odometry: Odometry, contest: Contest, max_acceleration_mps2: float) -> None:
        self._odometry, self._contest, self._max_acceleration_mps2 = odometry, contest, max_acceleration_mps2
        self._milestone: Observation | None = None
        self._gnss_speed = (-math.inf, 0.0, 0.0)
        self._scale_sigma = NEW_WHEEL_SIGMA

    def learn_scale(self) -> None:
        belief = self._contest.belief
        if belief and belief.faced and belief.hypotheses:
            track_filter = belief.best.filter
            self._odometry.scale = min(max(track_filter.state.item(SCALE), 0.8), 1.2)
            self._scale_sigma = track_filter.sigma(SCALE)
            self._odometry.scale_bound = _WHEEL_KNOWN + 3 * self._scale_sigma

    def correct(self, fix: Fix) -> bool:
        """True if the receiver's speed has shown the wheel wrong, and the places have been put right."""
        speed_mps = self._toward_front_mps(fix)
        if speed_mps is None:
            return False
        correction = self._odometry.compare(fix.time_s, speed_mps, speed_error_mps(fix), fix.clock_error)
        if correction:
            for belief in self._contest.beliefs:
                for hypothesis in belief.hypotheses:
                    hypothesis.filter.take(correction)
            self.learn_scale()
        return correction is not None

    def _toward_front_mps(self, fix: Fix) -> float | None:
        belief, speed_mps = self._contest.belief, fix.speed_mps
        if speed_mps is None or not (belief and belief.oriented and belief.hypotheses):
            return None
        if (signed_mps := self._odometry.signed(fix.time_s, speed_mps)) is not None:
            return signed_mps
        if belief.faced and fix.course_deg is not None:
            return belief.toward_front_mps(speed_mps, fix.course_deg)
        return self._odometry.speed_mps if speed_mps < speed_error_mps(fix) else None

    def by_speed(self, fix: Fix) -> bool:
        """False if the fix came too soon after the last to say anything of a skid."""
        odometry, belief = self._odometry, self._contest.belief
        if fix.speed_mps is None or (fix.time_s - self._gnss_speed[0] < FIX_STEP_S and odometry.believed):
            return False
        self._gnss_speed = (fix.time_s, fix.speed_mps, speed_error_mps(fix))
        odometry.add_gnss_speed(*self._gnss_speed)
        ratio = odometry.take_wheel_ratio()
        if ratio and belief and self._scale_sigma > _WHEEL_KNOWN > abs(fix.clock_error):
            for hypothesis in belief.hypotheses:
                hypothesis.filter.compare_wheel(*ratio)
        return True

    def by_place(self, seen: Observation) -> None:
        before = self._milestone
        if before is None or seen.time_s - before.time_s >= 1.0:
            self._milestone = seen
            if before:
                moved_m = math.hypot(seen.x_m - before.x_m, seen.y_m - before.y_m)
                moving = moved_m > 0.4 * (seen.time_s - before.time_s) + 3 * seen.noise_m
                self._odometry.add_sign_of_motion(seen.time_s, moving, _DEAD_WITHOUT_SPEED_S)

    def speed_without_wheel(self, now_s: float) -> tuple[float, float]:
        measured_s, measured_mps, error_mps = self._gnss_speed
        acceleration_mps2, belief = self._max_acceleration_mps2, next(iter(self._contest.beliefs), None)
        last_mps = belief.best.filter.speed_mps if belief else self._odometry.speed_mps
        if now_s - measured_s <= OLDEST_FIX_S:
            speed_mps = self._odometry.reckoning.speed_mps(now_s) or math.copysign(measured_mps, last_mps)
            return speed_mps, error_mps + acceleration_mps2 * abs(now_s - measured_s)
        if belief is None:
            return last_mps, FASTEST_MPS
        unseen_mps = acceleration_mps2 * abs(now_s - belief.fix_s)
        return last_mps, BOUND_SIGMAS * belief.best.filter.sigma(SPEED) + unseen_mps
