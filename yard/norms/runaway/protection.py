"""Whether a protective device is needed, which one, and whether it may stand where it is planned."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from typing import Annotated

from yard.norms.inputs import ImpossibleValue, Inputs, Quantity
from yard.norms.runaway.speeds import Reach, Runaway
from yard.units import kmh

GUARDING_PERMILLE = 1.5
GUARDING_HEIGHT_M = 0.3
STEEPEST_STANDING_PERMILLE = 2.5
SHORTEST_DEAD_END_M = 50.0
DERAILING_SHOE_KMH = 10.0
# Table 1 of the requirements, by turnout: the highest entry speed on R65 and on R50 rails.
TURNOUT_KMH = {"1/9": (85, 70), "1/11": (85, 70), "1/6": (70, 70), "1/6-hump": (55, 55), "slip": (65, 60)}
RAILS = ("R65", "R50")

TRAP_SWITCH = "trap switch with a safety dead end"
DERAILING_SHOE = "derailing shoe"
DERAILING_SWITCH = "derailing switch"
DERAILING_BLADE = "derailing blade"


@dataclass(frozen=True, slots=True)
class Decision:
    needed: bool
    clause: str
    reason: str
    by_calculation: bool = False


@dataclass(frozen=True, kw_only=True)
class Site(Inputs):
    """Where the device is to stand. None for what has not been measured."""

    dead_end_m: Annotated[float | None, Quantity("the room for a safety dead end", "m", 0, 10_000)] = None
    to_crossing_m: Annotated[float | None, Quantity("the way on to a crossing or bridge", "m", 0, 1e6)] = None
    track_spacing_m: Annotated[float | None, Quantity("the spacing to the next track", "m", 0, 1e6)] = None
    to_structure_m: Annotated[float | None, Quantity("the distance to a structure or cable", "m", 0, 1e6)] = None
    shoulder_m: Annotated[float | None, Quantity("the shoulder of an embankment", "m", 0, 1e6)] = None
    turnout: str = "1/9"
    rail: str = "R50"
    in_curve: bool = False
    hand_worked: bool = False
    interlocked: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value, known in (("turnout", self.turnout, TURNOUT_KMH), ("rail", self.rail, RAILS)):
            if value not in known:
                raise ImpossibleValue(name, f"give one of {', '.join(known)}")


@dataclass(frozen=True, slots=True)
class SiteCheck:
    clause: str
    demand: str
    passed: bool | None
    """None where the distance was not given."""


def decide(reaches: Sequence[Reach], runaway: Runaway) -> Decision:
    if by_rule := decide_by_rule(reaches):
        return by_rule
    reached = runaway.end_speed_mps > 0
    reason = "the wagons reach the fouling point" if reached else "the wagons stop before the fouling point"
    return Decision(reached, "5.2.1", reason, by_calculation=True)


def decide_by_rule(reaches: Sequence[Reach]) -> Decision | None:
    """Clauses 5.1.5 and 5.1.6. Where both would apply, the one that demands a device wins."""
    standing = [index for index, reach in enumerate(reaches) if reach.standing]
    if not standing:
        return None
    steepest = max(reaches[index].fall_permille for index in standing)
    onward = reaches[standing[-1] + 1 :]
    climb = takewhile(lambda reach: reach.fall_permille <= -GUARDING_PERMILLE, onward)
    height_m = round(sum(-reach.fall_permille * reach.length_m / 1000 for reach in climb), 9)
    if steepest > STEEPEST_STANDING_PERMILLE:
        return Decision(True, "5.1.6", f"wagons stand on a fall of more than {STEEPEST_STANDING_PERMILLE:g} ‰")
    if steepest <= -GUARDING_PERMILLE:
        return Decision(
            False, "5.1.5", f"the standing zone falls away from the station at {GUARDING_PERMILLE:g} ‰ or more"
        )
    if 0 < height_m < GUARDING_HEIGHT_M:
        reason = f"the rise next to the standing zone is {height_m:.3g} m high, less than {GUARDING_HEIGHT_M:g} m"
        return Decision(True, "5.1.6", reason)
    if height_m and steepest < GUARDING_PERMILLE:
        return Decision(False, "5.1.5", f"a rise {height_m:.3g} m high adjoins a nearly level standing zone")
    beyond_adjoining = dropwhile(lambda reach: reach.fall_permille == onward[0].fall_permille, onward)
    if not height_m and steepest > 0 and any(reach.fall_permille >= 0 for reach in beyond_adjoining):
        return Decision(True, "5.1.6", "the standing zone falls toward the station, and level or falling track follows")
    return None


def choose_device(entry_mps: float, site: Site) -> str:
    """A dead end saves the wagons, so it comes first. Of the derailers, the simplest that the speed allows."""
    turnout_holds = kmh(entry_mps) <= TURNOUT_KMH[site.turnout][RAILS.index(site.rail)]
    if turnout_holds and (site.dead_end_m is None or site.dead_end_m >= SHORTEST_DEAD_END_M):
        return TRAP_SWITCH
    return choose_derailer(entry_mps, site)


def choose_derailer(entry_mps: float, site: Site) -> str:
    if kmh(entry_mps) <= DERAILING_SHOE_KMH:
        return DERAILING_SHOE
    return DERAILING_SWITCH if kmh(entry_mps) <= TURNOUT_KMH[site.turnout][RAILS.index(site.rail)] else DERAILING_BLADE


def check_site(device: str, site: Site) -> list[SiteCheck]:
    checks = [SiteCheck("5.2.3", "not hand-worked on interlocked track", not (site.hand_worked and site.interlocked))]
    if device == TRAP_SWITCH:
        demand = f"a dead end of at least {SHORTEST_DEAD_END_M:g} m"
        return [*checks, SiteCheck("4.1", demand, _at_least(site.dead_end_m, SHORTEST_DEAD_END_M))]
    if device != DERAILING_SHOE:
        checks.append(SiteCheck("5.1.4", "on straight track, or else by a special design", not site.in_curve))
    for measured_m, least_m, what in (
        (site.to_crossing_m, 20.0, "on to any crossing, walkway or bridge"),
        (site.track_spacing_m, 5.0, "to the next track on the derailing side"),
        (site.to_structure_m, 6.0, "to any structure or cable on the derailing side"),
        (site.shoulder_m, 1.5, "of shoulder, if on an embankment"),
    ):
        checks.append(SiteCheck("5.2.2", f"at least {least_m:g} m {what}", _at_least(measured_m, least_m)))
    return checks


def _at_least(measured_m: float | None, least_m: float) -> bool | None:
    return None if measured_m is None else measured_m >= least_m
