"""The Kalman filter of one hypothesis: how far along its track the locomotive is, and how the sensors err.

A fix is modelled as the point on the track, plus the map's error across it, plus the receiver's slow wander, plus
a false offset, plus white noise. The false offset is zero until a fix does not fit. Then it takes up the misfit, so
that a receiver which has jumped still shows how the locomotive moves, but no longer where it is.
Fixes that leave too slowly to fail the gate open it too, once they have pulled the place away from a checked travel.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from filterpy.kalman import predict, update

from onboard.positioning.odometry.doppler import TOLD_MPS, TOLD_SHARE, Correction
from onboard.positioning.odometry.travel import Run

AT, SPEED, SCALE, WANDER_X, WANDER_Y, MAP, FALSE_X, FALSE_Y, HEADING = range(9)
_SIZE = 9
_IDENTITY = np.eye(_SIZE)
_NO_INPUT = np.zeros(_SIZE)

GATE = 16.0
"""On the squared, normalised misfit of a fix. An honest fix passes it 9,997 times in 10,000."""
MISFIT_COST = 10.0
NEW_WHEEL_SIGMA = 0.02

_WANDER_S = 200.0
_WANDER_S_PER_M = 130.0
"""The small error of a corrected fix is mostly multipath, which changes faster than the large one of a plain fix."""
_MAP_ERROR_RUN_M = 400.0
_CREEP_M2_PER_M = 3e-4
_WEAR_PER_M = 1e-9
_ACCELERATION_M2_PER_S3 = 0.15
_CLOCK_JITTER_S = 0.01
_FALSE_OFFSET_M2_PER_S = 0.05
_FALSE_OFFSET_COST_PER_S = 1.0
_USUAL_OFFSET_M = 3.0
_DRIFT_M2_PER_M = 0.02
_HEADING_RAD2_PER_S = 1e-4
_REALIGNED_RAD = 0.2
MULTIPATH_LASTS_S = 15.0
_WORST_MAP_FAULT_M = 2.0
_JUMP_M = 1.2
_JUMP_WITHIN_S = 2.5
_MOST_PULL_M, _MOST_PULL_WANDERS = 0.5, 3.0
_GONE_BACK_M = 0.2
_STEADY_M = 0.02
"""What each fix takes off the sigma of a place that is not in doubt."""
_OWN_ERROR_M = 1.5
"""What a place may be off by when fixes leave it, though its travel has been checked all along."""


class Offset(Enum):
    """How the fixes came to lie away from the hypothesis."""

    NONE = auto()
    CREPT = auto()
    """Little by little: the odometer may be at fault as well as the receiver."""
    JUMPED = auto()
    """From one fix to the next, as no vehicle can."""
    UNSEEN = auto()
    """During a gap, or while the receiver was extrapolating."""


@dataclass(slots=True)
class Observation:
    """A fix in the yard's plane."""

    time_s: float
    x_m: float
    y_m: float
    noise_m: float
    wander_m: float
    extrapolated: bool
    recovering: bool
    velocity_mps: tuple[float, float] | None


@dataclass(slots=True)
class _Fit:
    misfit: float
    cost: float
    """The negative logarithm of the fix's likelihood."""


class TrackFilter:
    __slots__ = (
        "at_m",
        "covariance",
        "crept_s",
        "given_up_m",
        "map_sigma_m",
        "offset",
        "own_error_m",
        "pulled_m",
        "speed_mps",
        "state",
        "wander_m",
    )

    def __init__(self, at_m: float, sigma_m: float, map_sigma_m: float, wander_m: float, scale: float) -> None:
        self.state: Any = np.zeros(_SIZE)
        self.state[AT], self.state[SCALE] = at_m, scale
        self.covariance: Any = np.diag(
            np.square([sigma_m, 30.0, NEW_WHEEL_SIGMA, wander_m, wander_m, map_sigma_m, 0, 0, 0])
        )
        self.map_sigma_m, self.wander_m = map_sigma_m, wander_m
        self.offset, self.crept_s = Offset.NONE, 0.0
        self.at_m, self.speed_mps = at_m, 0.0
        self.pulled_m = 0.0
        """How far wheel and fixes have taken the place from where the receiver's speed leads, beyond its error."""
        self.given_up_m = 0.0
        """How far it has given way to fixes that stayed off, against a checked travel. Either may have been right."""
        self.own_error_m = math.inf
        """The most of an offset that can be the filter's own fault. Without a checked travel there is no limit."""

    def copy(self) -> "TrackFilter":
        twin = object.__new__(TrackFilter)
        for name in self.__slots__:
            setattr(twin, name, getattr(self, name))
        twin.state, twin.covariance = self.state.copy(), self.covariance.copy()
        return twin

    def look_ahead(self, step_s: float, run: Run | None) -> float:
        return self.at_m + (self.speed_mps * step_s if run is None else self.state.item(SCALE) * run.distance_m)

    def sigma_ahead_m(self, step_s: float, run: Run | None) -> float:
        item = self.covariance.item
        rate, lever = (SPEED, step_s) if run is None else (SCALE, run.distance_m)
        variance_m2 = item(AT, AT) + 2 * lever * item(AT, rate) + lever * lever * item(rate, rate)
        return math.sqrt(max(variance_m2 + _travel_variance_m2(step_s, run), 0.0))

    def advance(self, step_s: float, run: Run | None, east: float, north: float, extrapolated: bool) -> None:
        """Moves on by the odometer's run, or at the filter's own speed if there is none."""
        transition, noise = _IDENTITY.copy(), np.zeros((_SIZE, _SIZE))
        signed_m = self.look_ahead(step_s, run) - self.at_m
        distance_m = abs(signed_m)
        noise[AT, AT] = _travel_variance_m2(step_s, run)
        self._compare_travel(signed_m, run.told_m if run else None, step_s)
        if run is None:
            transition[AT, SPEED] = step_s
            noise[AT, SPEED] = noise[SPEED, AT] = _ACCELERATION_M2_PER_S3 * step_s**2 / 2
            noise[SPEED, SPEED] = _ACCELERATION_M2_PER_S3 * step_s
        else:
            transition[AT, SCALE] = run.distance_m
            transition[SPEED, SPEED], transition[SPEED, SCALE] = 0.0, run.speed_mps
            noise[SPEED, SPEED] = 1.0  # Ready for the moment when the odometer dies.
            noise[SCALE, SCALE] = _WEAR_PER_M * distance_m
        kept = math.exp(-step_s / min(_WANDER_S, _WANDER_S_PER_M * self.wander_m))
        transition[WANDER_X, WANDER_X] = transition[WANDER_Y, WANDER_Y] = kept
        noise[WANDER_X, WANDER_X] = noise[WANDER_Y, WANDER_Y] = self.wander_m**2 * (1 - kept * kept)
        transition[MAP, MAP] = kept = math.exp(-distance_m / _MAP_ERROR_RUN_M)
        noise[MAP, MAP] = self.map_sigma_m**2 * (1 - kept * kept)
        if extrapolated:
            self.offset = Offset.UNSEEN
        if self.offset is not Offset.NONE:
            drift_m2 = _FALSE_OFFSET_M2_PER_S * step_s
            if self.offset is Offset.UNSEEN:
                # An inertial receiver drifts mostly because its heading is off.
                transition[FALSE_X, HEADING], transition[FALSE_Y, HEADING] = -north * signed_m, east * signed_m
                noise[HEADING, HEADING] = _HEADING_RAD2_PER_S * step_s
                drift_m2 += _DRIFT_M2_PER_M * distance_m
            noise[FALSE_X, FALSE_X] = noise[FALSE_Y, FALSE_Y] = drift_m2
        self.state, self.covariance = predict(self.state, self.covariance, transition, noise, _NO_INPUT)
        self.at_m, self.speed_mps = self.state.item(AT), self.state.item(SPEED)

    def correct(self, seen: Observation, antenna: tuple[float, float, float, float], gap_s: float) -> float:
        """Takes in a fix, given where the hypothesis has the antenna and its tangent. Returns the fix's cost."""
        x_m, y_m, east, north = antenna
        if not seen.extrapolated and not 0.67 < seen.wander_m / self.wander_m < 1.5:
            self.wander_m = seen.wander_m  # Another kind of solution has another error.
            self._forget(WANDER_X, WANDER_Y + 1, seen.wander_m**2)
        sensitivity = np.array(((east, 0, 0, 1, 0, -north, 1, 0, 0), (north, 0, 0, 0, 1, east, 0, 1, 0)), dtype=float)
        along_m2 = seen.noise_m**2 + (_CLOCK_JITTER_S * self.speed_mps) ** 2
        across_m2 = seen.noise_m**2 + (0.2 * self.map_sigma_m) ** 2
        excess_m2 = along_m2 - across_m2
        shared_m2 = excess_m2 * east * north
        noise = np.array(((across_m2 + excess_m2 * east**2, shared_m2), (shared_m2, across_m2 + excess_m2 * north**2)))
        # Linearised about the present point, the track is a straight line through it.
        measured = np.array((seen.x_m - x_m + east * self.at_m, seen.y_m - y_m + north * self.at_m))
        self._review_offset(gap_s, east, north)
        fit = self._fit(measured, sensitivity, noise)
        if self.offset is not Offset.NONE and not seen.extrapolated:
            fit = self._try_without_offset(fit, measured, sensitivity, noise)
        cost = min(fit.cost, MISFIT_COST)
        before = (self.sigma(AT), self.state.item(SCALE), self.false_offset_m) if self.checked else None
        if fit.misfit > GATE:
            cost = MISFIT_COST
            self._open_offset(math.hypot(*(measured - sensitivity.dot(self.state))), gap_s)
        self.state, self.covariance = update(self.state, self.covariance, measured, noise, sensitivity)
        if before:
            self._resist_pull(*before)
        self.at_m, self.speed_mps = self.state.item(AT), self.state.item(SPEED)
        if self.offset is not Offset.NONE:
            # Small offsets are common, as multipath. Among large ones, no size is likelier than another.
            size_m = _USUAL_OFFSET_M if self.offset is Offset.UNSEEN else min(self.false_offset_m, _USUAL_OFFSET_M)
            cost += _FALSE_OFFSET_COST_PER_S * (1.0 + size_m) * min(gap_s, 1.0)
        return cost

    def _compare_travel(self, run_m: float, told_m: float | None, step_s: float) -> None:
        error_m = max(TOLD_SHARE * abs(run_m), TOLD_MPS * step_s)
        self.given_up_m = self.given_up_m and _toward_zero(self.given_up_m, error_m)
        if told_m is None:
            self.own_error_m, self.pulled_m = math.inf, 0.0
            return
        self.own_error_m = error_m + (self._usual_own_error_m if self.offset is Offset.NONE else self.own_error_m)
        self.pulled_m = _toward_zero(self.pulled_m + run_m - told_m, error_m)

    def _resist_pull(self, sigma_m: float, scale: float, offset_m: float) -> None:
        """Call it after an update, with the figures from before it. `at_m` is one of those."""
        if self.offset is Offset.CREPT:
            self.state[AT], self.state[SCALE] = self.at_m, scale  # Fixes that creep off show no true motion either.
        elif self.offset is Offset.JUMPED and self.false_offset_m < min(offset_m / 2, _USUAL_OFFSET_M):
            self.offset, self.own_error_m = Offset.CREPT, math.inf  # They are back, so what is left is our own.
        pull_m = self.state.item(AT) - self.at_m
        # A place that was in doubt is rightly moved as it becomes surer.
        self.pulled_m += _toward_zero(pull_m, math.sqrt(GATE) * max(sigma_m - self.sigma(AT) - _STEADY_M, 0.0))
        if abs(self.pulled_m) > _MOST_PULL_M + _MOST_PULL_WANDERS * self.wander_m:
            self.state[AT] -= self.pulled_m
            if self.offset is Offset.NONE:
                self._open_offset(0.0, 0.0)
                self.state[FALSE_X] = self.pulled_m  # Its size, until the next fix gives its direction too.
            self.pulled_m = 0.0

    @property
    def _usual_own_error_m(self) -> float:
        return max(_OWN_ERROR_M, _MOST_PULL_WANDERS * self.wander_m)

    @property
    def checked(self) -> bool:
        """The receiver's speed has borne the travel out since fixes last agreed."""
        return self.own_error_m < math.inf

    @property
    def outvotes_fixes(self) -> bool:
        """They lie farther off than the checked travel can be wrong."""
        return self.false_offset_m > self.own_error_m

    def _review_offset(self, gap_s: float, east: float, north: float) -> None:
        """An offset that outlasts multipath is the filter's own error, if it can be: make room to take fixes again."""
        small_m = self._usual_own_error_m if self.checked else max(_JUMP_M / 2, self.wander_m)
        if self.offset is Offset.JUMPED and self.false_offset_m < small_m:
            self.offset = Offset.CREPT
        if self.offset is Offset.CREPT and self.false_offset_m < self.wander_m:
            self._forget(WANDER_X, WANDER_Y + 1, self.wander_m**2)  # It is no more than the receiver's usual error.
        self.crept_s = self.crept_s + min(gap_s, 1.0) if self.offset is Offset.CREPT else 0.0
        if self.crept_s > MULTIPATH_LASTS_S:
            x_m, y_m = self.state.item(FALSE_X), self.state.item(FALSE_Y)
            along_m, across_m = x_m * east + y_m * north, y_m * east - x_m * north
            self.crept_s = 0.0
            if abs(across_m) < _WORST_MAP_FAULT_M and abs(along_m) < self.own_error_m:
                self.given_up_m += along_m * self.checked
                self.doubt_travel(along_m)
                self.covariance[MAP, MAP] += across_m**2
                self.covariance[SCALE, SCALE] += min(abs(along_m) / 100, NEW_WHEEL_SIGMA) ** 2

    def compare_wheel(self, ratio: float, sigma: float) -> None:
        """Takes in the ratio of the receiver's speed to the wheel's, which multipath in the positions cannot spoil."""
        if (ratio - self.state.item(SCALE)) ** 2 < 9 * (sigma**2 + self.covariance.item(SCALE, SCALE)):
            sensitivity = _IDENTITY[SCALE : SCALE + 1]
            self.state, self.covariance = update(self.state, self.covariance, ratio, sigma**2, sensitivity)
            self.at_m = self.state.item(AT)

    def take(self, correction: Correction) -> None:
        """Fixes may already have made up for some of what the wheel missed. `pulled_m`, if it is kept, is the rest."""
        if self.checked:
            self.go_back()
        else:
            self.shift(correction.missed_m)
            self.doubt_travel(correction.missed_m / 2)
        if correction.scale:
            self._forget(SCALE, SCALE + 1, correction.scale_sigma**2)
            self.state[SCALE] = correction.scale

    def go_back(self) -> None:
        """To where the receiver's speed leads."""
        self.shift(-self.pulled_m)
        self.doubt_travel(_GONE_BACK_M)
        self.pulled_m = 0.0

    def shift(self, by_m: float) -> None:
        self.at_m = self.state[AT] = self.at_m + by_m

    def _fit(self, measured: Any, sensitivity: Any, noise: Any) -> _Fit:
        x_m, y_m = (measured - sensitivity.dot(self.state)).tolist()
        (xx, xy), (_, yy) = (sensitivity.dot(self.covariance).dot(sensitivity.T) + noise).tolist()
        determinant = max(xx * yy - xy * xy, 1e-12)
        misfit = (yy * x_m * x_m - 2 * xy * x_m * y_m + xx * y_m * y_m) / determinant
        return _Fit(misfit, (misfit + math.log(determinant)) / 2)

    def _try_without_offset(self, offset_fit: _Fit, measured: Any, sensitivity: Any, noise: Any) -> _Fit:
        plain = sensitivity.copy()
        plain[0, FALSE_X] = plain[1, FALSE_Y] = 0.0
        fit = self._fit(measured, plain, noise)
        # After a jump, only a jump back will do: in time the bound grows until it would admit the false fixes.
        if fit.misfit > GATE * 0.6 or (self.offset is Offset.JUMPED and fit.cost > offset_fit.cost + 1.0):
            return offset_fit
        self.offset = Offset.NONE
        self._forget(FALSE_X, _SIZE, 0.0)
        return fit

    def _open_offset(self, size_m: float, gap_s: float) -> None:
        if size_m < _JUMP_M:
            if self.offset is Offset.NONE:
                self.offset = Offset.CREPT
        elif self.offset is not Offset.UNSEEN:
            self.offset = Offset.JUMPED if gap_s <= _JUMP_WITHIN_S else Offset.UNSEEN
        if self.offset is Offset.UNSEEN:
            self.covariance[HEADING, HEADING] += _REALIGNED_RAD**2
        self._forget(FALSE_X, FALSE_Y + 1, 1e4 + 1e4 * size_m**2)

    def _forget(self, first: int, beyond: int, variance: float) -> None:
        self.state[first:beyond] = 0.0
        self.covariance[first:beyond, :] = self.covariance[:, first:beyond] = 0.0
        for index in range(first, beyond):
            self.covariance[index, index] = variance

    @property
    def false_offset_m(self) -> float:
        return math.hypot(self.state.item(FALSE_X), self.state.item(FALSE_Y))

    def sigma(self, index: int) -> float:
        return math.sqrt(max(self.covariance.item(index, index), 0.0))

    def doubt_travel(self, sigma_m: float) -> None:
        self.covariance[AT, AT] += sigma_m**2


def _toward_zero(value: float, by: float) -> float:
    return math.copysign(max(abs(value) - by, 0.0), value)


def _travel_variance_m2(step_s: float, run: Run | None) -> float:
    if run is None:
        return _ACCELERATION_M2_PER_S3 * abs(step_s) ** 3 / 3
    return abs(run.variance_m2) + _CREEP_M2_PER_M * abs(run.distance_m)
