"""The hypotheses that descend from one cold start: they branch at switches, compete, merge and die out."""

import math
from dataclasses import dataclass
from operator import attrgetter

from onboard.positioning.odometry.travel import Odometry, Run
from onboard.positioning.readings import SensorSetup
from onboard.positioning.tracking.filter import GATE, Observation, Offset, TrackFilter
from onboard.positioning.tracking.hints import Indications
from onboard.positioning.tracking.hypothesis import PLAUSIBLE_COST, Hypothesis, weigh, weigh_hearsay
from onboard.positioning.tracking.trackmap import Piece, TrackFinder, extensions, piece_at, pose_at, trimmed
from yard.graph import Graph, Leg

BOUND_SIGMAS = 4.0

_HOPELESS_COST = 30.0
_CLEAR_SECTION_COST_PER_S = 5.0
_MOST_HYPOTHESES = 24
_MOST_BRANCHINGS = 400
_FORMER_BELIEF_COST = 3.0
_WHEEL_DRIFT = 0.003
_INERTIAL_DRIFT = 0.05
_FACING_RUN_M = 1.0
_HINT_AGE_S = 2.0
_OFF_THE_END_M = 10.0
_DOUBT_SIGMAS, _WORTH_DOUBTING_M = 2.5, 1.5
_by_cost = attrgetter("cost")


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What all beliefs of one locator share."""

    graph: Graph
    finder: TrackFinder
    setup: SensorSetup
    odometry: Odometry
    indications: Indications


class Belief:
    """Without an odometer the locomotive's front cannot be told from its back, and the antenna stands for it."""

    def __init__(self, around: Surroundings, seen: Observation) -> None:
        self._around, self._graph = around, around.graph
        self.oriented = around.odometry.started
        setup, yard = around.setup, around.graph.yard
        self._ahead_m = setup.antenna_ahead_m if self.oriented else 0.0
        self._left_m = setup.antenna_left_m if self.oriented else 0.0
        self._behind_m, self._before_m = min(self._ahead_m, 0.0) - 1.0, max(self._ahead_m, 0.0) + 1.0
        self.time_s = self.fix_s = self.agreed_s = self._checked_s = seen.time_s
        self.agreed_for_s = 0.0
        """How long fixes have borne this belief out."""
        self.drift_m = 0.0
        """What may have built up since they last did, from errors that do not average out."""
        self._run_m = 0.0
        self.without_wheel_s = -math.inf
        """When it last moved on with no wheel to check the fixes by."""
        self.faced = False
        """Which way the locomotive faces is settled, for good."""
        self.contradicted_for_s = 0.0
        self.complete = True
        """False once a plausible hypothesis had to be dropped for lack of room."""
        self._on_wheel = not around.odometry.dead(seen.time_s)
        self.hypotheses: list[Hypothesis] = []
        map_sigma_m = math.hypot(yard.map_error_m / 2, setup.antenna_left_m - self._left_m, 0.05)
        sigma_m = math.hypot(map_sigma_m, seen.wander_m, seen.noise_m)
        radius_m = math.sqrt(GATE) * sigma_m + abs(self._left_m)
        for element, offset_m in around.finder.near(seen.x_m, seen.y_m, radius_m):
            for direction in (1, -1) if self.oriented else (1,):
                piece = Piece(Leg(element, direction), 0.0, self._graph.lengths_m[element])
                at_m = piece.axis_of(offset_m) - self._ahead_m
                track_filter = TrackFilter(at_m, radius_m, map_sigma_m, seen.wander_m, around.odometry.scale)
                self.hypotheses.append(Hypothesis((piece,), track_filter, now_m=at_m))
        self._follow_track(seen.time_s)
        self._weigh_first_fix(seen)

    def _weigh_first_fix(self, seen: Observation) -> None:
        """Both orientations on a track share the better one's cost: only a move may tell them apart."""
        costs: dict[int, float] = {}
        elements = [piece_at(h.route, h.filter.at_m + self._ahead_m).leg.element for h in self.hypotheses]
        for hypothesis, element in zip(self.hypotheses, elements, strict=True):
            cost = hypothesis.filter.correct(seen, self._antenna(hypothesis), 0.0)
            if hypothesis.filter.offset is Offset.NONE:
                costs[element] = min(cost, costs.get(element, cost))
        for hypothesis, element in zip(self.hypotheses, elements, strict=True):
            hypothesis.cost += costs.get(element, math.inf)
        self.hypotheses = [hypothesis for hypothesis in self.hypotheses if hypothesis.cost < math.inf]
        self._tidy()

    @property
    def best(self) -> Hypothesis:
        return self.hypotheses[0]

    def add(self, seen: Observation) -> None:
        gap_s = seen.time_s - self.fix_s
        self.advance(seen.time_s, seen.extrapolated)
        if not self.hypotheses:
            return
        antennas = [self._antenna(hypothesis) for hypothesis in self.hypotheses]
        costs = [h.filter.correct(seen, at, gap_s) for h, at in zip(self.hypotheses, antennas, strict=True)]
        if seen.recovering or all(hypothesis.filter.offset is Offset.UNSEEN for hypothesis in self.hypotheses):
            weigh_hearsay(self.hypotheses, costs, antennas)
        else:
            weigh(self.hypotheses, costs, antennas, seen, gap_s)
        self.fix_s = seen.time_s
        self._tidy()
        if self.oriented and not self.faced and self._run_m >= _FACING_RUN_M:
            self._settle_facing()
        if self.best.filter.offset is Offset.NONE:
            self.agreed_for_s += min(gap_s, 2.0)
            self.agreed_s, self.drift_m = seen.time_s, 0.0

    def _settle_facing(self) -> None:
        _, _, east, north = self._antenna(self.best)
        alike = self._facing(east, north)
        if all(h.cost > PLAUSIBLE_COST or any(h is other for other in alike) for h in self.hypotheses):
            self.hypotheses, self.faced = alike, True

    def _facing(self, east: float, north: float) -> list[Hypothesis]:
        return [h for h in self.hypotheses if (pose := self._antenna(h))[2] * east + pose[3] * north > 0]

    def face_like(self, former: "Belief") -> None:
        """A standing locomotive cannot show which way it faces, but has not turned round either."""
        if former.faced and (alike := self._facing(*former._antenna(former.best)[2:])):
            self.hypotheses, self.faced = alike, True
            self._tidy()

    def lean_toward(self, former: "Belief") -> None:
        """A belief that has lost its place along the track may still know which tracks it could have reached."""
        for hypothesis in self.hypotheses:
            element = piece_at(hypothesis.route, hypothesis.now_m).leg.element
            costs = [h.cost for h in former.hypotheses if any(piece.leg.element == element for piece in h.route)]
            hypothesis.cost += min([_FORMER_BELIEF_COST, *costs])
        self._tidy()

    def advance(self, time_s: float, extrapolated: bool = False) -> None:
        """Moves the filters on. No fix from before this time can be used afterwards."""
        step_s, run = time_s - self.time_s, self._around.odometry.run(self.time_s, time_s)
        run_m = abs(self.best.filter.look_ahead(step_s, run) - self.best.filter.at_m)
        self._run_m += run_m if run else 0.0
        self.drift_m += run_m * (_WHEEL_DRIFT if run else _INERTIAL_DRIFT)
        on_wheel = run is not None and run.by_wheel
        for hypothesis in self.hypotheses:
            track_filter = hypothesis.filter
            if self._on_wheel and not on_wheel:
                self._doubt_last_run(track_filter, run)
            east = north = 0.0
            if extrapolated or track_filter.offset is Offset.UNSEEN:
                _, _, east, north = pose_at(self._graph, hypothesis.route, track_filter.at_m)
            track_filter.advance(step_s, run, east, north, extrapolated)
        self.time_s, self._on_wheel = time_s, on_wheel
        if run is None:
            self.without_wheel_s = time_s
        self._follow_track(time_s)

    @staticmethod
    def _doubt_last_run(track_filter: TrackFilter, run: Run | None) -> None:
        """The odometer died a while before that was noticed. Unless it was checked, a recent misfit was its fault."""
        if run and run.told_m is not None:
            track_filter.go_back()
        else:
            track_filter.doubt_travel(1.0 + track_filter.false_offset_m * (track_filter.offset is Offset.CREPT))

    def doubt_travel(self, doubt_m: float, now_s: float) -> None:
        """Fixes are back, and are to be taken anywhere within this doubt. So nothing can tell them from multipath."""
        for hypothesis in self.hypotheses:
            hypothesis.filter.doubt_travel(doubt_m / _DOUBT_SIGMAS)
        if doubt_m > _WORTH_DOUBTING_M:
            self.without_wheel_s = now_s

    def toward_front_mps(self, speed_mps: float, course_deg: float) -> float:
        _, _, east, north = self._antenna(self.best)
        course_rad = math.radians(course_deg)
        return speed_mps * (east * math.sin(course_rad) + north * math.cos(course_rad))

    def look_ahead(self, now_s: float) -> Run | None:
        """Brings `now_m` and the routes up to date, and returns the run since the filters' time."""
        step_s, run = now_s - self.time_s, self._around.odometry.run(self.time_s, now_s)
        for hypothesis in self.hypotheses:
            hypothesis.now_m = hypothesis.filter.look_ahead(step_s, run)
        self._follow_track(now_s, at_present=True)
        return run

    def _antenna(self, hypothesis: Hypothesis) -> tuple[float, float, float, float]:
        x_m, y_m, east, north = pose_at(self._graph, hypothesis.route, hypothesis.filter.at_m + self._ahead_m)
        return x_m - north * self._left_m, y_m + east * self._left_m, east, north

    def _stretch(self, hypothesis: Hypothesis) -> tuple[float, float]:
        one_m, other_m = hypothesis.filter.at_m, hypothesis.now_m
        if one_m > other_m:
            one_m, other_m = other_m, one_m
        return one_m + self._behind_m, other_m + self._before_m

    def _follow_track(self, now_s: float, at_present: bool = False) -> None:
        """Extends each route to hold the centre and the antenna, with a new hypothesis for each way at a switch."""
        hypotheses, changed = self.hypotheses, False
        number = branchings = 0
        while number < len(hypotheses):
            hypothesis = hypotheses[number]
            low_m, high_m = self._stretch(hypothesis)
            route = hypothesis.route
            if route[0].start_m <= low_m and high_m <= route[-1].end_m:
                number += 1
                continue
            branchings += 1
            ways = extensions(self._graph, route, low_m, high_m)
            if branchings > _MOST_BRANCHINGS:
                hypotheses.clear()
            elif ways:
                changed = True
                costs = self._around.indications.costs([settings for _, settings in ways], now_s)
                hypotheses[number : number + 1] = [
                    hypothesis.branch(longer, cost) for (longer, _), cost in zip(ways, costs, strict=True)
                ]
            elif not at_present and self._beyond_the_end(hypothesis):
                changed = True
                del hypotheses[number]
            else:
                number += 1
        if changed:
            self._tidy()

    @staticmethod
    def _beyond_the_end(hypothesis: Hypothesis) -> bool:
        track_filter, route = hypothesis.filter, hypothesis.route
        beyond_m = max(route[0].start_m - track_filter.at_m, track_filter.at_m - route[-1].end_m)
        return beyond_m > _OFF_THE_END_M + BOUND_SIGMAS * track_filter.sigma_ahead_m(0.0, None)

    def _tidy(self) -> None:
        """Orders the hypotheses, drops the hopeless ones, and keeps only the better of two that have met."""
        self.hypotheses.sort(key=_by_cost)
        lowest = self.hypotheses[0].cost if self.hypotheses else 0.0
        kept: list[Hypothesis] = []
        for hypothesis in self.hypotheses:
            hypothesis.cost -= lowest
            if hypothesis.cost > _HOPELESS_COST:
                break
            if len(hypothesis.route) > 1:
                low_m, high_m = self._stretch(hypothesis)
                hypothesis.route = trimmed(hypothesis.route, low_m - 1.0, high_m + 1.0)
            if kept and any(self._same(hypothesis, other) for other in kept):
                continue
            if len(kept) == _MOST_HYPOTHESES:
                self.complete = self.complete and hypothesis.cost > PLAUSIBLE_COST
                break
            kept.append(hypothesis)
        self.hypotheses = kept

    def _same(self, one: Hypothesis, other: Hypothesis) -> bool:
        if len(one.route) != len(other.route):
            return False
        legs, other_legs = [piece.leg for piece in one.route], [piece.leg for piece in other.route]
        piece, other_piece = one.route[0], other.route[0]
        if legs != other_legs:
            if self.oriented or legs != [leg.reversed() for leg in reversed(other_legs)]:
                return False
            other_piece = other.route[-1]
        apart_m = abs(piece.offset_of(one.filter.at_m) - other_piece.offset_of(other.filter.at_m))
        return apart_m <= 0.3 + other.filter.sigma_ahead_m(0.0, None)

    def check_occupancy(self, now_s: float) -> None:
        """Weighs against each hypothesis that lies wholly in sections which show clear."""
        step_s, self._checked_s = min(now_s - self._checked_s, 1.0), now_s
        weighed = False
        for hypothesis in self.hypotheses:
            track_filter = hypothesis.filter
            piece = piece_at(hypothesis.route, track_filter.at_m)
            offset_m = piece.offset_of(track_filter.at_m)
            reach_m = BOUND_SIGMAS * track_filter.sigma_ahead_m(0.0, None) + 1.0
            reach_m += abs(track_filter.speed_mps) * (_HINT_AGE_S + abs(now_s - self.time_s))
            clear = self._around.indications.clear(piece.leg.element, offset_m - reach_m, offset_m + reach_m, now_s)
            if hypothesis is self.best:
                self.contradicted_for_s = self.contradicted_for_s + step_s if clear else 0.0
            if clear:
                hypothesis.cost += _CLEAR_SECTION_COST_PER_S * step_s
                weighed = True
        if weighed:
            self._tidy()

    def switch_thrown(self, switch: int, now_s: float) -> None:
        """A hypothesis that seems to be past the toe may in truth stand before it, and then takes the new way."""
        graph = self._graph
        facing = graph.leaving_by(graph.yard.switches[switch].toe)
        legs = {graph.entering_by(end) for end in graph.yard.switches[switch].legs}
        length_m, thrown = graph.lengths_m[facing.element], []
        for hypothesis in self.hypotheses:
            at_m = hypothesis.filter.at_m
            reach_m = BOUND_SIGMAS * hypothesis.filter.sigma_ahead_m(0.0, None)
            for piece in hypothesis.route:
                if piece.leg in legs and at_m - piece.start_m < reach_m:
                    toe_side = Piece(facing, piece.start_m - length_m, piece.start_m)
                elif piece.leg.reversed() in legs and piece.end_m - at_m < reach_m:
                    toe_side = Piece(facing.reversed(), piece.end_m, piece.end_m + length_m)
                else:
                    continue
                thrown.append(hypothesis.branch((toe_side,), 0.0))
        if thrown:
            self.hypotheses += thrown
            self._follow_track(now_s)
            self._tidy()
