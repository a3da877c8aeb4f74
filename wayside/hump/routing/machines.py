"""The switch machines: each is driven only while it throws, and each throw is checked by the detection."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.tuning.router import ROUTER


@dataclass(frozen=True, slots=True)
class Throw:
    before: int
    to: int
    due_s: float


@dataclass(slots=True)
class Doubt:
    """Either the control or the detection is wrong, so nothing says where the blades are."""

    test_at_s: float
    good_throws: int = 0


class Machines:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self.commanded: Mapping[int, int] = {}
        """Where each switch lies, or is going. One that is in doubt is left out."""
        self.driven: Mapping[int, int] = {}
        """The controls. A switch at rest has none, so that no fault of its control can move it under a wagon."""
        self.doubts: dict[int, Doubt] = {}
        self.failed_at_s: dict[int, float] = {}
        """Those that began a throw and did not finish it."""
        self.undetected_since_s: dict[int, float] = {}
        self.lay: dict[int, int] = {}
        """Where each switch was last detected."""
        self.flickered_s: dict[int, float] = {}
        """When each last lost its detection unasked, for the second time in a short while."""
        self.unsteady_until_s: dict[int, float] = {}
        self.failures = 0
        """Counts up when a switch is found wanting."""
        self._blinked_s: dict[int, float] = {}
        self._detected: tuple[int | None, ...] = ()
        self._throws: dict[int, Throw] = {}

    def read(self, now_s: float, seen: Indications) -> None:
        if seen.switches is self._detected:
            return
        before, self._detected = self._detected, seen.switches
        has_news = seen.switches.count(None) < len(seen.switches)
        for switch in self._layout.switches:
            lying = seen.switches[switch]
            if before and lying == before[switch]:
                continue
            if switch in seen.trailed:
                self._believe(switch, None)
            if lying is None:
                self._note_loss(now_s, switch, has_news)
            else:
                self._note_position(now_s, switch, lying)

    def _note_loss(self, now_s: float, switch: int, has_news: bool) -> None:
        self.undetected_since_s[switch] = now_s
        if switch in self._throws or not has_news:
            return
        if switch in self.doubts:
            self._doubt(now_s, switch)
        else:
            if now_s - self._blinked_s.get(switch, -math.inf) < ROUTER.flicker_s:
                self.flickered_s[switch] = now_s
            self._blinked_s[switch], self.unsteady_until_s[switch] = now_s, math.inf
            self.failures += 1

    def _note_position(self, now_s: float, switch: int, lying: int) -> None:
        self.undetected_since_s.pop(switch, None)
        if switch in self.unsteady_until_s:
            self.unsteady_until_s[switch] = min(self.unsteady_until_s[switch], now_s + ROUTER.retry_after_s)
        before, self.lay[switch] = self.lay.get(switch), lying
        if switch in self._throws:
            if lying == self._throws[switch].to:
                self._finish(now_s, switch, lying)
        elif switch in self.doubts:
            self._doubt(now_s, switch)
        elif lying != self.commanded.get(switch, lying):
            self._doubt(now_s, switch, "is detected in a position that it was not thrown to")
        else:
            self._believe(switch, lying)
            self._drive(switch, None)
            if lying != before:
                self.failed_at_s.pop(switch, None)

    def _finish(self, now_s: float, switch: int, lying: int) -> None:
        del self._throws[switch]
        self._drive(switch, None)
        self.failed_at_s.pop(switch, None)
        if (doubt := self.doubts.get(switch)) is not None:
            doubt.good_throws, doubt.test_at_s = doubt.good_throws + 1, now_s
            if doubt.good_throws >= ROUTER.proving_throws:
                del self.doubts[switch]
                self._believe(switch, lying)
                self._events.add("switch-proved", f"Switch {self._layout.switch_name(switch)} obeys again.")

    def is_throwing(self, switch: int) -> bool:
        return switch in self._throws

    def _throw(self, now_s: float, switch: int, position: int) -> None:
        due_s = now_s + max(ROUTER.return_after_s, 2 * self._layout.switches[switch].throw_s) - 1e-6
        self._throws[switch] = Throw(self.lay[switch], position, due_s)
        self._drive(switch, position)
        if switch not in self.doubts:
            self._believe(switch, position)

    def _give_up(self, now_s: float, switch: int, may_return: bool) -> None:
        throw = self._throws.pop(switch)
        if self._detected[switch] is not None:
            # Its control or its detection may merely be late. To order it back could move it twice, at any time.
            self._doubt(now_s, switch, "does not answer its control")
            return
        self.failures += 1
        if switch in self.doubts:
            self._doubt(now_s, switch)
        else:
            self.failed_at_s[switch] = now_s
        if may_return:
            self._drive(switch, throw.before)
            if switch not in self.doubts:
                self._believe(switch, throw.before)
                name = self._layout.switch_name(switch)
                self._events.add("switch-returned", f"Switch {name} did not complete its throw, and was returned.")

    def _doubt(self, now_s: float, switch: int, why: str = "") -> None:
        if switch not in self.doubts:
            text = f"Switch {self._layout.switch_name(switch)} {why}. No cut is sent over it until it passes a test."
            self._events.add("switch-disobeys", text)
            self.failures += 1
        self.doubts[switch] = Doubt(now_s + ROUTER.retry_after_s)
        self.failed_at_s.pop(switch, None)
        self._believe(switch, None)
        self._drive(switch, None)

    def _believe(self, switch: int, position: int | None) -> None:
        self.commanded = _with(self.commanded, switch, position)

    def _drive(self, switch: int, position: int | None) -> None:
        self.driven = _with(self.driven, switch, position)


def _with(positions: Mapping[int, int], switch: int, position: int | None) -> Mapping[int, int]:
    if positions.get(switch) == position:
        return positions
    others = {other: way for other, way in positions.items() if other != switch}
    return others if position is None else others | {switch: position}
