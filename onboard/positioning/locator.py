"""The locator: fuses GNSS, wheel pulses and the wayside's indications into a position on the track graph."""

import math
from collections import Counter
from copy import copy
from typing import NamedTuple

from onboard.positioning.checking import FASTEST_MPS, FIX_STEP_S, WheelChecks
from onboard.positioning.odometry.leeway import Leeway
from onboard.positioning.odometry.travel import Odometry
from onboard.positioning.readings import (
    Discarded,
    Doubt,
    Estimate,
    Fix,
    FixQuality,
    OdometerReading,
    Position,
    SensorSetup,
    TrackHints,
)
from onboard.positioning.receiver.trust import FixErrors
from onboard.positioning.receiver.watch import ReceiverWatch
from onboard.positioning.tracking.belief import Surroundings
from onboard.positioning.tracking.borders import Borders
from onboard.positioning.tracking.contest import OLDEST_FIX_S, Contest
from onboard.positioning.tracking.filter import Observation, Offset
from onboard.positioning.tracking.hints import Indications
from onboard.positioning.tracking.trackmap import TrackFinder
from yard.geo import Projection
from yard.graph import Graph

_SETTLED_STEP_S = 0.75
_CLOCK_SLACK_S = 2.0
_OCCUPANCY_STEP_S = 0.7
_LATEST_S = 1e12
_FARTHEST_M = 1e6
_DISAGREE_S = 30.0
"""Two bursts of multipath on end."""
_AT_REST_MPS = 0.1


class _Anchor(NamedTuple):
    """A certain position in plain track. For a moment the wheel alone carries it on, which is much cheaper."""

    position: Position
    facing: int
    until_s: float
    travel_m: float
    variance_m2: float
    room_m: float


class Locator:
    """Give it each measurement as it arrives, the odometer's first, and ask for an estimate at any time."""

    def __init__(self, graph: Graph, setup: SensorSetup | None = None) -> None:
        setup = setup or SensorSetup()
        self.refusals: Counter[Discarded] = Counter()
        self._graph, self._setup = graph, setup
        self._projection = Projection(graph.yard.origin)
        self._odometry, self._indications, self._errors = Odometry(setup), Indications(graph), FixErrors()
        self._contest = Contest(Surroundings(graph, TrackFinder(graph), setup, self._odometry, self._indications))
        self._now_s = self._fix_s = self._occupancy_checked_s = -math.inf
        self._used_s: float | None = None
        self._anchor: _Anchor | None = None
        self._checks = WheelChecks(self._odometry, self._contest, setup.max_acceleration_mps2)
        self._distance_m = self._travel_m = 0.0
        self._estimated_s: float | None = None
        self._receiver, self._leeway, self._borders = ReceiverWatch(), Leeway(), Borders()
        self._bound_m: float | None = None
        """The last position's, without what the borders add."""

    def add_odometer(self, reading: OdometerReading) -> Discarded | None:
        if refusal := self._odometry.add(reading):
            return self._count(refusal)
        if reading.time_s > self._now_s:
            self._now_s = reading.time_s
        contest = self._contest
        if contest.belief and not contest.belief.oriented:
            contest.belief = contest.rival = None
        return None

    def trust_odometer_again(self) -> None:
        """For a restart that a person gives at a standstill."""
        self._odometry.trust_again()

    def note_push(self, push_mps2: float) -> None:
        """The most that the forces can speed the vehicle up by just now. Below zero they surely slow it."""
        self._leeway.push_mps2 = push_mps2

    def limit_wheel_doubt(self, doubt_m: float) -> None:
        """Something other than fixes has borne the travel out to within this."""
        self._leeway.limit(doubt_m)

    def add_border(self, circuit: int, low_m: float, high_m: float) -> None:
        """By this track circuit, the truth lies between these distances from the last estimate, toward the front."""
        leeway = self._leeway
        if self._bound_m is None:
            return
        if known := self._borders.add(circuit, low_m, high_m, self._bound_m, leeway):
            shift_m, bound_m = known
            leeway.limit(bound_m - (self._bound_m - leeway.doubt_m))
            for belief in self._contest.beliefs:
                for hypothesis in belief.hypotheses:
                    hypothesis.filter.shift(shift_m)
            self._anchor = None

    def add_hints(self, hints: TrackHints) -> Discarded | None:
        before, yard = self._indications.hints, self._graph.yard
        positions, occupied = hints.switch_positions, hints.sections_occupied
        if not math.isfinite(hints.time_s):
            return self._count(Discarded.INVALID)
        if len(positions) not in (0, len(yard.switches)) or len(occupied) not in (0, len(yard.sections)):
            return self._count(Discarded.WRONG_YARD)
        if hints.time_s < before.time_s:
            return self._count(Discarded.OUT_OF_ORDER)
        self._indications.hints = hints
        if positions != before.switch_positions:
            self._anchor = None
            for switch, (old, new) in enumerate(zip(before.switch_positions, positions, strict=False)):
                if new != old and new is not None:
                    for belief in self._contest.beliefs:
                        belief.switch_thrown(switch, hints.time_s)
        if hints.time_s - self._occupancy_checked_s >= _OCCUPANCY_STEP_S:
            self._occupancy_checked_s = hints.time_s
            for belief in self._contest.beliefs:
                belief.check_occupancy(hints.time_s)
                if belief.contradicted_for_s:
                    self._anchor = None
        return None

    def add_fix(self, fix: Fix) -> Discarded | None:
        """An outlier is refused as a position, but may still show how the locomotive moves."""
        if refusal := self._screen(fix):
            return self._count(refusal)
        self._fix_s, contest = fix.time_s, self._contest
        contest.expire(fix.time_s)
        extrapolated = fix.quality is FixQuality.EXTRAPOLATED
        if not extrapolated:
            self._receiver.add(fix, moving=self._odometry.started and not self._odometry.standstill)
            if self._receiver.frozen:
                return self._count(Discarded.REPEATED)
            checked = self._receiver.live_s == fix.time_s and self._check_wheel(fix)
            step_s = _SETTLED_STEP_S if self._anchor else FIX_STEP_S
            if contest.belief and fix.time_s - contest.belief.fix_s < step_s:
                return None if checked else self._count(Discarded.TOO_SOON)
        seen = self._observe(fix, extrapolated)
        if seen is None:
            return self._count(Discarded.OFF_THE_MAP)
        if extrapolated:
            contest.add_extrapolated(seen)
            return self._count(Discarded.EXTRAPOLATED)
        if fix.speed_mps is None:
            self._checks.by_place(seen)
        self._anchor, belief = None, contest.belief
        refusal = contest.add_measured(seen)
        if contest.belief is not belief:
            self._borders.forget()
        if refusal is None or self._odometry.reckoning.speed_mps(fix.time_s) is not None:
            self._checks.learn_scale()
        if refusal:
            return self._count(refusal)
        self._used_s = fix.time_s
        return None

    def _check_wheel(self, fix: Fix) -> bool:
        """False if the fix added nothing."""
        if doubt_m := self._leeway.hand_over(fix.speed_mps or 0.0):
            self._borders.forget()
            for belief in self._contest.beliefs:
                belief.doubt_travel(doubt_m, fix.time_s)
        if self._checks.correct(fix) or doubt_m:
            self._anchor = None
        return self._checks.by_speed(fix)

    def _screen(self, fix: Fix) -> Discarded | None:
        if not (
            abs(fix.time_s) < _LATEST_S
            and math.isfinite(fix.course_deg or 0.0)
            and -90 <= fix.lat <= 90
            and -180 <= fix.lon <= 180
            and 0 <= (fix.sigma_m or 0.0) < 1e4
            and 0 <= (fix.speed_mps or 0.0) < FASTEST_MPS
        ):
            return Discarded.INVALID
        if fix.time_s <= self._fix_s:
            return Discarded.OUT_OF_ORDER
        if fix.time_s < self._now_s - OLDEST_FIX_S:
            return Discarded.TOO_OLD
        if fix.time_s > self._now_s + _CLOCK_SLACK_S and not self._odometry.silent(self._now_s):
            return Discarded.FROM_THE_FUTURE
        return None

    def _observe(self, fix: Fix, extrapolated: bool) -> Observation | None:
        x_m, y_m = self._projection.to_xy(fix.lat, fix.lon)
        if not math.hypot(x_m, y_m) < _FARTHEST_M:
            return None
        velocity_mps = None
        if fix.speed_mps is not None and fix.course_deg is not None:
            course_rad = math.radians(fix.course_deg)
            velocity_mps = (fix.speed_mps * math.sin(course_rad), fix.speed_mps * math.cos(course_rad))
        noise_m, wander_m = self._errors.of(fix, on_wheel=self._odometry.started)
        return Observation(fix.time_s, x_m, y_m, noise_m, wander_m, extrapolated, self._errors.recovering, velocity_mps)

    def estimate(self, now_s: float) -> Estimate:
        if now_s > self._now_s:
            self._now_s = now_s
        odometry, dead = self._odometry, self._odometry.dead(now_s)
        step_s = 0.0 if self._estimated_s is None else now_s - self._estimated_s
        run_m = 0.0 if dead else (odometry.travel_m - self._travel_m) * odometry.scale
        self._travel_m, self._estimated_s, leeway = odometry.travel_m, now_s, self._leeway
        unchecked_s = self._receiver.silent_s(now_s)
        if odometry.started:
            leeway.update(step_s, run_m, unchecked_s, odometry)
        position = (None if dead else self._carried(now_s)) or self._located(now_s)
        if dead:
            speed_mps, speed_bound_mps = self._checks.speed_without_wheel(now_s)
            mean_mps, run_m = odometry.reckoning.mean_mps(now_s), speed_mps * step_s
            standstill = abs(speed_mps if mean_mps is None else mean_mps) < _AT_REST_MPS and speed_bound_mps < 1.0
        else:
            speed_mps, speed_bound_mps = odometry.speed_mps * odometry.scale, odometry.speed_bound_mps
            speed_bound_mps += leeway.speed_share * abs(speed_mps) + leeway.unseen_mps
            standstill = odometry.standstill and leeway.unseen_mps < _AT_REST_MPS
        self._distance_m += run_m
        self._bound_m = position.bound_m + leeway.doubt_m + odometry.check.dispute_m if position else None
        if position and self._bound_m:
            position.bound_m = self._bound_m + self._borders.missed_m
        return Estimate(
            now_s,
            position,
            speed_mps,
            speed_bound_mps,
            self._distance_m,
            standstill,
            odometry.slipping and not dead,
            odometry.sliding and not dead,
            dead,
            odometry.scale,
            None if self._used_s is None else now_s - self._used_s,
            leeway.doubt_m,
            unchecked_s,
            leeway.speed_share,
            leeway.unseen_mps,
            self._doubts(now_s),
        )

    def _doubts(self, now_s: float) -> int:
        doubts = self._receiver.doubts(now_s)
        if self._odometry.check.changed:
            doubts |= Doubt.WHEEL_CHANGED
        if self._used_s is not None and self._used_s + _DISAGREE_S < self._receiver.live_s > now_s - _DISAGREE_S:
            doubts |= Doubt.FIXES_DISAGREE
        if self._borders.contradict:
            doubts |= Doubt.CIRCUITS_DISAGREE
        return int(doubts)

    def _carried(self, now_s: float) -> Position | None:
        if self._anchor is None:
            return None
        (position, facing, until_s, travel_m, variance_m2, room_m), odometry = self._anchor, self._odometry
        run_m = (odometry.travel_m - travel_m) * odometry.scale
        if now_s > until_s or now_s != odometry.time_s or abs(run_m) > room_m or odometry.variance_m2 != variance_m2:
            return None
        bound_m = position.bound_m + abs(run_m) * odometry.scale_bound
        return Position(position.element, position.offset_m + facing * run_m, bound_m, True, facing)

    def _located(self, now_s: float) -> Position | None:
        contest, odometry, self._anchor = self._contest, self._odometry, None
        doubt_m = self._leeway.doubt_m + self._borders.missed_m
        position, belief = contest.position(now_s, self._errors.recovering, doubt_m), contest.belief
        if not (position and position.certain and position.facing and belief) or contest.rival:
            return position
        settled = len(belief.hypotheses) == 1 and belief.best.filter.offset is Offset.NONE
        if settled and odometry.believed and now_s == odometry.time_s:
            to_an_end_m = min(position.offset_m, self._graph.lengths_m[position.element] - position.offset_m)
            room_m = to_an_end_m - abs(self._setup.antenna_ahead_m) - 1.0
            until_s = now_s + _SETTLED_STEP_S
            self._anchor = _Anchor(
                copy(position), position.facing, until_s, odometry.travel_m, odometry.variance_m2, room_m
            )
        return position

    def _count(self, refusal: Discarded) -> Discarded:
        self.refusals[refusal] += 1
        return refusal
