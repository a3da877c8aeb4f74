"""The latched stop. It outlasts its cause, and only a person ends it."""

from link.telegrams.model import StopReason
from onboard.events import Code, Effect, Event

_IDS_PER_BOOT = 4096
_BOOT_IDS = 2**40
_RANKS = {
    StopReason.NONE: 0,
    StopReason.RESTARTED: 1,
    StopReason.LINK_BREAK: 2,
    StopReason.OFFICER: 2,
    StopReason.RUNAWAY: 4,
}
_FAULT = 3
"""A fault that shows while the train stops for something harmless is what the person who restarts it must know.

A runaway goes before all, as others have to get out of its way.
"""


class Latch:
    def __init__(self, boot_id: int) -> None:
        self._first_id = boot_id % _BOOT_IDS * _IDS_PER_BOOT
        self._count = 0
        self.reason = StopReason.RESTARTED
        self.effect = Effect.STOP
        self.held_in_cab = False
        """A person in the cab has stopped it. Whatever the reason shown, nobody else may end the stop."""

    @property
    def id(self) -> int:
        return self._first_id + self._count

    def set(self, event: Event) -> None:
        """Each new cause gets a new id, so a restart that was given before it does not end it."""
        rule = event.rule
        self.renumber()
        in_cab, rank = event.code is Code.DRIVER_STOP, _RANKS.get(self.reason, _FAULT)
        self.held_in_cab |= in_cab
        if _RANKS.get(rule.reason, _FAULT) > rank or (in_cab and rank < _FAULT):
            self.reason = rule.reason
        if self.effect is not Effect.EMERGENCY:
            self.effect = rule.effect

    def renumber(self) -> None:
        self._count += 1

    def release(self) -> None:
        self.reason, self.effect = StopReason.NONE, Effect.NONE
