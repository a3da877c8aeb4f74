"""Everything that the hump controller reports, and whether it needs the hump master's attention."""

from collections import deque

from wayside.hump.model import HumpEvent
from wayside.hump.programme import ListedCut

ALARMS = {
    "hump-train-loaded": False,
    "hump-planned": False,
    "hump-speed-corrected": False,
    "hump-signal-opened": False,
    "hump-signal-closed": True,
    "hump-held": True,
    "hump-paused": False,
    "hump-last-cut": False,
    "cut-parted": False,
    "cut-arrived": False,
    "cut-rerouted": False,
    "cut-set-down": False,
    "cut-diverted": True,
    "cut-astray": True,
    "cut-stalled": True,
    "cut-loose": True,
    "cut-kept": True,
    "cut-caught-up": True,
    "cut-interval-short": True,
    "cut-too-fast": True,
    "wrong-uncoupling": True,
    "unknown-axles": True,
    "switch-returned": True,
    "speed-meter-failed": True,
    "fill-sensor-failed": True,
    "track-short-of-room": True,
    "events-dropped": True,
}
_MOST_WAITING = 500
_MOST_DEVIATIONS = 20


class Events:
    def __init__(self) -> None:
        self._waiting: deque[HumpEvent] = deque(maxlen=_MOST_WAITING)
        self._dropped = 0

    def add(self, code: str, text: str, cut: ListedCut | None = None) -> None:
        """An alarm about a cut also goes into the record of the executed humping."""
        self._dropped += len(self._waiting) == _MOST_WAITING
        self._waiting.append(HumpEvent(code, text, ALARMS[code], cut.number if cut else None))
        if cut and ALARMS[code] and len(cut.deviations) < _MOST_DEVIATIONS:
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
