"""The onboard computer on a simulated locomotive, with route tasks that a test writes by hand."""

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from link.telegrams.model import (
    Consist,
    Hints,
    Job,
    Limit,
    LimitKind,
    ListedWagon,
    ListPage,
    Mode,
    Order,
    StopReason,
    Zone,
)
from onboard.computer import OnboardComputer
from onboard.equipment import Desk
from onboard.events import Code
from onboard.interface import Inputs, Rung
from onboard.protection.findings import Findings
from onboard.settings import OnboardSettings
from onboard.situation.forces import brake_step
from sim.people.drivers import make_driver
from sim.world.faults import parse_fault
from sim.world.world import World
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.path import Path
from yard.trains.random_train import random_train
from yard.units import kmh, mps

YARD_CHECK = 7
CYCLE_TICKS = 4


@cache
def graph() -> Graph:
    return Graph(built_in_yard())


@cache
def way_over_the_hump() -> Path:
    """From receiving track R3 to bowl track 3."""
    start, goal = graph().leg_of(graph().tracks["R3"].spans[0]), graph().leg_of(graph().bowl_tracks[3].spans[0])
    return Path(graph(), graph().shortest_way(start, goal.__eq__))


def crest_m() -> float:
    return way_over_the_hump().distance_of_place(graph().yard.hump.crest)


def zone_on(path: Path, behind_m: float, ahead_m: float, kind=LimitKind.SIGNAL, occupied_from_m=None) -> Zone:
    ways = [(path.graph.successors(leg), successor) for leg, successor in pairwise(path.legs)]
    turns = tuple(options.index(taken) for options, taken in ways if len(options) > 1)
    return Zone(*path.legs[0], turns, Limit(behind_m, LimitKind.REAR), Limit(ahead_m, kind), occupied_from_m)


class Row(NamedTuple):
    t_s: float
    speed_kmh: float
    """True, and signed along the way over the hump."""
    target_kmh: float
    permitted_kmh: float
    notch: int
    brake: int
    head_m: float
    """Of the end nearer to the bowl."""
    wagons: int
    rung: Rung


class Rig:
    """The train's head stands at `head_m` on the way over the hump, and the locomotive `gap_m` behind its tail."""

    def __init__(
        self,
        wagons=0,
        *,
        head_m=600.0,
        gap_m=0.0,
        loco="tem2",
        seed=1,
        mode=Mode.DRIVERLESS,
        driver=None,
        facing=1,
        mass_error=0.0,
        empty_share=0.3,
        unlisted=0,
        brake_tested=True,
    ):
        self.world = world = World(graph(), seed)
        self.path = path = way_over_the_hump()
        for passage in path.switches:
            world.field.switches.lay(passage.switch, passage.position)
        self.type = load_locomotive_type(loco)
        self.listed, self._pins, self.gone, tail_m = (), [], 0, head_m
        if wagons:
            train = random_train(random.Random(seed), wagons, [3], empty_share=empty_share)
            self.vehicles = world.add_train(train, "R3", path, head_m, mass_error, unlisted).vehicles
            self.listed = tuple(
                ListedWagon(wagon.mass_t, wagon.length_m, number == len(cut.wagons))
                for cut in train.cuts
                for number, wagon in enumerate(cut.wagons, start=1)
            )
            self._pins = list(accumulate(len(cut.wagons) for cut in train.cuts))
            tail_m -= float(world.mechanics.vehicles["length_m"][self.vehicles].sum())
        self.tail_m = tail_m
        world.add_locomotive(1, self.type, path, tail_m - gap_m, facing)
        self.locomotive = world.locomotives[1]
        if wagons and not gap_m:
            world.mechanics.vehicles["speed_mps"][self.locomotive.vehicle] = 0.2
            for _ in range(5):
                world.step({}, None)
            self.take_shoes_off()
        self.mode, self.boots, self._brake_tested = mode, 0, brake_tested
        self.boot()
        self.driver = driver and make_driver(driver, self.type, random.Random(seed))
        hints = Hints(tuple((passage.switch, passage.position) for passage in path.switches))
        self.order = Order(YARD_CHECK, limit_mps=mps(25), hints=hints)
        self.desk, self.link_up, self.wired = Desk(), True, True
        self.rows, self.events, self.status = [], [], None

    def boot(self):
        self.boots += 1
        settings = OnboardSettings(self.locomotive.sensor_setup, self.mode)
        findings = self.computer.supervisor.findings if self.boots > 1 else Findings()
        self.computer = OnboardComputer(graph(), YARD_CHECK, self.type, settings, self.boots, findings)
        if self._brake_tested:  # Most tests have no time for the running test.
            self.computer.supervisor.proof.untested_mps = math.inf

    def take_shoes_off(self):
        self.world.mechanics.vehicles["hold_n"][self.vehicles] = 0.0

    def fault(self, kind, options="", seconds=None):
        spec = f"{kind}@{self.world.now_s}" + (f"+{seconds}" if seconds else "") + (f":{options}" if options else "")
        self.world.faults.add(parse_fault(spec, graph()))

    def consist(self, ahead=True, air_brakes=False):
        left = self.listed[self.gone :]
        mass_t, length_m = sum(wagon.mass_t for wagon in left), sum(wagon.length_m for wagon in left)
        return Consist(1, len(self.listed), len(left), mass_t, length_m, ahead, air_brakes) if self.listed else None

    def give(self, job, ahead_m, speed_kmh, *, kind=LimitKind.SIGNAL, occupied_from_m=None, back=False, **fields):
        """With `back`, the zone runs away from the hump and ends at `ahead_m` of the way over it."""
        path, behind_m = self.path, 0.0
        if back:
            path, ahead_m = path.reversed(), path.length_m - ahead_m
        self.order = replace(
            self.order,
            job=job,
            job_id=self.order.job_id + 1,
            zone=zone_on(path, behind_m, ahead_m, kind, occupied_from_m),
            set_speed_mps=mps(speed_kmh),
            **{"consist": self.consist(not back), "page": ListPage(0, self.listed) if self.listed else None, **fields},
        )
        return self

    def change(self, **fields):
        self.order = replace(self.order, **fields)

    def start(self):
        """Waits for the self-test or the standstill, and restarts as a duty officer would."""
        self.run(200, until=lambda: self.status.may_restart)
        self.change(release=self.computer.report().latch_id)
        self.run(2, until=lambda: self.status.stop_reason is StopReason.NONE)
        assert self.status.stop_reason is StopReason.NONE, self.story()
        return self

    def press(self, **buttons):
        handles, self.desk = self.desk, replace(self.desk, **buttons)
        self.run(0.1)
        self.desk = handles

    def run(self, seconds, until: Callable[[], object] = lambda: False):
        for _ in range(round(seconds * 10)):
            self._tick()
            if until():
                break
        return self

    def finish(self, seconds=1500):
        self.run(1)
        return self.run(seconds, until=lambda: self.status.job_done or self.status.stop_reason)

    def _tick(self):
        world, locomotive = self.world, self.locomotive
        if self.order.job is Job.HUMP and world.ticks % CYCLE_TICKS == 0:
            self._uncouple()
        feedback, odometer, fixes = locomotive.sense(world.now_s)
        if self.driver and self.status:
            self.desk = self.driver.act(world.now_s, self.status, bool(world.faults.active))
        order = self.order if self.link_up and world.ticks % CYCLE_TICKS == 0 else None
        inputs = Inputs(world.now_s, fixes, odometer, feedback if self.wired else None, self.desk, self.link_up, order)
        outputs = self.computer.tick(inputs)
        self.status, self.actuation = status, actuation = outputs.status, outputs.actuation
        self.events += [(world.now_s, event) for event in outputs.events]
        truth = locomotive.survey
        way = truth.direction * (self.path.direction_on(truth.element) or 1)
        self.centre_m = self.path.distance_of(truth.element, truth.offset_m) or 0.0
        head_m = self.centre_m + (truth.rake_ahead_m if way > 0 else truth.rake_behind_m)
        speeds = kmh(truth.speed_mps * way), kmh(status.target_mps), kmh(status.permitted_mps)
        self.rows.append(
            Row(world.now_s, *speeds, actuation.notch, brake_step(actuation), head_m, status.wagons, status.rung)
        )
        world.step({1: actuation}, None)

    def _uncouple(self):
        """Pulls each pin near the crest, and takes the cuts that have parted out of the world."""
        mechanics = self.world.mechanics
        if not self._pins or not self.rows:
            return
        end = self._pins[0]
        if not mechanics.is_powered(self.vehicles[end - 1]):
            mechanics.remove_rake(self.vehicles[end - 1])
            self.gone = self._pins.pop(0)
            self.change(consist=self.consist())
        elif self.rows[-1].head_m > crest_m() - 10:
            for end in self._pins[:2]:
                behind = self.vehicles[end] if end < len(self.vehicles) else self.locomotive.vehicle
                mechanics.vehicles["pin_open"][behind] = 1

    @property
    def codes(self) -> list[Code]:
        return [event.code for _, event in self.events]

    @property
    def evidence(self):
        return self.computer.supervisor.witness.evidence

    @property
    def last(self) -> Row:
        return self.rows[-1]

    def story(self) -> str:
        return "\n".join(f"{at_s:.1f} {event.text}" for at_s, event in self.events)

    def overspeeds(self) -> list[Row]:
        return [row for row in self.rows if abs(row.speed_kmh) > max(row.permitted_kmh, 0.1)]


def steady_errors_kmh(rows: Iterable[Row]) -> list[float]:
    errors, target_kmh, steady = [], 0.0, False
    for row in rows:
        steady &= row.target_kmh == target_kmh
        target_kmh, error_kmh = row.target_kmh, abs(abs(row.speed_kmh) - row.target_kmh)
        steady |= target_kmh > 0 and error_kmh <= 0.25
        if steady:
            errors.append(error_kmh)
    return errors


def changes_a_minute(rows: list[Row]) -> float:
    changes = sum((a.notch != b.notch) + (a.brake != b.brake) for a, b in pairwise(rows))
    return changes / (rows[-1].t_s - rows[0].t_s) * 60
