"""What has happened: the latest events as they come, and any earlier moment from the journal."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from journal.reader import Reader
from journal.records import Record, Severity, Stream

MOST_LINES = 200
_EVENTS_BEFORE_S = 600.0
_VIEW_HOLDS_S = 3.0
_SETTLED_AFTER_S = 10.0
_MINUTES_KEPT = 2

Json = dict[str, Any]


def _line(record: Record) -> Json:
    """A record holds a dataclass as it is written, and a dictionary as it is read."""
    data = record.data

    def field(name: str) -> Any:
        return data.get(name) if isinstance(data, dict) else getattr(data, name, None)

    if record.kind == "command":
        arguments = {name: value for name, value in field("arguments").items() if name not in ("id", "role", "train")}
        command = {"user": field("user"), "kind": field("name"), "arguments": arguments}
        refused = field("accepted") is False
        return {"time_s": record.time_s, "command": command, "text": field("reason"), "deviation": refused}
    text = f"{field('records')} records were lost while the disk lagged" if record.kind == "gap" else field("text")
    return {"time_s": record.time_s, "text": text or record.kind, "deviation": field("severity") != Severity.INFO}


class RecentEvents:
    """The control side calls `listen`, and the web side reads."""

    def __init__(self) -> None:
        self.count = 0
        self._records: deque[Record] = deque(maxlen=MOST_LINES)

    def listen(self, record: Record) -> None:
        if record.stream is Stream.EVENT:
            self._records.append(record)
            self.count += 1

    def lines(self) -> list[Json]:
        return [_line(record) for record in self._records.copy()]


class Playback:
    """For one thread at a time."""

    def __init__(self, journal: Callable[[], Reader]) -> None:
        self._journal = journal
        self._minutes: dict[int, list[Record]] = {}

    def span(self) -> Json:
        with self._journal() as reader:
            from_s, to_s = reader.span() or (None, None)
        return {"from_s": from_s, "to_s": to_s}

    def moment(self, at_s: float) -> Json:
        """The view is None where nothing was recorded: an older one would pass for the state at that time."""
        with self._journal() as reader:
            view = None
            for minute in dict.fromkeys((int(at_s // 60), int((at_s - _VIEW_HOLDS_S) // 60))):
                views = [r for r in self._views(reader, minute) if at_s - _VIEW_HOLDS_S <= r.time_s <= at_s]
                if views:
                    view = views[-1]
                    break
            events = deque(reader.records(at_s - _EVENTS_BEFORE_S, at_s + 1e-3, (Stream.EVENT,)), MOST_LINES)
        return {"time_s": view.time_s if view else at_s, "view": view and view.data, "lines": [*map(_line, events)]}

    def _views(self, reader: Reader, minute: int) -> list[Record]:
        """The journal unpacks a whole minute at a time, and playing asks for one second after another."""
        if minute in self._minutes:
            return self._minutes[minute]
        views = [r for r in reader.records(minute * 60, minute * 60 + 60, (Stream.VIEW,)) if r.kind == "view"]
        if minute * 60 + 60 + _SETTLED_AFTER_S < time.time():
            self._minutes = dict([*self._minutes.items(), (minute, views)][-_MINUTES_KEPT:])
        return views
