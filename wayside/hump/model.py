"""What goes into the hump controller and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from types import MappingProxyType
from typing import NamedTuple

from link.telegrams.model import SpeedStep
from wayside.equipment import UncouplerDisplay
from yard.model import Aspect


class HumpRefusal(Exception):
    """A train or a command is refused. The message gives the reason."""


class Tempo(StrEnum):
    LIMIT = "limit"
    NORMAL = "normal"
    SLOW = "slow"


class RoutingMode(StrEnum):
    PROGRAMME = "programme"
    """Tracks come from the sorting list."""
    TYPED = "typed"
    """The hump master types the tracks of several cuts ahead."""
    CUT_BY_CUT = "cut-by-cut"
    """The hump master gives the track of each cut as it comes up."""
    HAND = "hand"
    """The hump master throws the switches."""


class PushLack(StrEnum):
    """Why a push route is not proved."""

    INDICATIONS = "indications"
    CONSENT = "consent"
    LOCOMOTIVE = "locomotive"
    ROUTE = "route"


class Pusher(NamedTuple):
    """The locomotive that is coupled to the loaded train."""

    before_crest_m: float
    """From its coupler on the wagons' side to the crest."""
    speed_mps: float
    """Toward the crest."""
    route_set: bool
    """Its push route is set up to the crest, and the hump master's consent holds."""
    age_s: float = 0.0
    """How long ago the position was measured."""
    lack: PushLack = PushLack.ROUTE
    """It counts only while the route is not set."""


@dataclass(frozen=True, slots=True)
class SetDown:
    """The leading cut may not roll free: the locomotive is to take it to its track and draw the rest back."""

    cut: int
    track: int
    wagons: int
    reason: str


@dataclass(frozen=True, slots=True)
class HumpEvent:
    code: str
    text: str
    alarm: bool = False
    cut: int | None = None


class HumpOutput(NamedTuple):
    """Replaced when anything in it changes, and so are its members."""

    aspect: Aspect = Aspect.STOP
    set_speed_mps: float = 0.0
    """The push speed at first, then the humping speed. Zero at a closed signal."""
    steps: tuple[SpeedStep, ...] = ()
    """At most four. A speed of zero is a planned stop."""
    humping: bool = False
    """The train has reached the uncoupling zone, so the push has turned into humping."""
    switches: Mapping[int, int] = MappingProxyType({})
    """Only those that are being thrown."""
    retarder_steps: tuple[int, ...] = ()
    uncoupler: UncouplerDisplay = UncouplerDisplay()
    announcements: int = 0
    wagons_gone: int = 0
    leading_track: int | None = None
    set_down: SetDown | None = None
    finished: bool = False
    """The last cut has left the train. Cuts may still be rolling."""
