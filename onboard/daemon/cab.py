"""All that the web side may know of the control side. Every member is safe to use from the web thread."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from journal.records import Notice
from link.telegrams.model import Mode
from onboard.daemon.settings import Vehicle
from onboard.equipment import Actuation, Desk
from onboard.events import Event
from onboard.interface import Status

_MOST_WAITING = 8


class Button(StrEnum):
    STOP = "stop"
    RESTART = "restart"
    PULL_UP = "pull-up"
    WAGONS_IN_SIGHT = "wagons-in-sight"
    MANUAL = "manual"
    AUTOMATIC = "automatic"
    DRIVERLESS = "driverless"


@dataclass(frozen=True, slots=True)
class Snapshot:
    """Never altered once it is published."""

    number: int = 0
    time_s: float = 0.0
    """UTC."""
    status: Status | None = None
    actuation: Actuation | None = None
    events: tuple[tuple[int, float, Event], ...] = ()
    """The last few, oldest first, each with its running number and UTC time."""
    link: Mapping[str, Any] = field(default_factory=dict)
    conditions: tuple[Notice, ...] = ()


class Cab:
    def __init__(self, vehicle: Vehicle, announce: Callable[[Notice], None]) -> None:
        self.vehicle = vehicle
        self.presses_refused = 0
        self._announce = announce
        self._control = asyncio.get_running_loop()
        self._snapshot = Snapshot()
        self._presses: deque[tuple[str, Button]] = deque()

    def snapshot(self) -> Snapshot:
        """The latest. It is renewed ten times a second."""
        return self._snapshot

    def press(self, user: str, button: Button) -> bool:
        """False if too many presses wait. The computer's answer comes as an event."""
        if len(self._presses) >= _MOST_WAITING * (2 if button is Button.STOP else 1):
            self.presses_refused += 1
            return False
        self._presses.append((user, button))
        return True

    def note(self, notice: Notice) -> None:
        """Journals and logs something that is no command, such as a sign-in."""
        self._control.call_soon_threadsafe(self._announce, notice)

    def publish(self, snapshot: Snapshot) -> None:
        """For the control side."""
        self._snapshot = snapshot

    def take_presses(self) -> list[tuple[str, Button]]:
        """For the control side."""
        return [self._presses.popleft() for _ in range(len(self._presses))]


def pressed(desk: Desk, button: Button) -> Desk:
    match button:
        case Button.STOP:
            return replace(desk, stop=True)
        case Button.RESTART:
            return replace(desk, restart=True)
        case Button.PULL_UP:
            return replace(desk, pull_up=True)
        case Button.WAGONS_IN_SIGHT:
            return replace(desk, wagons_in_sight=True)
    return replace(desk, select_mode=Mode[button.name])


def buttons_of(desk: Desk) -> list[Button]:
    held = {
        Button.STOP: desk.stop,
        Button.RESTART: desk.restart,
        Button.PULL_UP: desk.pull_up,
        Button.WAGONS_IN_SIGHT: desk.wagons_in_sight,
    }
    modes = [] if desk.select_mode is None else [Button[desk.select_mode.name]]
    return [button for button, down in held.items() if down] + modes
