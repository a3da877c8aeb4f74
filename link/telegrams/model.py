"""The two telegrams. Each carries the whole current state, so a lost one needs no repeating.

Elements, switches, signals and sections go by their index in the yard file, which both ends hold.
"""

from dataclasses import dataclass
from enum import IntEnum


class Mode(IntEnum):
    MANUAL = 0
    AUTOMATIC = 1
    DRIVERLESS = 2


class Job(IntEnum):
    """What the locomotive is to do in its zone. Every movement goes the way the zone runs."""

    STAND = 0
    RUN = 1
    """Go to the stop mark or the end of the zone, light or with wagons at either end, and stop."""
    COUPLE = 2
    """Close on the wagons that stand ahead in the zone, couple, and test the coupling."""
    PUSH = 3
    HUMP = 4
    UNCOUPLE = 5
    """At a standstill: open the locomotive's own coupler toward its wagons."""


class Phase(IntEnum):
    IDLE = 0
    APPROACH = 1
    COUPLE = 2
    PUSH = 3
    HUMP = 4
    RETURN = 5


class HumpAspect(IntEnum):
    NONE = 0
    STOP = 1
    WHITE = 2
    YELLOW = 3
    YELLOW_GREEN = 4
    GREEN = 5
    BACK = 6


class LimitKind(IntEnum):
    """What ends a zone. `Limit.item` is the index of a signal, switch or section, or a locomotive's address."""

    SIGNAL = 0
    BUFFER = 1
    SWITCH = 2
    SECTION = 3
    LOCOMOTIVE = 4
    WAGONS = 5
    REAR = 6


class StopReason(IntEnum):
    """Why a locomotive is latched at a stop. Numbers are on the wire: add at the end, with a stand-in in the codec."""

    NONE = 0
    LINK_BREAK = 1
    OFFICER = 2
    SELF_TEST = 3
    POSITION_LOST = 4
    OFF_ROUTE = 5
    OVERSPEED = 6
    OVERRUN = 7
    ROLLING_AWAY = 8
    WRONG_WAY = 9
    TRAIN_PARTED = 10
    CONSIST_TOO_LONG = 11
    CONSIST_TOO_HEAVY = 12
    STUCK_NOTCH = 13
    WEAK_BRAKE = 14
    ODOMETER = 15
    EQUIPMENT = 16
    YARD_MISMATCH = 17
    COUPLING_FAILED = 18
    RESTARTED = 19
    ZONE_CUT = 20
    UNASKED_BRAKE = 21
    RUNAWAY = 22


@dataclass(frozen=True, slots=True)
class Limit:
    at_m: float
    kind: LimitKind
    item: int = 0


@dataclass(frozen=True, slots=True)
class Zone:
    """The track that the whole consist may be on, as a path: distances run from the start of its first element.

    The path starts with `element`, run in `direction`. Wherever `Graph.successors` offers several ways on, the next
    of `turns` picks one. It ends with the element that holds `ahead`.
    """

    element: int
    direction: int
    turns: tuple[int, ...]
    behind: Limit
    ahead: Limit
    occupied_from_m: float | None = None
    """From here on, wagons may stand in the zone."""


@dataclass(frozen=True, slots=True)
class Restriction:
    """A duty officer's limit on a stretch of the zone."""

    start_m: float
    end_m: float
    speed_mps: float


@dataclass(frozen=True, slots=True)
class SpeedStep:
    """Holds once the locomotive's coupler on the wagons' side is this near the crest.

    A lower speed is to be reached by then; a higher one may be taken up from then.
    """

    before_crest_m: float
    speed_mps: float


@dataclass(frozen=True, slots=True)
class ListedWagon:
    mass_t: float
    length_m: float
    ends_cut: bool


@dataclass(frozen=True, slots=True)
class ListPage:
    """A few wagons of the declared train, counted from the end that goes over the crest first."""

    first: int
    wagons: tuple[ListedWagon, ...]


@dataclass(frozen=True, slots=True)
class Consist:
    """The declared wagons that are, or with Job.COUPLE are about to be, on the locomotive: the list's last `wagons`."""

    list_id: int
    listed: int
    wagons: int
    mass_t: float
    length_m: float
    ahead: bool
    """They stand on the side of the locomotive that the zone runs toward."""
    air_brakes: bool = False


@dataclass(frozen=True, slots=True)
class Hints:
    """Indications near the locomotive, for its locator."""

    switches: tuple[tuple[int, int], ...] = ()
    clear_sections: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Order:
    """Wayside to locomotive: the route task."""

    yard_check: int
    """16 bits of the yard file's digest."""
    job: Job = Job.STAND
    job_id: int = 0
    """Changes with each new job, modulo 256."""
    zone: Zone | None = None
    stop_mark_m: float | None = None
    """Where in the zone the leading end is to stop, if short of its end."""
    limit_mps: float = 0.0
    """The ceiling for this movement; the yard file's limits hold as well."""
    restrictions: tuple[Restriction, ...] = ()
    set_speed_mps: float = 0.0
    """Zero calls for a stop that is not latched, as at a red hump signal."""
    steps: tuple[SpeedStep, ...] = ()
    aspect: HumpAspect = HumpAspect.NONE
    consist: Consist | None = None
    page: ListPage | None = None
    hints: Hints | None = None
    mode: Mode | None = None
    """The mode that a duty officer asks for, until a report shows it."""
    stop: bool = False
    """A duty officer's stop; the locomotive latches it."""
    release: int | None = None
    """A duty officer's restart. It ends only the latch with this `latch_id`, so a stale one does nothing."""


@dataclass(frozen=True, slots=True)
class Position:
    """Of the locomotive's centre. `facing` is the direction of its front on the element, or 0 while unknown."""

    element: int
    offset_m: float
    bound_m: float
    certain: bool
    facing: int


@dataclass(frozen=True, slots=True)
class Report:
    """Locomotive to wayside."""

    yard_check: int
    mode: Mode
    phase: Phase
    position: Position | None
    speed_mps: float
    """Positive toward the locomotive's front."""
    standstill: bool
    set_speed_mps: float
    permitted_mps: float
    job_id: int
    job_done: bool
    """The job with `job_id` is finished, and the locomotive stands."""
    wagons_side: int = 0
    """Where wagons are coupled: +1 at the front, -1 at the rear, 0 nowhere."""
    list_id: int = 0
    wagons_known: int = 0
    """How many wagons of that list, from its first on, have arrived in pages."""
    stop_reason: StopReason = StopReason.NONE
    latch_id: int = 0
    """Differs for every latched stop, also across restarts."""
    notch: int = 0
    brake: int = 0
    warnings: int = 0
    """Bits of early warnings from the locomotive's devices."""
