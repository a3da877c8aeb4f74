"""The locator: fuses GNSS, wheel pulses and the wayside's indications into a position on the track graph.

It holds one belief. While fixes disagree with it, a rival is started from those fixes alone. The rival casts doubt
and in the end takes over, sooner or later according to how well the belief was founded and how the fixes left it.
"""

import math
from collections import Counter

from onboard.positioning.belief import BOUND_SIGMAS, Belief, Surroundings
from onboard.positioning.filter import NEW_WHEEL_SIGMA, SCALE, SPEED, Observation, Offset
from onboard.positioning.hints import Indications
from onboard.positioning.odometry import Odometry
from onboard.positioning.readings import (
    Estimate,
    Fix,
    FixQuality,
    OdometerReading,
    Position,
    Refusal,
    SensorSetup,
    TrackHints,
)
from onboard.positioning.receiver.trust import FixErrors
from onboard.positioning.trackmap import TrackFinder
from onboard.positioning.verdict import Verdict, place_on, sum_up
from yard.geo import Projection
from yard.graph import Graph

_OLDEST_FIX_S = 1.5
_CLOCK_SLACK_S = 0.5
_SHORTEST_FIX_STEP_S = 0.35
"""The errors of fixes so close together are nearly the same, so a filter step for each would add nothing."""
_EXTRAPOLATED_STEP_S = 1.0
_FARTHEST_M = 1e6
_FASTEST_MPS = 150.0
_SETTLE_S = 3.0
_WIDEST_BOUND_M = 500.0
_WELL_FOUNDED_S = 30.0
_RIVAL_COUNTS_AFTER_S = 2.0
_WHEEL_KNOWN = 0.003
_TURNED_ROUND_M = 2.5
"""A belief that faced the wrong way would soon be further off than this."""
_RETRY_S = 1.0
_QUICK_TAKEOVER_S = 4.0
_CERTAIN_WITHOUT_WHEEL_S = 5.0
_CONTRADICTED_S = 3.0


class Locator:
    """Give it each measurement as it arrives, the odometer's first, and ask for an estimate at any time."""

    def __init__(self, graph: Graph, setup: SensorSetup | None = None) -> None:
        setup = setup or SensorSetup()
        self.refusals: Counter[Refusal] = Counter()
        self._yard, self._setup = graph.yard, setup
        self._projection = Projection(graph.yard.origin)
        self._odometry, self._indications = Odometry(setup), Indications(graph)
        self._around = Surroundings(graph, TrackFinder(graph), setup, self._odometry, self._indications)
        self._belief: Belief | None = None
        self._rival: Belief | None = None
        self._now_s = self._fix_s = self._rival_tried_s = self._occupancy_checked_s = self._doubt_until_s = -math.inf
        self._errors = FixErrors()
        self._used_s: float | None = None
        self._milestone: Observation | None = None
        self._gnss_speed = (-math.inf, 0.0)
        self._scale_sigma = NEW_WHEEL_SIGMA
        self._distance_m = self._travel_m = 0.0
        self._estimated_s: float | None = None

    def add_odometer(self, reading: OdometerReading) -> Refusal | None:
        refusal = self._odometry.add(reading)
        if refusal is None:
            self._now_s = max(self._now_s, reading.time_s)
            if self._belief and not self._belief.oriented:
                self._belief = self._rival = None
        return self._count(refusal)

    def add_hints(self, hints: TrackHints) -> Refusal | None:
        before, yard = self._indications.hints, self._yard
        positions, occupied = hints.switch_positions, hints.sections_occupied
        if not math.isfinite(hints.time_s):
            return self._count(Refusal.INVALID)
        if len(positions) not in (0, len(yard.switches)) or len(occupied) not in (0, len(yard.sections)):
            return self._count(Refusal.WRONG_YARD)
        if hints.time_s < before.time_s:
            return self._count(Refusal.OUT_OF_ORDER)
        self._indications.hints = hints
        beliefs = [belief for belief in (self._belief, self._rival) if belief]
        if positions != before.switch_positions and before.switch_positions:
            for switch, (old, new) in enumerate(zip(before.switch_positions, positions, strict=False)):
                if new is not None and new != old:
                    for belief in beliefs:
                        belief.switch_thrown(switch, hints.time_s)
        if hints.time_s - self._occupancy_checked_s >= 0.7:
            self._occupancy_checked_s = hints.time_s
            for belief in beliefs:
                belief.check_occupancy(hints.time_s)
        return None

    def add_fix(self, fix: Fix) -> Refusal | None:
        """An outlier is refused as a position, but may still show how the locomotive moves."""
        if refusal := self._screen(fix):
            return self._count(refusal)
        x_m, y_m = self._projection.to_xy(fix.lat, fix.lon)
        if not math.hypot(x_m, y_m) < _FARTHEST_M:
            return self._count(Refusal.OFF_THE_MAP)
        noise_m, wander_m = self._errors.of(fix)
        self._fix_s = fix.time_s
        extrapolated = fix.quality is FixQuality.EXTRAPOLATED
        velocity_mps = None
        if fix.speed_mps is not None and fix.course_deg is not None:
            course_rad = math.radians(fix.course_deg)
            velocity_mps = (fix.speed_mps * math.sin(course_rad), fix.speed_mps * math.cos(course_rad))
        seen = Observation(fix.time_s, x_m, y_m, noise_m, wander_m, extrapolated, self._errors.recovering, velocity_mps)
        if seen.extrapolated:
            return self._count(self._add_extrapolated(seen))
        self._check_wheel(fix, seen)
        if self._belief and seen.time_s - self._belief.fix_s < _SHORTEST_FIX_STEP_S:
            return self._count(Refusal.TOO_SOON if fix.speed_mps is None else None)
        return self._count(self._add_measured(seen))

    def _screen(self, fix: Fix) -> Refusal | None:
        if not (
            math.isfinite(fix.time_s + (fix.course_deg or 0.0))
            and abs(fix.lat) <= 90
            and abs(fix.lon) <= 180
            and 0 <= (fix.sigma_m or 0.0) < 1e4
            and 0 <= (fix.speed_mps or 0.0) < _FASTEST_MPS
        ):
            return Refusal.INVALID
        if fix.time_s <= self._fix_s:
            return Refusal.OUT_OF_ORDER
        if fix.time_s < self._now_s - _OLDEST_FIX_S:
            return Refusal.TOO_OLD
        if not self._odometry.dead(self._now_s) and fix.time_s > self._now_s + _CLOCK_SLACK_S + _OLDEST_FIX_S:
            return Refusal.FROM_THE_FUTURE
        return None

    def _check_wheel(self, fix: Fix, seen: Observation) -> None:
        if fix.speed_mps is not None:
            self._gnss_speed = (fix.time_s, fix.speed_mps)
            self._odometry.add_gnss_speed(fix.time_s, fix.speed_mps)
            if (ratio := self._odometry.take_wheel_ratio()) and self._belief and self._scale_sigma > _WHEEL_KNOWN:
                for hypothesis in self._belief.hypotheses:
                    hypothesis.filter.compare_wheel(*ratio)
        elif (before := self._milestone) is None or seen.time_s - before.time_s >= 1.0:
            self._milestone = seen
            if before:
                moved_m = math.hypot(seen.x_m - before.x_m, seen.y_m - before.y_m)
                moving = moved_m > 0.4 * (seen.time_s - before.time_s) + 3 * seen.noise_m
                self._odometry.add_sign_of_motion(seen.time_s, moving, patience_s=3.0)

    def _add_extrapolated(self, seen: Observation) -> Refusal:
        """The receiver's own dead reckoning stands in for an odometer, and for nothing else."""
        belief, self._rival = self._belief, None
        due = belief and belief.hypotheses and seen.time_s - belief.time_s >= _EXTRAPOLATED_STEP_S
        if belief and due and self._odometry.dead(seen.time_s):
            belief.add(seen)
        return Refusal.EXTRAPOLATED

    def _add_measured(self, seen: Observation) -> Refusal | None:
        belief = self._belief
        if belief and belief.hypotheses:
            belief.add(seen)
        if not belief or not belief.hypotheses:
            self._belief, self._rival = self._start(seen), None
            if self._belief is None:
                return Refusal.OFF_THE_MAP
            self._used_s = seen.time_s
            return None
        agrees = belief.best.filter.offset is Offset.NONE
        if agrees and belief.complete:
            self._rival = None
        elif self._challenge(belief, seen):
            agrees = True
        if not agrees:
            return Refusal.OUTLIER
        self._used_s = seen.time_s
        self._learn_wheel(belief)
        return None

    def _start(self, seen: Observation) -> Belief | None:
        # A wheel that was learnt on a wrong track must not bind the new belief.
        belief = Belief(self._around, seen, self._odometry.scale, NEW_WHEEL_SIGMA)
        return belief if belief.hypotheses else None

    def _learn_wheel(self, belief: Belief) -> None:
        if belief.faced:
            self._odometry.scale = min(max(belief.best.filter.state.item(SCALE), 0.8), 1.2)
            self._scale_sigma = belief.best.filter.sigma(SCALE)
            self._odometry.scale_bound = 0.003 + 3 * self._scale_sigma

    def _challenge(self, belief: Belief, seen: Observation) -> bool:
        """Feeds or starts the rival. True if it takes over."""
        rival = self._rival
        if rival:
            if rival.hypotheses and seen.time_s > rival.time_s:
                rival.add(seen)
            astray = not rival.hypotheses or seen.time_s - rival.agreed_s > _RETRY_S
            if astray or rival.contradicted_for_s > _RETRY_S:
                self._rival = None
            elif rival.agreed_s == seen.time_s and rival.agreed_for_s >= self._patience_s(belief, seen.time_s):
                if belief.best.filter.offset is Offset.JUMPED and belief.contradicted_for_s < _CONTRADICTED_S:
                    self._doubt_until_s = seen.time_s + rival.agreed_for_s
                self._doubt_until_s = max(self._doubt_until_s, seen.time_s + _SETTLE_S)
                self._belief, self._rival = rival, None
                return True
        elif seen.time_s - self._rival_tried_s >= _RETRY_S:
            self._rival_tried_s, self._rival = seen.time_s, self._start(seen)
            if self._rival and belief.best.filter.offset is Offset.UNSEEN:
                self._rival.lean_toward(belief)
            if self._rival and (self._odometry.standstill or belief.best.filter.false_offset_m < _TURNED_ROUND_M):
                self._rival.face_like(belief)
        return False

    def _patience_s(self, belief: Belief, now_s: float) -> float:
        """How long a rival must hold before it takes over."""
        offset = belief.best.filter.offset
        if belief.contradicted_for_s >= _CONTRADICTED_S or not belief.complete:
            return _QUICK_TAKEOVER_S
        if self._odometry.dead(now_s):
            return max(min(belief.agreed_for_s, 60.0) if offset is Offset.JUMPED else 0.0, _QUICK_TAKEOVER_S)
        if offset is Offset.CREPT:
            return 30.0
        longest_s = 600.0 if offset is Offset.JUMPED else 120.0
        return min(max(6 * belief.agreed_for_s, 20.0), longest_s)

    def estimate(self, now_s: float) -> Estimate:
        self._now_s = max(self._now_s, now_s)
        odometry, dead = self._odometry, self._odometry.dead(now_s)
        position = self._position(now_s, dead)
        if dead:
            speed_mps, speed_bound_mps = self._speed_without_wheel(now_s)
            self._distance_m += speed_mps * (0.0 if self._estimated_s is None else now_s - self._estimated_s)
        else:
            speed_mps, speed_bound_mps = odometry.speed_mps * odometry.scale, odometry.speed_bound_mps
            self._distance_m += (odometry.travel_m - self._travel_m) * odometry.scale
        self._travel_m, self._estimated_s = odometry.travel_m, now_s
        return Estimate(
            now_s,
            position,
            speed_mps,
            speed_bound_mps,
            self._distance_m,
            abs(speed_mps) < 0.1 and speed_bound_mps < 1.0 if dead else odometry.standstill,
            odometry.slipping and not dead,
            odometry.sliding and not dead,
            dead,
            odometry.scale,
            None if self._used_s is None else now_s - self._used_s,
        )

    def _speed_without_wheel(self, now_s: float) -> tuple[float, float]:
        measured_s, measured_mps = self._gnss_speed
        acceleration_mps2, belief = self._setup.max_acceleration_mps2, self._belief
        last_mps = belief.best.filter.speed_mps if belief else self._odometry.speed_mps
        if now_s - measured_s <= _OLDEST_FIX_S:
            return math.copysign(measured_mps, last_mps), 0.25 + acceleration_mps2 * abs(now_s - measured_s)
        if belief:
            return last_mps, BOUND_SIGMAS * belief.best.filter.sigma(SPEED) + acceleration_mps2 * (
                now_s - belief.time_s
            )
        return last_mps, _FASTEST_MPS

    def _position(self, now_s: float, dead: bool) -> Position | None:
        belief = self._belief
        verdict = self._sum_up(belief, now_s)
        if belief is None or verdict is None or verdict.bound_m > _WIDEST_BOUND_M:
            self._belief, self._rival = self._rival, None
            self._doubt_until_s = max(self._doubt_until_s, now_s + _SETTLE_S) if belief else self._doubt_until_s
            return None
        if self._rival:
            self._weigh_rival(belief, verdict, now_s, dead)
        certain = (
            verdict.alone
            and belief.agreed_for_s >= _SETTLE_S
            and not (dead and self._errors.recovering)
            and now_s >= self._doubt_until_s
            and belief.contradicted_for_s < min(_CONTRADICTED_S, belief.agreed_for_s / 10)
            and not (dead and now_s - belief.agreed_s > _CERTAIN_WITHOUT_WHEEL_S)
        )
        bound_m = verdict.bound_m + self._yard.map_error_m
        if not belief.oriented:
            bound_m += abs(self._setup.antenna_ahead_m)
        return Position(verdict.element, verdict.offset_m, bound_m, certain, verdict.facing, verdict.confidence)

    def _sum_up(self, belief: Belief | None, now_s: float) -> Verdict | None:
        if belief is None:
            return None
        if belief.hypotheses and now_s - belief.time_s > _OLDEST_FIX_S + 1.0:
            belief.advance(now_s - _OLDEST_FIX_S - 0.01)
        return sum_up(belief, now_s)

    def _weigh_rival(self, belief: Belief, verdict: Verdict, now_s: float, dead: bool) -> None:
        rival = self._rival
        if rival is None:
            return
        founded = belief.agreed_for_s >= _WELL_FOUNDED_S
        offset = belief.best.filter.offset
        counts_after_s = _RIVAL_COUNTS_AFTER_S if founded else 0.0
        if founded and not dead and offset is not Offset.UNSEEN:
            counts_after_s = self._patience_s(belief, now_s) / 2
        if rival.agreed_for_s < counts_after_s:
            if now_s - rival.time_s > _OLDEST_FIX_S + 1.0:
                self._rival = None
            return
        other = self._sum_up(rival, now_s)
        if other is None:
            self._rival = None
        elif (at_m := place_on(belief.best, rival.best)) is not None:
            verdict.bound_m = max(verdict.bound_m, abs(at_m - belief.best.now_m) + other.bound_m)
        else:
            verdict.alone = False
            if not (founded and offset is Offset.JUMPED):
                verdict.confidence /= 2

    def _count(self, refusal: Refusal | None) -> Refusal | None:
        if refusal:
            self.refusals[refusal] += 1
        return refusal
