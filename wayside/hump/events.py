"""Everything that the hump controller reports, and whether it needs the hump master's attention."""

from collections import deque

from wayside.hump.model import HumpEvent
from wayside.hump.programme import ListedCut

_ROUTINE = {
    *("hump-train-loaded", "hump-planned", "hump-speed-corrected", "hump-signal-opened", "hump-paused"),
    *("hump-last-cut", "cut-parted", "cut-arrived", "cut-rerouted", "cut-set-down", "switch-proved"),
    "display-proved",
}
"""Any other event is an alarm."""
_MOST_WAITING = 500
_MOST_DEVIATIONS = 20


class Events:
    def __init__(self) -> None:
        self._waiting: deque[HumpEvent] = deque(maxlen=_MOST_WAITING)
        self._dropped = 0

    def add(self, code: str, text: str, cut: ListedCut | None = None) -> None:
        """An alarm about a cut also goes into the record of the executed humping."""
        self._dropped += len(self._waiting) == _MOST_WAITING
        self._waiting.append(HumpEvent(code, text, code not in _ROUTINE, cut.number if cut else None))
        if cut and code not in _ROUTINE and len(cut.deviations) < _MOST_DEVIATIONS:
            cut.deviations.append(text)

    def take(self) -> list[HumpEvent]:
        if not self._waiting:
            return []
        events = list(self._waiting)
        self._waiting.clear()
        if self._dropped:
            events.append(HumpEvent("events-dropped", f"{self._dropped} hump events were not collected in time.", True))
            self._dropped = 0
        return events
