"""An open-loop drive for the locator: a locomotive shunts at random while the simulated sensors watch it."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from random import Random

from onboard.positioning.locator import Locator
from onboard.positioning.readings import Estimate, SensorSetup, TrackHints
from sim.sensors.gnss import CORRECTED, GnssReceiver, Grade
from sim.sensors.odometer import Odometer
from yard.graph import Graph, Leg
from yard.path import Path

TICK_S = 0.1
HALF_LENGTH_M = 8.5
SETUP = SensorSetup(antenna_ahead_m=3.0, antenna_left_m=0.4)
_CLEARANCE_M = 15.0
_HINT_EVERY_TICKS = 4


@dataclass(frozen=True, slots=True)
class Tick:
    estimate: Estimate
    true_speed_mps: float
    error_m: float | None
    """Along the track, estimate less truth."""
    right_track: bool
    right_facing: bool

    @property
    def within_bound(self) -> bool:
        position = self.estimate.position
        return position is None or self.error_m is None or abs(self.error_m) <= position.bound_m

    @property
    def certain(self) -> bool:
        return self.estimate.position is not None and self.estimate.position.certain


@dataclass
class Drive:
    """The axis of `path` grows toward the locomotive's front end. Faults are set on the sensors between ticks."""

    graph: Graph
    rng: Random
    start: Leg
    at_m: float
    grade: Grade = CORRECTED
    wear: float = 0.03
    with_hints: bool = True
    with_odometer: bool = True
    now_s: float = 0.0
    speed_mps: float = 0.0
    slip_mps: float = 0.0
    """How much faster than the vehicle the rim runs; below zero it slides, down to a locked wheel."""
    locator_cpu_s: float = 0.0
    others: set[int] = field(default_factory=set)
    """Sections that other vehicles occupy."""

    def __post_init__(self) -> None:
        self.path = Path(self.graph, [self.start])
        self.locator = Locator(self.graph, SETUP)
        self.receiver = GnssReceiver(Random(self.rng.random()), self.graph.yard, self.grade)
        self.odometer = Odometer(Random(self.rng.random()), SETUP, self.wear)
        self.switches = [0] * len(self.graph.yard.switches)
        self._rim_m, self._ticks = 0.0, 0
        self._hints: deque[TrackHints] = deque()

    def set_route(self, way: int, length_m: float) -> float:
        """Throws switches at random for a move to the front (+1) or back. Returns how far it can go."""
        path, at_m = (self.path, self.at_m) if way > 0 else (self.path.reversed(), self.path.length_m - self.at_m)
        first, last = path.leg_number_at(at_m - _CLEARANCE_M), path.leg_number_at(at_m + _CLEARANCE_M)
        legs, at_m = list(path.legs[first : last + 1]), at_m - path.starts_m[first]
        while sum(self.graph.lengths_m[leg.element] for leg in legs) < at_m + length_m + _CLEARANCE_M:
            used = {leg.element for leg in legs}
            free = [leg for leg in self.graph.successors(legs[-1]) if leg.element not in used]
            if not free:
                break
            legs.append(self.rng.choice(free))
        path = Path(self.graph, legs)
        for passage in path.switches:
            self.switches[passage.switch] = passage.position
        self.path, self.at_m = (path, at_m) if way > 0 else (path.reversed(), path.length_m - at_m)
        return max(min(length_m, path.length_m - at_m - _CLEARANCE_M), 0.0)

    def wait(self, seconds: float) -> Iterator[Tick]:
        self.speed_mps = 0.0
        for _ in range(round(seconds / TICK_S)):
            yield self.tick()

    def move(self, way: int, length_m: float, top_mps: float, rate_mps2: float = 0.3) -> Iterator[Tick]:
        left_m = self.set_route(way, length_m)
        while left_m > 0.01:
            speed_mps = min(abs(self.speed_mps) + rate_mps2 * TICK_S, top_mps, math.sqrt(2 * rate_mps2 * left_m))
            self.speed_mps = way * speed_mps
            left_m -= speed_mps * TICK_S
            yield self.tick()
        self.speed_mps = 0.0

    def tick(self) -> Tick:
        self._ticks += 1
        now_s = self.now_s = self._ticks * TICK_S
        self.at_m += self.speed_mps * TICK_S
        if self.speed_mps:
            self._rim_m += math.copysign(max(abs(self.speed_mps) + self.slip_mps, 0.0), self.speed_mps) * TICK_S
        reading = self.odometer.read(now_s, self._rim_m)
        x_m, y_m, east, north = self._pose(self.at_m + SETUP.antenna_ahead_m)
        x_m, y_m = x_m - north * SETUP.antenna_left_m, y_m + east * SETUP.antenna_left_m
        fixes = self.receiver.step(now_s, x_m, y_m, east * self.speed_mps, north * self.speed_mps, (east, north))
        if self.with_hints and self._ticks % _HINT_EVERY_TICKS == 0:
            self._hints.append(self._indications())
        began_s = time.process_time()
        if self.with_odometer:
            self.locator.add_odometer(reading)
        for fix in fixes:
            self.locator.add_fix(fix)
        if len(self._hints) > 1:
            self.locator.add_hints(self._hints.popleft())
        estimate = self.locator.estimate(now_s)
        self.locator_cpu_s += time.process_time() - began_s
        return self._judge(estimate)

    def _pose(self, at_m: float) -> tuple[float, float, float, float]:
        leg, offset_m = self.path.place_at(at_m)
        x_m, y_m, east, north = self.graph.pose(leg.element, offset_m)
        return x_m, y_m, east * leg.direction, north * leg.direction

    def _indications(self) -> TrackHints:
        occupied = [False] * len(self.graph.yard.sections)
        low_m, high_m = self.at_m - HALF_LENGTH_M, self.at_m + HALF_LENGTH_M
        for section in (*self.others, *(s.item for s in self.path.sections if s.start_m < high_m and s.end_m > low_m)):
            occupied[section] = True
        return TrackHints(self.now_s, tuple(self.switches), tuple(occupied))

    def _judge(self, estimate: Estimate) -> Tick:
        position = estimate.position
        if position is None:
            return Tick(estimate, self.speed_mps, None, False, True)
        at_m = self.path.distance_of(position.element, position.offset_m)
        if at_m is not None:
            right_facing = position.facing in (None, self.path.direction_on(position.element))
            return Tick(estimate, self.speed_mps, at_m - self.at_m, True, right_facing)
        x_m, y_m, east, north = self._pose(self.at_m)
        its_x_m, its_y_m, _, _ = self.graph.pose(position.element, position.offset_m)
        return Tick(estimate, self.speed_mps, (its_x_m - x_m) * east + (its_y_m - y_m) * north, False, True)


def shunt_with_faults(
    graph: Graph, seed: int, seconds: float, grade: Grade, with_hints: bool
) -> tuple[list[Tick], Drive]:
    """Outages, jumps and skids come at random and may overlap. Only the first 10 s are spared outages and jumps."""
    rng = Random(seed)
    long_enough = [index for index, length_m in enumerate(graph.lengths_m) if length_m > 100]
    named = {graph.element_index[span.element] for track in graph.yard.tracks for span in track.spans}
    element = rng.choice([index for index in long_enough if index in named] or long_enough)
    at_m = rng.uniform(20, graph.lengths_m[element] - 20)
    drive = Drive(graph, rng, Leg(element, rng.choice((1, -1))), at_m, grade, with_hints=with_hints)
    drive.others = {section for section in range(len(graph.yard.sections)) if rng.random() < 0.4}
    outage_s = rng.uniform(10, seconds - 60)
    jumps = [(rng.uniform(10, seconds), rng.uniform(1, 60), 5 * 60 ** rng.random()) for _ in range(2)]
    skids = [(rng.uniform(0, seconds), rng.uniform(2, 8), rng.choice((1, -1)) * rng.uniform(0.3, 3)) for _ in range(4)]

    def work() -> Iterator[Tick]:
        while True:
            yield from drive.wait(rng.uniform(8, 30))
            yield from drive.move(
                rng.choice((1, -1)), rng.uniform(30, 900), rng.uniform(0.8, 7), rng.uniform(0.05, 0.5)
            )

    ticks, jump_m = [], 0.0
    for tick in work():
        ticks.append(tick)
        now_s = drive.now_s
        if now_s >= seconds:
            break
        drive.receiver.lost = outage_s <= now_s < outage_s + 60
        wanted_m = next((size_m for start_s, span_s, size_m in jumps if start_s <= now_s < start_s + span_s), 0.0)
        if wanted_m != jump_m:
            drive.receiver.set_jump(jump_m := wanted_m)
        # A skid builds up and dies away within a second.
        drive.slip_mps = sum(
            size_mps * max(min(now_s - start_s, start_s + span_s - now_s, 1.0), 0.0)
            for start_s, span_s, size_mps in skids
        )
    return ticks, drive
