"""What the wayside server is set up with, and what it gives out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from pydantic import Field

from link.telegrams.model import Report
from wayside.equipment import Controls
from yard.locomotives.model import LocomotiveType
from yard.model import Frozen
from yard.rules import DEFAULT_HEAD_GAP_M

Params = Mapping[str, str | int | float]


class WaysideSettings(Frozen):
    own_interlocking: bool = True
    """False where the station's interlocking sets the routes: the server then only reads its indications."""
    following_push: bool = False
    """Let the next train follow onto the same push track. The locomotive ahead leaves by another track."""
    stale_after_s: float = Field(default=1.0, ge=0.2, le=10)
    head_gap_m: float = Field(default=DEFAULT_HEAD_GAP_M, ge=0, le=2000)
    """The farthest that an arrived train's head stands from the hump-side end of its track."""
    cancel_s: float = Field(default=6.0, ge=0, le=600)
    cancel_approached_s: float = Field(default=60.0, ge=0, le=600)
    artificial_release_s: float = Field(default=180.0, ge=0, le=600)


@dataclass(frozen=True, slots=True)
class Locomotive:
    name: str
    type: LocomotiveType


class Heard(NamedTuple):
    """A report that the link has just accepted, and how old it may be."""

    report: Report
    age_s: float


@dataclass(frozen=True, slots=True)
class Event:
    """`code` and `params` let a page say it in any language; `text` is the English."""

    at_s: float
    code: str
    params: Params
    text: str
    alarm: bool = False


class RequestKind(StrEnum):
    UNSECURE = "unsecure"
    """Remove the shoes from under a coupled train."""
    CONNECT_AIR = "connect-air"
    BLEED_AIR = "bleed-air"
    DETACH = "detach"
    """Secure and uncouple `wagons` at the end far from the locomotive."""
    PLACE_BARRIER = "place-barrier"
    CLEAR_TRACK = "clear-track"
    """Draw the wagons out of a full bowl track."""


@dataclass(frozen=True, slots=True)
class Request:
    """Work for ground staff. `track` is a track's id, and `bowl_track` its number if it has one."""

    id: int
    kind: RequestKind
    locomotive: int | None = None
    track: str | None = None
    bowl_track: int | None = None
    wagons: int = 0
    advice: str = ""
    """For a barrier group: what to place, or where to split the cut instead."""


class Outputs(NamedTuple):
    controls: Controls
    """The same object for as long as nothing in it changes."""
    events: Sequence[Event]
    urgent: Collection[int] = ()
    """The locomotives whose orders have just become more restrictive, and should go out at once."""
