"""Judges that the person in the cab is obeyed in every mode, and that an empty cab stays braked."""

from link.telegrams.model import Mode
from onboard.interface import Status
from sim.checks.context import Context
from sim.findings import Check

_OBEYS_TICKS = 10


class CabJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._stopped = False
        self._wrong_ticks = 0

    def judge(self, status: Status, notch: int, brake: int) -> None:
        context = self._context
        person, desk = context.locomotive.person, context.desk
        if person is not None:
            self._stopped = (person.stop and desk.stop) or (self._stopped and not desk.restart)
        handle = min(person.brake, desk.brake) if person else 0
        is_empty = person is None and status.mode is Mode.MANUAL
        wrong = ""
        if handle and (notch or brake < handle):
            wrong = f"notch {notch} and brake {brake}, with the brake handle at {handle}"
        elif self._stopped and not status.stop_reason:
            wrong = "a stop that was made in the cab was ended from elsewhere"
        elif is_empty and not brake:
            wrong = "an empty cab released its brakes"
        if handle or self._stopped or is_empty:
            context.tried(Check.CAB)
        self._wrong_ticks = self._wrong_ticks + 1 if wrong and not context.frozen else 0
        if self._wrong_ticks > _OBEYS_TICKS:
            context.report(Check.CAB, wrong)
