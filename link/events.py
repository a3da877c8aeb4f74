"""What an endpoint or a hub tells its caller, and the reasons that it gives."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import StrEnum


class BreakReason(StrEnum):
    MISSING_CYCLES = "four cycles missing"
    PEER_CLOSED = "the other end declared a break"
    PEER_RESTARTED = "the other end started again"
    KEY_REVOKED = "the key was revoked"
    SESSION_EXPIRED = "the session keys could not be renewed"
    SHUT_DOWN = "this end shut down"


class Refusal(StrEnum):
    """Why a frame was ignored, in the order of the checks."""

    MALFORMED = "malformed"
    VERSION = "other_version"
    REFLECTED = "reflected"
    ADDRESS = "wrong_address"
    SESSION = "unknown_session"
    TAG = "bad_tag"
    LATE = "late"
    CLOCK = "impossible_timing"
    REPEATED = "repeated"
    OUT_OF_ORDER = "out_of_order"
    CYCLE_SETTING = "other_cycle_setting"
    STALE_HANDSHAKE = "stale_handshake"
    HANDSHAKE_FLOOD = "handshake_flood"


@dataclass(slots=True)
class Delivery:
    """A payload that is authentic, newer than every earlier one, and at most `age_bound_s` old."""

    address: int
    payload: bytes
    age_bound_s: float
    cycle: int
    channel: str


@dataclass(slots=True)
class LinkUp:
    """Comes directly before the first delivery of a connection."""

    address: int


@dataclass(slots=True)
class LinkBreak:
    """Comes exactly once after each `LinkUp`. Nothing of that connection is delivered after it."""

    address: int
    reason: BreakReason


@dataclass(slots=True)
class Transmit:
    """A frame to send now, or never: on every channel, unless it answers a caller on one."""

    address: int
    frame: bytes
    channel: str | None = None
    destination: Hashable = None


Event = Delivery | LinkUp | LinkBreak | Transmit
