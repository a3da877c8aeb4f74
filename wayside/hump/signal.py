"""The hump signal: its aspect, what closes it, and the warning that sounds when it opens."""

from collections.abc import Mapping

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from yard.model import Aspect
from yard.units import kmh, mps

UNDETECTED_LIMIT_S = 5.0
_ANNOUNCEMENTS = 3
_ANNOUNCEMENTS_APART_S = 5.0


class HumpSignal:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self.by_hand: Aspect | None = None
        self.stopped_by_person = False
        self.latched: str | None = None
        """Why the signal has closed itself. Only the hump master opens it again."""
        self.announcements = 0
        self._open = False
        self._announce_at_s: list[float] = []
        self.speeds_mps = {line.aspect: mps(line.speed_kmh) for line in layout.hump.scale}

    def fault(self, now_s: float, seen: Indications, undetected_since_s: Mapping[int, float]) -> str | None:
        if not seen.main_power:
            return "the main power is lost"
        for switch in seen.trailed:
            if switch in self._layout.switches:
                return f"switch {self._layout.switch_name(switch)} has been trailed"
        for switch, since_s in undetected_since_s.items():
            if now_s - since_s > max(UNDETECTED_LIMIT_S, 2 * self._layout.switches[switch].throw_s):
                return f"switch {self._layout.switch_name(switch)} has not been detected for over 5 s"
        return None

    def close(self, reason: str) -> None:
        if self.latched is None:
            self.latched = reason
            self._events.add("hump-signal-closed", f"The hump signal is closed, as {reason}.")

    def aspect_for(self, speed_mps: float) -> Aspect:
        """The aspect whose band holds a speed, or lies nearest to it."""
        speed_kmh = kmh(speed_mps)
        return min(
            self._layout.hump.scale, key=lambda b: max(b.lowest_kmh - speed_kmh, speed_kmh - b.highest_kmh)
        ).aspect

    def announce(self, now_s: float, is_open: bool) -> None:
        if is_open != self._open:
            self._open = is_open
            self._announce_at_s = [now_s + n * _ANNOUNCEMENTS_APART_S for n in range(_ANNOUNCEMENTS * is_open)]
            if is_open:
                self._events.add("hump-signal-opened", "The hump signal is open. Attention, humping.")
        if self._announce_at_s and now_s >= self._announce_at_s[0] - 1e-6:
            del self._announce_at_s[0]
            self.announcements += 1
