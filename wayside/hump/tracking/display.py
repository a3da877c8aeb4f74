"""Checks that the uncoupler's display shows what it is sent. One that does not is blanked, and tested."""

import math
from collections import deque

from wayside.equipment import Indications, UncouplerDisplay
from wayside.hump.events import Events
from wayside.hump.tuning.tracker import TRACKER


class DisplayCheck:
    def __init__(self, events: Events) -> None:
        self._events = events
        self.has_failed = False
        self._sent = UncouplerDisplay()
        self._replaced: deque[tuple[float, UncouplerDisplay]] = deque(maxlen=20)
        """Each with the time until which the display may still show it."""
        self._read_at_s = self._heard_s = -math.inf
        self._judged_from_s = self._round_began_s = self._wrong_s = -math.inf

    def read(self, now_s: float, seen: Indications) -> None:
        """Call it while a train is loaded."""
        if seen.display is None or seen.read_at_s == self._read_at_s:
            return
        # After a silence of either side, the field has to be told again.
        if now_s - self._heard_s > TRACKER.silence_s:
            self._judged_from_s = now_s + TRACKER.display_follows_s
        self._read_at_s, self._heard_s, shown = seen.read_at_s, now_s, seen.display
        if shown == self._sent or now_s < self._judged_from_s:
            return
        if any(now_s < until_s and shown == earlier for until_s, earlier in self._replaced):
            return
        self._wrong_s = now_s
        if not self.has_failed:
            self.has_failed, self._round_began_s = True, now_s
            text = "The uncoupler's display does not show what it is sent. It stays blank until it passes a test."
            self._events.add("display-failed", text)

    def send(self, now_s: float, wanted: UncouplerDisplay, wagons: int) -> UncouplerDisplay:
        """What the display is to get. `wagons` are those of the whole train."""
        if self.has_failed:
            into_s = now_s - self._round_began_s
            if into_s > TRACKER.display_blank_s + 2 * TRACKER.display_follows_s:
                self._end_round(now_s)
            # The test counts from behind the last wagon, so that no misreading of it names a pin.
            is_test = into_s > TRACKER.display_blank_s
            wanted = UncouplerDisplay(wagons, (1,)) if is_test else UncouplerDisplay(wanted.wagons_gone)
        if wanted is not self._sent and wanted != self._sent:
            self._replaced.append((now_s + TRACKER.display_follows_s, self._sent))
        self._sent = wanted
        return wanted

    def _end_round(self, now_s: float) -> None:
        was_watched = self._judged_from_s < self._round_began_s and now_s - self._heard_s < TRACKER.silence_s
        if was_watched and self._wrong_s < self._round_began_s:
            self.has_failed = False
            self._events.add("display-proved", "The uncoupler's display shows what it is sent again.")
        self._round_began_s = now_s
