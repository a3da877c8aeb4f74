"""A small station: a stem that forks into two tracks 5.3 m apart, and a third track beside them."""

from dataclasses import replace
from random import Random

from benchmarks.positioning_drive import Drive
from sim.sensors.gnss import CORRECTED
from yard.graph import Graph, Leg
from yard.model import Connection, Element, End, Origin, Section, Span, Switch, Yard

STEM, STRAIGHT, BRANCH, LONE = range(4)
SPACING_M = 5.3
CLEAN = replace(CORRECTED, multipath_m=0.0)


def _station() -> Yard:
    elements = (
        Element(id="stem", points=((-1000, 0), (0, 0))),
        Element(id="straight", points=((0, 0), (2000, 0))),
        Element(id="branch", points=((0, 0), (48, SPACING_M), (2000, SPACING_M))),
        Element(id="=lone", points=((100, -SPACING_M), (2000, -SPACING_M))),
    )
    toe, legs = End(element="stem", side=1), (End(element="straight", side=0), End(element="branch", side=0))
    return Yard(
        name="fork",
        origin=Origin(lat=55.7, lon=37.6),
        elements=elements,
        connections=tuple(Connection(a=toe, b=leg) for leg in legs),
        switches=(Switch(id="1", toe=toe, legs=legs),),
        sections=tuple(Section(id=e.id, spans=(Span(element=e.id, from_m=0, to_m=e.length_m),)) for e in elements),
    )


STATION = Graph(_station())


class Always(Random):
    """Takes the same leg at every switch."""

    def __init__(self, leg: int = 0) -> None:
        super().__init__(leg)
        self.leg = leg

    def choice(self, legs):
        return legs[min(self.leg, len(legs) - 1)]


def standing(element=STRAIGHT, at_m=500.0, direction=1, leg=0, grade=CLEAN, **options) -> Drive:
    return Drive(STATION, Always(leg), Leg(element, direction), at_m, grade, **options)


def settled(element=STRAIGHT, at_m=300.0, **options) -> Drive:
    """Has found its track and its orientation, and has learnt its wheel over 200 m."""
    drive = standing(element, at_m, **options)
    list(drive.wait(5))
    list(drive.move(1, 200, 4))
    return drive


def cruise(drive: Drive, seconds: float):
    return [drive.tick() for _ in range(round(seconds * 10))]


def rolling(speed_mps=3.0, element=STRAIGHT, at_m=300.0, **options) -> Drive:
    drive = settled(element, at_m, **options)
    for tick in drive.move(1, 1400, speed_mps):
        if tick.true_speed_mps >= speed_mps:
            break
    cruise(drive, 3)
    return drive


def sound(ticks) -> bool:
    """The locator's promise, at every tick."""
    return all(t.within_bound and (not t.certain or (t.right_track and t.right_facing)) for t in ticks)
