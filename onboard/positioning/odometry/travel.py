"""The vehicle's speed and travel, from a wheel that may slip, slide or die, checked against the receiver's speed."""

import math
from collections import deque
from typing import NamedTuple

from onboard.positioning.odometry.doppler import Correction, Reckoning, WheelCheck
from onboard.positioning.odometry.skid import LOOK_BACK_S, Skid, SkidWatch
from onboard.positioning.odometry.wheel import STANDSTILL_AFTER_S, Wheel, WheelGauge
from onboard.positioning.readings import Discarded, OdometerReading, SensorSetup

_HISTORY_S = 4.0
_SILENT_AFTER_S = 1.5
_FASTEST_RIM_MPS = 100.0
_USUAL_ACCELERATION_MPS2 = 0.25
"""How fast the vehicle is taken to leave its last known speed while the wheel cannot be believed."""
_CLEARLY_MOVING_MPS = 0.25
_GNSS_SPEED_FRESH_S = 1.5
_DEAD_AFTER_S = 1.0
_ABRUPT_STOP_MPS = 1.5
_WALKING_MPS = 0.7
_FIX_DELAY_S = 0.2
_DOUBT_SIGMAS = 3.0
_GAUGE_UNTIL = 0.012
_FOUNDED_S = 15.0
"""A place that was found more lately than this may have been found in multipath."""


class Run(NamedTuple):
    """How far the vehicle went between two times, in metres of the declared wheel."""

    distance_m: float
    variance_m2: float
    speed_mps: float
    told_m: float | None = None
    """In true metres, by the receiver's speed. None unless that has run with no gap since well before."""
    by_wheel: bool = True


class _Sample(NamedTuple):
    time_s: float
    travel_m: float
    variance_m2: float
    speed_mps: float
    rim_mps: float
    rim_m: float


class Odometry:
    def __init__(self, setup: SensorSetup) -> None:
        self._wheel = Wheel(setup)
        self._max_acceleration_mps2 = setup.max_acceleration_mps2
        self._history: deque[_Sample] = deque(maxlen=1024)
        self._watch = SkidWatch(setup.max_acceleration_mps2)
        self._skid: Skid | None = None
        self._skid_travel_m = 0.0
        self._hindsight_m = 0.0
        """What past skids turned out to add to the travel. It is kept apart, so that `travel_m` stays smooth."""
        self.scale = 1.0
        self.scale_bound = 0.06
        """The locator sets these two as it learns the wheel."""
        self.travel_m = 0.0
        self.speed_mps = 0.0
        self.speed_bound_mps = 0.0
        self.slipping = self.sliding = False
        self.variance_m2 = 0.0
        self._doubt_m = 0.0
        self._held_mps = 0.0
        self._held_s: float | None = None
        """While the wheel is not believed: when the speed was last known."""
        self._doubted_since_s = 0.0
        self.time_s = self._gnss_s = -math.inf
        self._gnss_error_mps = 0.0
        self._disagreements = 0
        self._moving_unseen_since_s: float | None = None
        self._stuck = False
        self._step_s, self._afresh_s = math.inf, -math.inf
        self._gauge = WheelGauge()
        self._last_unusable_s = -math.inf
        self.reckoning, self.check = Reckoning(), WheelCheck()
        self._rim_m = self._checked_rim_m = 0.0
        self.stepped_s = -math.inf
        """When the wheel's speed last made a step that did not return, with no receiver to say whether it was real."""

    @property
    def started(self) -> bool:
        return bool(self._history)

    @property
    def standstill(self) -> bool:
        return self._wheel.quiet_s >= STANDSTILL_AFTER_S and self._held_s is None and self.speed_mps == 0.0

    @property
    def quiet_s(self) -> float:
        return self._wheel.quiet_s

    @property
    def believed(self) -> bool:
        return self._held_s is None and not self._disagreements and not self._stuck

    def dead(self, now_s: float) -> bool:
        return self._stuck or now_s - self.time_s > _SILENT_AFTER_S

    def silent(self, now_s: float) -> bool:
        return not self._history or now_s - self.time_s > _SILENT_AFTER_S

    def add(self, reading: OdometerReading) -> Discarded | None:
        now_s, wheel = reading.time_s, self._wheel
        if not math.isfinite(now_s + (reading.edge_time_s or 0.0)) or not abs(reading.pulses) < 2**53:
            return Discarded.INVALID
        history = self._history
        step_s = now_s - self.time_s if history else 0.0
        if now_s <= self.time_s:
            return Discarded.OUT_OF_ORDER
        if abs(wheel.pulses_since_last(reading)) > 2 + _FASTEST_RIM_MPS * step_s / wheel.pulse_m:
            wheel.restart()
            self._hold(now_s, self.speed_mps, since_s=now_s)
            return Discarded.IMPOSSIBLE_COUNT
        rim_m, speed_before_mps = wheel.add(reading), self.speed_mps
        self.time_s, self._rim_m = now_s, self._rim_m + rim_m
        if step_s > max(LOOK_BACK_S, 3 * self._step_s):
            # The pulses of a gap in the readings give its distance. The speed has to be measured afresh.
            wheel.forget_speed()
            self._start_afresh(now_s)
            speed_before_mps = 0.0
        self._step_s = step_s or math.inf
        self._watch_wheel(now_s, step_s, rim_m)
        if self._stuck:
            self._last_unusable_s = now_s
            self._stuck = wheel.speed_mps == 0.0 or wheel.quiet_s > LOOK_BACK_S
        elif wheel.quiet_s > LOOK_BACK_S:
            self._stuck = abs(speed_before_mps) > _ABRUPT_STOP_MPS or self._stopped_unseen(now_s, step_s)
        if self._held_s is None:
            self.travel_m += rim_m
            self.speed_mps = wheel.speed_mps
            self.speed_bound_mps = (
                0.02
                + wheel.resolution_mps
                + self.scale_bound * abs(wheel.speed_mps)
                + (abs(self._watch.acceleration_mps2) + _USUAL_ACCELERATION_MPS2) * wheel.lag_s
            )
        else:
            self._coast(now_s - self._held_s, step_s, now_s)
        travel_m = self.travel_m + self._hindsight_m
        history.append(_Sample(now_s, travel_m, self.variance_m2, self.speed_mps, wheel.speed_mps, self._rim_m))
        if now_s - history[0].time_s > 2 * _HISTORY_S:
            while len(history) > 2 and now_s - history[1].time_s > _HISTORY_S:
                history.popleft()
        return None

    def _stopped_unseen(self, now_s: float, step_s: float) -> bool:
        """The pulses ended at a walking pace, as in coupling, and the receiver has not borne that stop out."""
        wheel = self._wheel
        due = wheel.quiet_s - step_s <= _DEAD_AFTER_S < wheel.quiet_s
        return due and abs(wheel.mean_mps) > _WALKING_MPS and self._gnss_s < now_s - wheel.quiet_s + _FIX_DELAY_S

    def trust_again(self) -> None:
        """Only moving shows whether a stuck odometer has been mended. If it has not, it is soon found stuck again."""
        if self._stuck:
            self._stuck, self._moving_unseen_since_s, self.speed_mps = False, None, 0.0
            self._start_afresh(self.time_s)

    def _start_afresh(self, now_s: float) -> None:
        self._watch, self._afresh_s = SkidWatch(self._max_acceleration_mps2), now_s
        self._release()

    def _watch_wheel(self, now_s: float, step_s: float, rim_m: float) -> None:
        """Begins and ends skids by the wheel alone, which must do while the receiver gives no speed."""
        wheel, watch = self._wheel, self._watch
        if not wheel.speed_mps and (
            not self._history or now_s - max(self._history[0].time_s, self._afresh_s) < STANDSTILL_AFTER_S
        ):
            return  # The first edges give no speed yet, which must not pass for a standstill before a jerk.
        ended = watch.add(now_s, wheel.speed_mps, rim_m, wheel.resolution_mps)
        if not (ended or watch.skid) and self._held_s is None:
            return
        unaided = now_s - self._gnss_s > _GNSS_SPEED_FRESH_S
        if skid := watch.skid:
            if skid is not self._skid:
                self._skid, self._skid_travel_m = skid, self.travel_m + rim_m - skid.rim_m
            if skid.beyond_doubt and self._held_s is None:
                self._hold(skid.start_s, skid.expected_mps(now_s), since_s=now_s - wheel.lag_s)
                self._add_doubt(abs(wheel.speed_mps - self._held_mps) * (now_s - skid.start_s) / 2)
            elif self._gnss_s < skid.start_s and self._held_s is not None:
                self._held_mps = skid.expected_mps(now_s)
            elif unaided and self._held_s is None and skid.levelled:
                self._add_doubt(1.5 * abs(wheel.speed_mps - skid.expected_mps(now_s)) * step_s)
        elif ended and unaided:
            skid, distance_m = ended
            self._add_doubt(wheel.pulse_m)
            if skid.levelled and not skid.returning:
                self.stepped_s = now_s
            if self._gnss_s < skid.start_s:
                correction_m = distance_m - (self.travel_m + rim_m - self._skid_travel_m)
                self._hindsight_m += correction_m
                self._add_doubt(max(1.5 * abs(distance_m - skid.rim_m) - self._doubt_m, 0.0))
            self._release()
        elif self._held_s is not None and unaided:
            reach_mps = _USUAL_ACCELERATION_MPS2 * (now_s - self._held_s)
            if abs(wheel.speed_mps - self._held_mps) < reach_mps:
                self._release()

    def _hold(self, known_s: float, speed_mps: float, since_s: float) -> None:
        self._held_s, self._held_mps, self._doubted_since_s, self._doubt_m = known_s, speed_mps, since_s, 0.0

    def _release(self) -> None:
        self._held_s, self._doubt_m = None, 0.0
        self.slipping = self.sliding = False
        self._watch.dismiss()

    def _coast(self, held_for_s: float, step_s: float, now_s: float) -> None:
        rim_mps, held_mps = self._wheel.speed_mps, self._held_mps
        self.slipping = abs(rim_mps) > abs(held_mps)
        self.sliding = not self.slipping
        self.speed_mps = held_mps
        if now_s - self._gnss_s <= _GNSS_SPEED_FRESH_S:
            self.speed_bound_mps = self._gnss_error_mps + self._max_acceleration_mps2 * held_for_s
        else:
            self.speed_bound_mps = max(abs(rim_mps - held_mps), 0.1 + 2 * _USUAL_ACCELERATION_MPS2 * held_for_s)
        self.travel_m += held_mps * step_s
        self._add_doubt(self.speed_bound_mps * step_s)

    def _add_doubt(self, doubt_m: float) -> None:
        """The errors of one skid all lean the same way, so they add up before they are squared."""
        self.variance_m2 += ((self._doubt_m + doubt_m) ** 2 - self._doubt_m**2) / _DOUBT_SIGMAS**2
        self._doubt_m += doubt_m

    def add_gnss_speed(self, time_s: float, speed_mps: float, gnss_error_mps: float) -> None:
        """The receiver's own, unsigned speed, which comes from Doppler shifts and not from positions."""
        if self.silent(time_s):
            return
        self._gnss_s, self._gnss_error_mps = time_s, gnss_error_mps
        self.add_sign_of_motion(time_s, speed_mps > gnss_error_mps, _DEAD_AFTER_S)
        if self._stuck and speed_mps < gnss_error_mps:
            return  # Standing still does not show that the odometer works again.
        if self.scale_bound > _GAUGE_UNTIL:
            self._gauge.add(time_s, speed_mps, self._sample_at(time_s).travel_m, self.believed)
        then = self._sample_at(time_s + self._wheel.lag_s)
        speed_mps /= self.scale
        error_mps = abs(abs(then.rim_mps) - speed_mps)
        allowance_mps = gnss_error_mps + self._wheel.resolution_mps + self.scale_bound * speed_mps
        if error_mps <= allowance_mps:
            self._disagreements = 0
            if self._held_s is not None and time_s >= self._doubted_since_s:
                self._release()
            elif self._watch.skid and self._watch.skid.levelled and self._held_s is None:
                self._watch.dismiss()
            return
        self._disagreements += 1
        if self._held_s is None:
            self.variance_m2 += (error_mps * LOOK_BACK_S) ** 2
        if self._held_s is not None or self._disagreements >= 2:
            way = self.reckoning.speed_mps(time_s) or (
                then.speed_mps if abs(then.speed_mps) > _CLEARLY_MOVING_MPS else then.rim_mps or then.speed_mps
            )
            self._hold(time_s, math.copysign(speed_mps, way), since_s=time_s)

    def signed(self, time_s: float, speed_mps: float) -> float | None:
        """The receiver's speed, the way that the wheel turns. None unless both clearly move."""
        moving = min(abs(self.speed_mps), speed_mps) > _CLEARLY_MOVING_MPS and not self.dead(time_s)
        return math.copysign(speed_mps, self.speed_mps) if moving else None

    def compare(self, time_s: float, speed_mps: float, error_mps: float, clock_error: float) -> Correction | None:
        """Takes the receiver's speed toward the front end. Returns what the wheel has got wrong, once that is sure."""
        step = self.reckoning.add(time_s, speed_mps, error_mps, clock_error)
        if self.silent(time_s):
            return None
        before_m, self._checked_rim_m = self._checked_rim_m, self._sample_at(time_s).rim_m
        if step is None or self._stuck or time_s - step.seconds < self._afresh_s:
            self.check.begin_anew()
            return None
        share = self.scale_bound + abs(clock_error)
        return self.check.add(step, self._checked_rim_m - before_m, self.scale, share, self._held_s is None)

    def take_wheel_ratio(self) -> tuple[float, float] | None:
        """True over declared wheel size by the receiver's speed, with its sigma. Each is given once."""
        ratio, self._gauge.ratio = self._gauge.ratio, None
        return ratio

    def add_sign_of_motion(self, time_s: float, moving: bool, patience_s: float) -> None:
        """Motion that goes on for `patience_s` without a pulse means that the odometer is dead."""
        if not moving or self._wheel.quiet_s < LOOK_BACK_S * 2:
            self._moving_unseen_since_s = None
        elif self._moving_unseen_since_s is None:
            self._moving_unseen_since_s = time_s
        elif time_s - self._moving_unseen_since_s >= patience_s:
            self._stuck = True

    def run(self, from_s: float, to_s: float) -> Run | None:
        """By the wheel, or else by the receiver's speed. None if neither can tell."""
        reckoned = self.reckoning.run(from_s, to_s)
        told_m = reckoned[0] if reckoned and self.reckoning.sound_since(from_s - _FOUNDED_S) else None
        if self.dead(to_s) or from_s <= self._last_unusable_s or from_s < self._history[0].time_s - _SILENT_AFTER_S:
            if not reckoned:
                return None
            distance_m, variance_m2, speed_mps = reckoned
            return Run(distance_m / self.scale, variance_m2, speed_mps / self.scale, told_m, by_wheel=False)
        start, end = self._sample_at(from_s), self._sample_at(to_s)
        return Run(end.travel_m - start.travel_m, end.variance_m2 - start.variance_m2, end.speed_mps, told_m)

    def _sample_at(self, time_s: float) -> _Sample:
        later = self._history[-1]
        if time_s == later.time_s:
            return later
        for earlier in reversed(self._history):
            if earlier.time_s <= time_s:
                break
            later = earlier
        if earlier is later:
            run_m = later.speed_mps * (time_s - later.time_s)
            return later._replace(travel_m=later.travel_m + run_m, rim_m=later.rim_m + run_m)
        share = (time_s - earlier.time_s) / (later.time_s - earlier.time_s)
        return _Sample(
            time_s,
            earlier.travel_m + share * (later.travel_m - earlier.travel_m),
            earlier.variance_m2 + share * (later.variance_m2 - earlier.variance_m2),
            earlier.speed_mps + share * (later.speed_mps - earlier.speed_mps),
            earlier.rim_mps + share * (later.rim_mps - earlier.rim_mps),
            earlier.rim_m + share * (later.rim_m - earlier.rim_m),
        )
