"""A test stand: the real computer with no physics behind it. A test says what the locator and the equipment show."""

import math
from dataclasses import replace
from functools import cache

from link.telegrams.model import Consist, Job, Limit, LimitKind, Mode, Order, StopReason, Zone
from onboard.computer import OnboardComputer
from onboard.equipment import Actuation, Desk, Feedback
from onboard.interface import Inputs
from onboard.positioning.readings import Estimate, Position
from onboard.protection.findings import NO_FINDINGS
from onboard.settings import OnboardSettings
from onboard.situation.forces import brake_step
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.model import Aspect, AspectSpeeds, Element, Grade, Hump, Origin, Place, Signal, Yard
from yard.units import kmh, mps

TEM2 = load_locomotive_type("tem2")
FEEBLE = TEM2.model_copy(update={"shoe_force_tf_per_axle": 1.0})
"""Running light, its brake holds it on 11 ‰ and no more."""
IDLER = TEM2.model_copy(update={"starting_effort_kn": tuple(notch / 1e6 for notch in range(1, 9))})
"""It has no power, so the speed that protection expects is the speed shown."""
HALF_M = TEM2.length_m / 2
CREST_M = 1500.0
BOUND_M = 0.5
CHECK = 7


@cache
def line(grades=((0, 0),), curves=(), limits=(), hump=False) -> Graph:
    """A straight track of 2 km, and one beside it."""
    profile = tuple(Grade(from_m=from_m, rise_permille=rise) for from_m, rise in grades)
    scale = (AspectSpeeds(aspect=Aspect.GREEN, speed_kmh=5, lowest_kmh=3, highest_kmh=7),)
    crest = Place(element="line", offset_m=CREST_M)
    return Graph(
        Yard(
            name="line",
            origin=Origin(lat=55, lon=37),
            speed_limit_kmh=80,
            elements=(
                Element(id="line", points=((0, 0), (2000, 0)), grades=profile, curves=curves),
                Element(id="beside", points=((0, 5), (2000, 5))),
            ),
            signals=(Signal(id="M1", place=crest),),
            limits=limits,
            hump=Hump(crest=crest, signal="M1", measuring_section="none", scale=scale) if hump else None,
        )
    )


def hump_line() -> Graph:
    return line(((0, 0), (CREST_M - 60, 10), (CREST_M, -40), (CREST_M + 60, 0)), hump=True)


def wagons(count, mass_t=80.0, ahead=True, air_brakes=False) -> Consist:
    return Consist(1, count, count, count * mass_t, count * 14.0, ahead, air_brakes)


def zone(ahead_m, behind_m=0.0, kind=LimitKind.BUFFER, occupied_from_m=None, direction=1) -> Zone:
    return Zone(0, direction, (), Limit(behind_m, LimitKind.REAR), Limit(ahead_m, kind), occupied_from_m)


class Stand:
    """The equipment obeys at once, except for what `shown` overrides."""

    def __init__(
        self,
        mode=Mode.DRIVERLESS,
        graph=None,
        at_m=500.0,
        facing=1,
        boot_id=1,
        locomotive=TEM2,
        findings=NO_FINDINGS,
        **order,
    ):
        self.computer = OnboardComputer(
            graph or line(), CHECK, locomotive, OnboardSettings(start_mode=mode), boot_id, findings
        )
        self.computer.observer.locator = self
        self.supervisor, self.actuation = self.computer.supervisor, Actuation()
        # Tests take long steps to save time.
        self.held_up_guard = self.supervisor.guards.pop("held up")
        # With no physics, the brake has no effect to be tried by.
        self.supervisor.proof.untested_mps, self.supervisor.witness.trial.update = math.inf, lambda *_: None
        self.now_s, self.at_m, self.distance_m, self.speed_kmh = 0.0, at_m, 0.0, 0.0
        self.facing, self.element, self.bound_m, self.certain = facing, 0, BOUND_M, True
        self.order = Order(CHECK, Job.RUN, 1, zone(1900), limit_mps=mps(60), set_speed_mps=mps(10))
        self.change(**order)
        self.desk, self.link_up, self.ordered, self.wired = Desk(), True, True, True
        self.shown, self.located, self.events = {}, {}, []
        consist = self.order.consist
        if consist and self.order.job is not Job.COUPLE:
            self.shown["range_front_m" if consist.ahead == (facing != -1) else "range_rear_m"] = 0.0
        self._way = facing or 1

    def estimate(self, now_s):
        known = self.element is not None
        position = Position(self.element, self.at_m, self.bound_m, self.certain, self.facing) if known else None
        found = Estimate(now_s, position, mps(self.speed_kmh) * self._way, 0.05, self.distance_m, self.speed_kmh == 0)
        return replace(found, **self.located) if self.located else found

    def trust_odometer_again(self):
        self.located.pop("odometer_dead", None)

    def change(self, **fields):
        self.order = replace(self.order, **fields)
        return self

    def tick(self, step_s=0.1, **buttons):
        self.now_s += step_s
        self.at_m += mps(self.speed_kmh) * step_s
        self.distance_m += mps(self.speed_kmh) * step_s * self._way
        commanded = self.actuation
        pressure_mpa = TEM2.step_pressure_mpa(brake_step(commanded))
        feedback = Feedback(commanded.reverser, commanded.notch, 0.0, pressure_mpa, False, None, None)
        feedback = replace(feedback, **self.shown) if self.shown else feedback
        desk = replace(self.desk, **buttons) if buttons else self.desk
        order = self.order if self.link_up and self.ordered else None
        outputs = self.computer.tick(
            Inputs(self.now_s, (), None, feedback if self.wired else None, desk, self.link_up, order)
        )
        self.status, self.actuation = outputs.status, outputs.actuation
        self.events += outputs.events
        return self

    def run(self, seconds, step_s=0.5):
        for _ in range(round(seconds / step_s)):
            self.tick(step_s)
        return self

    def release(self):
        self.change(release=self.computer.report().latch_id)
        return self.tick()

    def start(self, speed_kmh=0.0):
        """The driver takes the handles to where `desk` has them only once it is released."""
        desk, self.desk = self.desk, Desk(brake=4) if self.computer.mode is Mode.MANUAL else self.desk
        self.run(3 + (self.order.consist.wagons // 20 if self.order.consist else 0), step_s=1).release()
        self.desk = desk
        assert self.reason is StopReason.NONE, self.events
        self.events.clear()
        self.speed_kmh = speed_kmh
        return self.tick()

    def put(self, at_m, speed_kmh):
        self.at_m, self.speed_kmh = at_m - mps(speed_kmh) * 0.1, speed_kmh
        return self.tick()

    @property
    def scene(self):
        return self.computer.scene

    @property
    def authority(self):
        return self.supervisor.lookout.update(self.scene, manual=self.status.mode is Mode.MANUAL)

    @property
    def reason(self):
        return self.status.stop_reason

    @property
    def codes(self):
        return [event.code for event in self.events]

    @property
    def permitted_kmh(self):
        return kmh(self.status.permitted_mps)

    @property
    def limit_kmh(self):
        return kmh(min(self.authority.ceiling_mps, self.authority.stopping_mps))


def by_hand(speed_kmh=5, notch=1, **more):
    stand = Stand(Mode.MANUAL, **more)
    stand.desk = Desk(stand.facing or 1, notch)
    return stand.start(speed_kmh)
