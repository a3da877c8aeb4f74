"""Finds a set speed for each cut, in whole km/h.

It starts from the highest speeds, lowers the fastest stretch inside every interval that is too short, and then raises
whatever can be raised again. The searches are generators that pause often, so that a caller can spread them over ticks.
"""

import math
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from wayside.hump.physics.separation import Checkpoint, checkpoints
from wayside.hump.planning.gaps import ROLLING, Gap, Gaps
from wayside.hump.planning.motion import CELL_M, Integers, Motion, times_s
from wayside.hump.planning.prospect import PARTING_SPEEDS_MPS, Prospect
from wayside.hump.planning.traction import Rates
from wayside.hump.tuning.planner import PLANNER
from yard.rolling import Floats
from yard.units import KMH_PER_MPS, kmh

_Result = TypeVar("_Result")
Work = Generator[None, None, _Result]

_NO_TIME = np.zeros(len(PARTING_SPEEDS_MPS))


@dataclass(frozen=True, slots=True)
class CutToPlan:
    number: int
    first_wagon: int
    front_m: float
    """The travel at which its leading coupler is at the crest."""
    prospect: Prospect
    set_down: bool


@dataclass(frozen=True, slots=True)
class SpeedRange:
    """The site's range, and what sets the top of it."""

    lowest_kmh: int
    highest_kmh: int
    highest_because: str
    extra_margin_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Plan:
    speeds_kmh: tuple[int, ...]
    limits: tuple[str, ...]
    """What keeps each cut from going faster."""
    waits_s: dict[int, float]
    """By cut index: the train stands this long before it, as even the lowest speed is too high."""
    time_s: float
    """From the first parting to the last, without the trips that set cuts down."""


def finish(work: Work[_Result]) -> _Result:
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: _Result = end.value
            return result


class Planner:
    def __init__(self, cuts: Sequence[CutToPlan], rates: Rates, speeds: SpeedRange, travel_m: float = math.inf) -> None:
        """`travel_m` is where the train is, if humping has begun."""
        self.cuts, self.speeds = cuts, speeds
        leading = [cut.first_wagon for cut in cuts]
        self.partings_m = [cut.front_m + cut.prospect.course.parting_m for cut in cuts]
        guards_m = [cut.prospect.drawing_away_m for cut in cuts]
        start_m = max(min(cuts[0].front_m - PLANNER.lead_in_m, travel_m), cuts[0].front_m - PLANNER.longest_lead_in_m)
        self.motion = Motion(
            start_m, self.partings_m, guards_m, rates.accelerations_mps2[leading], rates.decelerations_mps2[leading]
        )
        self._set_down = [index for index, cut in enumerate(cuts) if cut.set_down]
        self._routes = [cut.prospect.course.route for cut in cuts]
        self._gaps = Gaps([])
        self._ceilings: list[tuple[float, str]] = []

    def prepare(self) -> Work[None]:
        """Lists the intervals that can bind. Call it once, before anything else."""
        rows: list[Gap] = []
        top_mps = self.speeds.highest_kmh / KMH_PER_MPS + 0.2
        for follower, cut in enumerate(self.cuts):
            self._ceilings.append(self._ceiling(follower))
            for leader in range(follower - 1, -1, -1):
                ahead = self.cuts[leader]
                soonest_s = (self.partings_m[follower] - self.partings_m[leader]) / top_mps
                if ahead.set_down or cut.set_down or soonest_s > PLANNER.look_back_s:
                    break
                # Cuts in between hold these two apart for as far as they go the leader's way.
                shared_m = self._shared_m(leader, range(leader + 1, follower))
                if self._shared_m(leader, [follower]) < shared_m:
                    continue
                for point in checkpoints(ahead.prospect.course, cut.prospect.course):
                    if point.follower_m > shared_m:
                        row = self._gap(leader, follower, point)
                        pushed_s = (row.follower_node - row.leader_node) * CELL_M / top_mps
                        if pushed_s + row.follower_s[-1] < row.leader_s[0] + row.interval_s:
                            rows.append(row)
            yield
        self._gaps = Gaps(rows)

    def _shared_m(self, leader: int, others: Iterable[int]) -> float:
        """How far the furthest of some cuts follows the leader's route."""
        route, furthest_m = self._routes[leader], -math.inf
        for other in others:
            dividing = route.dividing(self._routes[other])
            if dividing is None:
                return math.inf
            if dividing.start_m > furthest_m:
                furthest_m = dividing.start_m
        return furthest_m

    def _ceiling(self, index: int) -> tuple[float, str]:
        prospect = self.cuts[index].prospect
        limits = [
            (float(self.speeds.highest_kmh), self.speeds.highest_because),
            (kmh(prospect.fastest_for_entry_mps()), "entry speed of the upper retarder"),
        ]
        if 0 < index < len(self.cuts) - 1:
            limits.append((kmh(prospect.course.length_m / PLANNER.uncoupler_s), "the uncoupler's pace"))
        return min(limits, key=lambda limit: limit[0])

    def _gap(self, leader: int, follower: int, point: Checkpoint) -> Gap:
        leader_s, spread_s = self.cuts[leader].prospect.times_s(point.leader_m)
        start = (leader, self.cuts[leader].number, int(self.motion.partings[leader]))
        return self._gap_behind(start, leader_s, spread_s, follower, point)

    def gap_behind_rolling(self, number: int, node: int, in_s: float, follower: int, point: Checkpoint) -> Gap:
        """The cut `number` passes the checkpoint `in_s` after the train is at `node`."""
        return self._gap_behind((ROLLING, number, node), _NO_TIME + in_s, 0.0, follower, point)

    def _gap_behind(
        self, start: tuple[int, int, int], leader_s: Floats, spread_s: float, follower: int, point: Checkpoint
    ) -> Gap:
        cut = self.cuts[follower]
        if point.follower_m < cut.prospect.course.parting_m:
            node, follower_s, own_spread_s = self.motion.node(cut.front_m + point.follower_m), _NO_TIME, 0.0
        else:
            node, (follower_s, own_spread_s) = self.motion.partings[follower], cut.prospect.times_s(point.follower_m)
        doubt_s = PLANNER.margin_sigmas * min(math.hypot(spread_s, own_spread_s), 4.0)
        margin_s = PLANNER.margin_s + self.speeds.extra_margin_s + doubt_s
        return Gap(*start, leader_s, follower, int(node), follower_s, point.interval_s + margin_s, point.place)

    def speeds_mps(self, speeds_kmh: Sequence[float] | Integers, now: tuple[int, float] | None = None) -> Floats:
        """The train's speed at each node of its travel."""
        stops = [int(self.motion.partings[index]) for index in self._set_down]
        return self.motion.speeds_mps(np.asarray(speeds_kmh) / KMH_PER_MPS, stops, now)

    def plan(self) -> Work[Plan]:
        lowest = self.speeds.lowest_kmh
        tops = np.array([max(int(ceiling + 1e-6), lowest) for ceiling, _ in self._ceilings], dtype=np.intp)
        speeds, limits = tops.copy(), [because for _, because in self._ceilings]
        yield from self._lower(self._gaps, speeds, np.full_like(speeds, lowest), limits)
        allowed_s = np.minimum(self._gaps.slacks_s(self.speeds_mps(speeds)), 0.0) - 1e-9
        raised = True
        while raised:
            raised = False
            for index in np.flatnonzero(speeds < tops).tolist():
                speeds[index] += 1
                shortfalls_s = self._gaps.slacks_s(self.speeds_mps(speeds)) - allowed_s
                if shortfalls_s.size and shortfalls_s.min() < 0:
                    speeds[index] -= 1
                    limits[index] = self._name(self._gaps.rows[int(shortfalls_s.argmin())])
                else:
                    raised, limits[index] = True, self._ceilings[index][1]
                yield
        self._keep_reachable(speeds, limits)
        yield from self._flatten(speeds, limits, allowed_s)
        plan = self._finished(speeds.tolist(), limits)
        rival = self.constant_plan()
        return rival if rival.time_s < plan.time_s else plan

    def constant_plan(self) -> Plan:
        """The fastest single speed that meets the same constraints."""
        speed_kmh, because = self.fastest_constant_kmh(1.0)
        return self._finished([round(speed_kmh)] * len(self.cuts), [because] * len(self.cuts))

    def fastest_constant_kmh(self, step_kmh: float) -> tuple[float, str]:
        ceiling, because = min(self._ceilings, key=lambda limit: limit[0])
        for steps in range(int(ceiling / step_kmh + 1e-6), round(self.speeds.lowest_kmh / step_kmh) - 1, -1):
            slacks_s = self._gaps.slacks_s(self.speeds_mps([steps * step_kmh] * len(self.cuts)))
            if not slacks_s.size or slacks_s.min() >= 0:
                return steps * step_kmh, because
            because = self._name(self._gaps.rows[int(slacks_s.argmin())])
        return self.speeds.lowest_kmh, because

    def least_slack_s(self, speeds_kmh: Sequence[float]) -> float:
        return float(self._gaps.slacks_s(self.speeds_mps(speeds_kmh)).min(initial=math.inf))

    def replan(self, plan: Plan, leading: int, now: tuple[int, float], measured: Sequence[Gap]) -> Work[Plan]:
        """Lowers the speeds still to come, as far as the train can follow, until the measured intervals hold too."""
        speeds, limits = np.array(plan.speeds_kmh, dtype=np.intp), list(plan.limits)
        if not measured or Gaps(measured).slacks_s(self.speeds_mps(speeds, now)).min() >= 0:
            return plan
        yield
        slowest = self.motion.slowest_squares(*now)[self.motion.partings]
        floors = np.ceil(np.sqrt(np.maximum(slowest, 0.0)) * KMH_PER_MPS - 0.5).astype(np.intp)
        floors = np.minimum(np.maximum(floors, self.speeds.lowest_kmh), speeds)
        floors[:leading] = speeds[:leading]
        ahead = [row for row in self._gaps.rows if row.leader >= leading and row.follower not in plan.waits_s]
        yield from self._lower(Gaps([*measured, *ahead]), speeds, floors, limits, now)
        return Plan(tuple(speeds.tolist()), tuple(limits), plan.waits_s, plan.time_s)

    def _lower(
        self, gaps: Gaps, speeds: Integers, floors: Integers, limits: list[str], now: tuple[int, float] | None = None
    ) -> Work[None]:
        lowered = True
        while lowered:
            lowered = False
            motion_mps = self.speeds_mps(speeds, now)
            slacks_s = gaps.slacks_s(motion_mps)
            peaks_kmh: list[float] = (self.motion.peaks_mps(motion_mps) * KMH_PER_MPS).tolist()
            short = [gaps.rows[index] for index in np.flatnonzero(slacks_s < 0).tolist()]
            touched: set[int] = set()
            for row in sorted(short, key=lambda row: (row.follower - row.leader, row.follower)):
                between = range(row.leader + 1, row.follower + 1)
                open_ = [index for index in between if speeds[index] > floors[index]]
                if open_ and touched.isdisjoint(between):
                    index = max(open_, key=lambda index: (round(peaks_kmh[index], 1), index))
                    speeds[index] = max(min(speeds[index], math.ceil(peaks_kmh[index] - 1e-6)) - 1, floors[index])
                    limits[index], lowered = self._name(row), True
                    touched.update((index - 1, index, index + 1))
            yield

    def _flatten(self, speeds: Integers, limits: list[str], allowed_s: Floats) -> Work[None]:
        """Each change of speed costs the locomotive several notch changes, so a peak that gains little is left out."""
        time_s = float(times_s(self.speeds_mps(speeds))[-1])
        for index in range(1, len(speeds) - 1):
            peak, lower = int(speeds[index]), int(max(speeds[index - 1], speeds[index + 1]))
            if peak > lower:
                speeds[index] = lower
                motion_mps = self.speeds_mps(speeds)
                flat_s = float(times_s(motion_mps)[-1])
                if flat_s - time_s < PLANNER.worthwhile_s and (self._gaps.slacks_s(motion_mps) >= allowed_s).all():
                    time_s, limits[index] = flat_s, "too short a stretch for a higher speed to pay"
                else:
                    speeds[index] = peak
                yield

    def _keep_reachable(self, speeds: Integers, limits: list[str]) -> None:
        """No cut is given a speed that the train would not come near."""
        peaks_kmh = self.motion.peaks_mps(self.speeds_mps(speeds)) * KMH_PER_MPS
        reached = np.maximum(np.ceil(peaks_kmh - 1e-6).astype(np.intp), self.speeds.lowest_kmh)
        for index in np.flatnonzero(reached < speeds).tolist():
            rising = index > 0 and reached[index - 1] <= reached[index]
            speeds[index] = reached[index]
            limits[index] = "the locomotive's traction" if rising else "braking for the cuts that follow"
        for index in self._set_down:
            speeds[index], limits[index] = self.speeds.lowest_kmh, "set down by the locomotive"

    def _finished(self, speeds_kmh: list[int], limits: list[str]) -> Plan:
        motion_mps = self.speeds_mps(speeds_kmh)
        waits_s: dict[int, float] = {}
        for row, slack_s in zip(self._gaps.rows, self._gaps.slacks_s(motion_mps).tolist(), strict=True):
            if slack_s < 0:
                waited_s = sum(wait_s for index, wait_s in waits_s.items() if row.leader < index <= row.follower)
                if waited_s < -slack_s:
                    waits_s[row.follower] = waits_s.get(row.follower, 0.0) - slack_s - waited_s
        partings_s = times_s(motion_mps)[self.motion.partings]
        time_s = float(partings_s[-1] - partings_s[0]) + sum(waits_s.values())
        return Plan(tuple(speeds_kmh), tuple(limits), waits_s, time_s)

    def _name(self, row: Gap) -> str:
        measured = "measured " if row.leader == ROLLING else ""
        return (
            f"{measured}interval between cuts {row.leader_number} and {self.cuts[row.follower].number} at {row.place}"
        )
