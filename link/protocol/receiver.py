"""The checks on a data frame of one connection, in their one fixed order: session, tag, age, order."""

from collections.abc import Sequence
from dataclasses import dataclass

from link.events import Refusal
from link.protocol.frames import HEADER
from link.protocol.sealing import Session
from link.protocol.timing import MAX_AGE_S, SLOT_RANGE, age_bound_s

# Over 3 s of slots at the shortest cycle: whatever has left this memory is too old in any case.
REMEMBERED_SLOTS = 128
HANDSHAKE_SLOT = 0


@dataclass(slots=True)
class Checked:
    """A frame that is authentic, in time, and new on its channel. It is a `duplicate` if another channel was first."""

    session: Session
    slot: int
    payload: bytes
    age_bound_s: float
    duplicate: bool
    lag_s: float


class Receiver:
    __slots__ = ("_accepted", "_sent", "newest_on", "newest_slot")

    def __init__(self, handshake_sent_s: float) -> None:
        self.newest_slot = HANDSHAKE_SLOT
        self.newest_on: dict[str, int] = {}
        self._sent = {HANDSHAKE_SLOT: handshake_sent_s}
        self._accepted: dict[int, float] = {}

    def note_sent(self, slot: int, now_s: float) -> None:
        _remember(self._sent, slot % SLOT_RANGE, now_s)

    def note_received(self, checked: Checked, channel: str, now_s: float) -> None:
        self.newest_on[channel] = checked.slot
        if not checked.duplicate:
            self.newest_slot = checked.slot
            _remember(self._accepted, checked.slot, now_s)

    def check(self, frame: bytes, channel: str, now_s: float, sessions: Sequence[Session]) -> Checked | Refusal:
        """Changes nothing, so a refused frame leaves no trace but its count."""
        _, _, session_id, short_slot, echo, held_ms = HEADER.unpack_from(frame)
        slot = self._whole_slot(short_slot)

        refusal = Refusal.SESSION
        for session in sessions:
            if session.id == session_id:
                refusal = Refusal.TAG
                payload = session.open(frame, slot)
                if payload is not None:
                    break
        else:
            return refusal

        echoed_sent_s = self._sent.get(echo)
        if echoed_sent_s is None:
            return Refusal.LATE
        bound_s = age_bound_s(now_s - echoed_sent_s, held_ms / 1000)
        if bound_s > MAX_AGE_S:
            return Refusal.LATE
        if bound_s < 0.0:
            return Refusal.CLOCK

        if slot > self.newest_slot:
            return Checked(session, slot, payload, bound_s, duplicate=False, lag_s=0.0)
        first_copy_s = self._accepted.get(slot)
        if first_copy_s is None:
            return Refusal.OUT_OF_ORDER
        if slot <= self.newest_on.get(channel, HANDSHAKE_SLOT):
            return Refusal.REPEATED
        return Checked(session, slot, payload, bound_s, duplicate=True, lag_s=now_s - first_copy_s)

    def _whole_slot(self, short_slot: int) -> int:
        """The slot nearest the newest one that ends in these 16 bits. A wrong guess fails the tag."""
        half = SLOT_RANGE // 2
        slot = self.newest_slot + (short_slot - self.newest_slot + half) % SLOT_RANGE - half
        return slot if slot >= 0 else slot + SLOT_RANGE


def _remember(times_s: dict[int, float], slot: int, now_s: float) -> None:
    times_s[slot] = now_s
    if len(times_s) > REMEMBERED_SLOTS:
        del times_s[next(iter(times_s))]
