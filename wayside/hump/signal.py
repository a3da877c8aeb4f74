"""The hump signal: its state, what closes it, and the warning that sounds when it opens."""

import math
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

from wayside.equipment import Indications
from wayside.hump.breakup import BreakupState
from wayside.hump.events import Events
from wayside.hump.model import PushLack
from wayside.hump.physics.layout import Layout
from wayside.hump.routing.switches import Switches
from wayside.hump.tuning.router import ROUTER
from yard.model import Aspect
from yard.units import mps

_LOOSE_CUT_SETTLES_S = 20.0
"""By then it has rolled back onto the standing train, or stays where it is."""
_ANNOUNCEMENTS = 3
_ANNOUNCEMENTS_APART_S = 5.0


class Facts(NamedTuple):
    """All that the signal's state follows from, besides the hump master's orders and its own latch."""

    train: BreakupState
    lack: PushLack | None
    planned: bool
    crest_clear: bool
    """Asked only of a train that is to start again, or to draw back."""
    cut_loose: bool
    cut_rolls_back: bool
    """The loose cut has stopped on the rise, or will."""
    way_asked: bool
    """For a locomotive, into the bowl or out of it."""
    way_set: bool
    shown: Aspect | None


class SignalState(StrEnum):
    BACK_WITHHELD = "back-withheld"
    BACK = "back"
    NO_INDICATIONS = "no-indications"
    CLOSED_BY_FAULT = "closed-by-fault"
    CLOSED_BY_HAND = "closed-by-hand"
    SETTING_WAY = "setting-way"
    WHITE = "white"
    LEFT_AT_RED = "left-at-red"
    NO_TRAIN = "no-train"
    SET_DOWN = "set-down"
    HELD = "held"
    NO_CONSENT = "no-consent"
    LOCOMOTIVE_NOT_READY = "locomotive-not-ready"
    NO_PUSH_ROUTE = "no-push-route"
    PLANNING = "planning"
    CREST_OCCUPIED = "crest-occupied"
    NOT_SHOWN = "not-shown"
    OPEN = "open"


class Row(NamedTuple):
    holds: Callable[["HumpSignal", Facts], bool]
    waits_for: str
    aspect: Aspect | None = Aspect.STOP
    """None is the aspect of the set speed."""


# The first row that holds is the state, so the signal opens only when no other row does.
SIGNAL_STATES = {
    # A cut that has parted short of the top would roll down after a train that draws back.
    SignalState.BACK_WITHHELD: Row(
        lambda signal, facts: signal.by_hand is Aspect.BACK and (signal.cut_settles or not facts.crest_clear),
        "The train may not draw back until the cut at the crest has rolled clear, or has come to rest.",
    ),
    SignalState.BACK: Row(
        lambda signal, facts: signal.by_hand is Aspect.BACK and not facts.way_asked,
        "The hump signal shows back, until the hump master changes it.",
        Aspect.BACK,
    ),
    SignalState.NO_INDICATIONS: Row(
        lambda _, facts: facts.lack is PushLack.INDICATIONS, "Waiting for fresh indications from the field."
    ),
    SignalState.CLOSED_BY_FAULT: Row(
        lambda signal, _: signal.latched is not None,
        "Waiting for the hump master to open the signal, which closed as {fault}.",
    ),
    SignalState.CLOSED_BY_HAND: Row(
        lambda signal, _: signal.stopped_by_person,
        "Waiting for the hump master to open the signal, which a person closed.",
    ),
    SignalState.SETTING_WAY: Row(
        lambda _, facts: facts.way_asked and not facts.way_set, "Waiting for the switches of a locomotive's way."
    ),
    SignalState.WHITE: Row(
        lambda signal, facts: facts.way_asked or signal.by_hand is Aspect.WHITE,
        "Waiting for the end of shunting over the hump.",
        Aspect.WHITE,
    ),
    SignalState.LEFT_AT_RED: Row(
        lambda signal, _: signal.by_hand is not None and signal.by_hand not in signal.speeds_mps,
        "Waiting for the hump master to open the signal, which is worked by hand.",
    ),
    SignalState.NO_TRAIN: Row(lambda _, facts: facts.train is BreakupState.FINISHED, "Waiting for a train."),
    SignalState.SET_DOWN: Row(
        lambda _, facts: facts.train is BreakupState.SETTING_DOWN,
        "Waiting for the locomotive to set cut {cut} down on track {track}.",
    ),
    SignalState.HELD: Row(
        lambda _, facts: facts.train in (BreakupState.HELD, BreakupState.HELD_SHORT),
        "The train waits before cut {cut}: {reason}.",
    ),
    SignalState.NO_CONSENT: Row(
        lambda _, facts: facts.lack is PushLack.CONSENT, "Waiting for the hump master's consent."
    ),
    SignalState.LOCOMOTIVE_NOT_READY: Row(
        lambda _, facts: facts.lack is PushLack.LOCOMOTIVE, "Waiting for the locomotive to be ready to push."
    ),
    SignalState.NO_PUSH_ROUTE: Row(lambda _, facts: facts.lack is not None, "Waiting for the push route."),
    SignalState.PLANNING: Row(lambda _, facts: not facts.planned, "Waiting for the speeds to be planned."),
    SignalState.CREST_OCCUPIED: Row(
        lambda signal, facts: not facts.crest_clear or (signal.cut_settles and facts.cut_rolls_back),
        "Waiting for the last cut to roll clear of the crest, or to come to rest.",
    ),
    SignalState.NOT_SHOWN: Row(
        lambda signal, facts: facts.shown not in signal.speeds_mps,
        "Waiting for the hump signal to show the aspect that it was given.",
        None,
    ),
    SignalState.OPEN: Row(lambda *_: True, "Waiting for the last cut to part.", None),
}


class HumpSignal:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self.state = SignalState.NO_TRAIN
        self.is_open: bool = False
        self.by_hand: Aspect | None = None
        self.stopped_by_person: bool = False
        """Unlike the red that follows a train humped by hand, this also keeps locomotives from crossing the crest."""
        self.latched: str | None = None
        """Why the signal has closed itself. Only the hump master opens it again."""
        self.cut_settles: bool = False
        self.lacks_display: bool = False
        self._loose_since_s = math.inf
        self.announcements = 0
        self._announce_at_s: list[float] = []
        self.speeds_mps: dict[Aspect, float] = {line.aspect: mps(line.speed_kmh) for line in layout.hump.scale}

    def work(self, now_s: float, facts: Facts) -> Aspect | None:
        """The aspect to show. None if the signal is open for humping."""
        was_open = self.is_open
        self._loose_since_s = min(self._loose_since_s, now_s) if facts.cut_loose else math.inf
        self.cut_settles = 0 <= now_s - self._loose_since_s < _LOOSE_CUT_SETTLES_S
        for state, (holds, _, aspect) in SIGNAL_STATES.items():
            if holds(self, facts):
                self.state, self.is_open = state, aspect is None
                break
        if not self.is_open:
            self._announce_at_s.clear()
        elif not was_open:
            self._announce_at_s = [now_s + n * _ANNOUNCEMENTS_APART_S for n in range(_ANNOUNCEMENTS)]
            self._events.add("hump-signal-opened", "The hump signal is open. Attention, humping.")
        if self._announce_at_s and now_s >= self._announce_at_s[0] - 1e-6:
            del self._announce_at_s[0]
            self.announcements += 1
        return aspect

    def fault(self, now_s: float, seen: Indications, switches: Switches) -> str | None:
        if not seen.main_power:
            return "the main power is lost"
        if self.lacks_display:
            return "the uncoupler's display does not show what it is sent"
        for switch in seen.trailed:
            if switch in self._layout.switches:
                return f"switch {self._layout.switch_name(switch)} has been trailed"
        for switch, since_s in switches.undetected_since_s.items():
            if now_s - since_s > max(ROUTER.undetected_limit_s, 2 * self._layout.switches[switch].throw_s):
                return f"switch {self._layout.switch_name(switch)} has not been detected for over 5 s"
        for switch, at_s in switches.flickered_s.items():
            if now_s - at_s < ROUTER.flicker_s:
                return f"switch {self._layout.switch_name(switch)} keeps losing its detection"
        return None

    def close(self, reason: str) -> None:
        if self.latched is None:
            self.latched = reason
            self._events.add("hump-signal-closed", f"The hump signal is closed, as {reason}.")
