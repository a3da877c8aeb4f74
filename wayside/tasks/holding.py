"""Where a consist is, what it may run on, and what is kept free for it."""

import math
from dataclasses import dataclass

from link.telegrams.model import Limit, LimitKind, Position
from wayside.tasks.tuning import TUNING
from wayside.track.way import Way

_NOWHERE = Limit(0.0, LimitKind.REAR)


@dataclass(slots=True)
class Holding:
    """Distances run along `way`. The zone runs from `behind` to `ahead`, and the reservation on to `held_m`."""

    address: int
    way: Way
    locomotive_m: float
    """The locomotive's length."""
    centre_m: float
    bound_m: float
    heard_at_s: float
    speed_mps: float = 0.0
    standstill: bool = True
    wagons_m: float = 0.0
    wagons_ahead: bool = True
    behind: Limit = _NOWHERE
    ahead: Limit = _NOWHERE
    held_m: float = 0.0
    """A locomotive may still be running on a longer zone that it had before."""
    cut_at_s: float = -math.inf
    occupied_from_m: float | None = None
    wagons_met: tuple[int, bool] | None = None
    """A section that was entered with wagons standing somewhere in it, and whether they are ahead."""
    has_room: bool = True
    """False while the consist stands in another's reservation. It then gets no zone."""
    sections: tuple[int, ...] = ()
    grounds: object = None
    """What the zone was last worked out from. While that stays the same, so does the zone."""

    @property
    def head_m(self) -> float:
        return self.centre_m + self.locomotive_m / 2 + (self.wagons_m if self.wagons_ahead else 0.0)

    @property
    def rear_m(self) -> float:
        return self.centre_m - self.locomotive_m / 2 - (0.0 if self.wagons_ahead else self.wagons_m)

    @property
    def length_m(self) -> float:
        return self.locomotive_m + self.wagons_m

    @property
    def doubt_m(self) -> float:
        """How far an end may be from its place, against the borders of sections."""
        return self.bound_m + TUNING.length_doubt * self.wagons_m + TUNING.border_doubt_m

    def farthest_head_m(self, now_s: float) -> float:
        """How far the leading end may really be by now."""
        unseen_s = min(now_s - self.heard_at_s, TUNING.in_flight_s) + TUNING.indication_lead_s
        return self.head_m + self.doubt_m + abs(self.speed_mps) * unseen_s

    def body(self) -> list[int]:
        """The sections under the consist."""
        return [stretch.item for stretch in self.way.sections_between(self.rear_m, self.head_m)]

    def own_track_to_m(self) -> float:
        """Up to here the head can go with no route: within its section, and short of any signal."""
        signal_m = next((signal.at_m for signal in self.way.signals if signal.at_m >= self.head_m), math.inf)
        return min(self.way.section_at(self.head_m).end_m, signal_m)

    def hear(self, position: Position, speed_mps: float, standstill: bool, measured_at_s: float) -> bool:
        """False if the position is not on the way."""
        at_m = self.way.path.distance_of(position.element, position.offset_m)
        if at_m is None:
            return False
        along = position.facing * (self.way.path.direction_on(position.element) or 0)
        self.centre_m, self.bound_m, self.heard_at_s = at_m, position.bound_m, measured_at_s
        self.speed_mps = speed_mps * along if along else abs(speed_mps)
        self.standstill = standstill
        return True


@dataclass(slots=True)
class Intent:
    """How far along its way a consist wants to go. It can only make a zone shorter than indications allow."""

    end: Limit
    locked_to_m: float = -math.inf
    """Switches up to here are known to be locked, though no signal may prove it."""
    wagons_sections: frozenset[int] = frozenset()
    """Sections that may be entered though wagons stand in them."""
    wagons_from_m: float = -math.inf
    """No wagon stands nearer than this in them."""
    rolling_from_m: float = math.inf
    """Beyond the crest, cuts and moving switches belong to the humping itself."""
    passed_m: float = -math.inf
    """The consist reached this far before its leading cuts left it, so nothing before here bars it."""
    stopping_m: float = 0.0
    """The consist has been told to stop, and may need this distance. Signals that closed within it are passed."""
