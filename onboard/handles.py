"""When the driver's handles count. The brake handle always does, and the controller only once a driver works it."""

from dataclasses import replace
from enum import StrEnum

from onboard.equipment import Actuation, Desk, TrainBrake
from onboard.events import Code, Event
from yard.locomotives.model import BRAKE_STEPS

_IDLE_FOR_S = 15.0


class Hands(StrEnum):
    """Where manual mode stands. Until a driver drives, the full brake holds."""

    AWAITED = "no driver has acted yet"
    CONTROLLER_OPEN = "the controller was left under power"
    DRIVING = "a driver drives"


class Handles:
    def __init__(self) -> None:
        self.hands = Hands.AWAITED
        self._before: Desk | None = None
        self._idle_s = 0.0

    @property
    def are_idle(self) -> bool:
        """The driver seems to want to go, and has got no power for a while."""
        return self._idle_s > _IDLE_FOR_S

    def await_driver(self) -> None:
        """Nothing shows that the cab is manned, or that whoever left the handles as they are expects it to move."""
        self.hands, self._before, self._idle_s = Hands.AWAITED, None, 0.0

    def take_over(self) -> None:
        self.hands = Hands.DRIVING

    def watch(self, desk: Desk, events: list[Event]) -> None:
        """In manual mode, with each reading of the desk."""
        before, self._before = self._before, desk
        if before is None and desk.notch and self.hands is Hands.AWAITED:
            self.hands = Hands.CONTROLLER_OPEN
            events.append(Event(Code.CONTROLLER_OPEN))
        elif self.hands is Hands.CONTROLLER_OPEN:
            self.hands = Hands.CONTROLLER_OPEN if desk.notch else Hands.AWAITED
        elif before and (desk.notch or desk.brake != before.brake):
            self.hands = Hands.DRIVING

    def note_effect(self, stood_s: float, desk: Desk, passed: Actuation, *, may_go: bool) -> None:
        """`stood_s` is the tick, if it stood unlatched in it. A failed handle looks like one that was left alone."""
        in_vain = (desk.brake or not passed.notch) if desk.notch else (may_go and not desk.brake)
        self._idle_s = self._idle_s + stood_s if in_vain and stood_s and self.hands is Hands.DRIVING else 0.0

    def request(self, desk: Desk, *, moving: bool, air_brakes: bool) -> Actuation:
        """The desk has one brake handle. On the move it cuts traction, and its last step applies the wagons' brakes."""
        notch, brake = (desk.notch, desk.brake) if self.hands is Hands.DRIVING else (0, BRAKE_STEPS)
        notch = 0 if moving and brake else notch
        train_brake = TrainBrake.SERVICE if moving and air_brakes and brake == BRAKE_STEPS else TrainBrake.RELEASE
        return Actuation(desk.reverser, notch, brake, train_brake, desk.sand, desk.uncouple)


def with_brake_handle(request: Actuation, desk: Desk) -> Actuation:
    """While the system drives."""
    return replace(request, notch=0, brake=max(request.brake, desk.brake)) if desk.brake else request
