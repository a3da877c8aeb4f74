"""What a journal holds, and where records go."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import Any, NamedTuple, Protocol


class Stream(StrEnum):
    """Records are stored by stream, so that reading the rare ones does not mean unpacking the frequent ones."""

    EVENT = "event"
    """Commands, alarms, changes of state: what a person reads."""
    DETAIL = "detail"
    """Inputs, telegrams and decisions, up to ten times a second."""
    VIEW = "view"
    """What the duty officer's console showed."""


class Record(NamedTuple):
    """`time_s` is UTC since 1970, or for a simulated run the time since its start.

    On writing, `data` is a dataclass or a dictionary that nobody alters afterwards. On reading it is a dictionary of
    JSON values, which may share its parts with other records.
    """

    time_s: float
    stream: Stream
    source: str
    kind: str
    data: Any


class Sink(Protocol):
    def write(self, record: Record) -> None: ...


class Severity(StrEnum):
    """Reports mark all but INFO as deviations."""

    INFO = "info"
    WARNING = "warning"
    ALARM = "alarm"


@dataclass(frozen=True, slots=True)
class Notice:
    """The data of an "event" record."""

    code: str
    text: str
    severity: Severity = Severity.INFO
    locomotive: int | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    def record(self, time_s: float, source: str) -> Record:
        return Record(time_s, Stream.EVENT, source, "event", self)


@dataclass(frozen=True, slots=True)
class Commanded:
    """The data of a "command" record: who asked for what, and the answer."""

    user: str
    name: str
    arguments: Mapping[str, Any]
    accepted: bool | None
    """None where the answer comes as an event."""
    reason: str = ""

    def record(self, time_s: float, source: str) -> Record:
        return Record(time_s, Stream.EVENT, source, "command", self)


@dataclass(frozen=True, slots=True)
class Motion:
    """The data of a "motion" record: one locomotive, once a second. Speeds are unsigned."""

    locomotive: int
    mode: str
    phase: str
    speed_mps: float
    set_speed_mps: float
    permitted_mps: float
    element: str | None
    offset_m: float | None
    bound_m: float | None
    stop_reason: str

    def record(self, time_s: float, source: str) -> Record:
        return Record(time_s, Stream.VIEW, source, "motion", self)


def word_for(member: Enum) -> str:
    """An enumeration's member as people read it."""
    return member.name.lower().replace("_", "-")
