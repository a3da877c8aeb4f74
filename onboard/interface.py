"""What the onboard computer takes in and gives out in one tick. The same inputs always give the same outputs."""

from dataclasses import dataclass
from enum import IntEnum

from link.telegrams.model import HumpAspect, Job, Mode, Order, Phase, StopReason
from onboard.equipment import Actuation, Desk, Feedback
from onboard.events import Event
from onboard.positioning.readings import Estimate, Fix, OdometerReading

UNTOUCHED_DESK = Desk()


class Rung(IntEnum):
    """How far protection has stepped in."""

    NONE = 0
    WARNING = 1
    TRACTION_CUT = 2
    SERVICE_BRAKE = 3
    EMERGENCY_BRAKE = 4


@dataclass(slots=True)
class Inputs:
    now_s: float
    fixes: tuple[Fix, ...] = ()
    odometer: OdometerReading | None = None
    feedback: Feedback | None = None
    """None while the equipment is silent."""
    desk: Desk = UNTOUCHED_DESK
    link_up: bool = False
    order: Order | None = None
    """Only in the tick in which the link accepted it."""
    order_age_s: float = 0.0


@dataclass(slots=True)
class Status:
    """What the cab shows and the trace records. Speeds are unsigned."""

    mode: Mode
    phase: Phase
    job: Job
    job_done: bool
    link_up: bool
    speed_mps: float
    target_mps: float
    """The speed that was set, and 0 when a stop is called for."""
    advised_mps: float
    """What to drive at just now: the target, or less on the way down to a stop or a lower limit."""
    permitted_mps: float
    reverser: int
    """The reverser position that goes the way the zone runs; 0 with no zone, or while the orientation is unknown."""
    to_limit_m: float | None
    """From the leading end to the end of the zone."""
    limit_name: str
    behind_m: float | None
    behind_name: str
    to_stop_m: float | None
    """From the leading end to where it is to stop."""
    range_m: float | None
    """To the wagons ahead, while closing on them."""
    aspect: HumpAspect
    wagons: int
    mass_t: float
    """As declared, with the locomotive."""
    rung: Rung
    stop_reason: StopReason
    may_restart: bool
    """Latched, at a standstill, and the cause has gone."""
    pull_up: bool
    wagons_in_sight: bool
    estimate: Estimate
    test_coupling: bool = False
    """The couplers have met: draw back a little, with `reverser`."""
    occupied_in_m: float | None = None
    """From the leading end to where wagons may stand."""
    controller_open: bool = False
    """It has to come to zero before it gives power."""


@dataclass(slots=True)
class Outputs:
    actuation: Actuation
    events: tuple[Event, ...]
    status: Status
