"""What a journal holds, and where records go."""

from enum import StrEnum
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
