"""One connection, from a handshake to a break. It is the same at both ends."""

import math
from collections.abc import Callable

from link.diagnostics import PeerDiagnostics
from link.events import BreakReason, Delivery, Event, LinkBreak, LinkUp, Transmit
from link.protocol.frames import HEADER, MAX_PAYLOAD_BYTES, Kind, first_byte, kind_of
from link.protocol.receiver import HANDSHAKE_SLOT, Checked, Receiver
from link.protocol.sealing import Session
from link.protocol.states import TRANSITIONS, State, Trigger
from link.protocol.timing import (
    MAX_AGE_S,
    MISSING_CYCLES_FOR_BREAK,
    ROUNDING_S,
    SLOT_RANGE,
    SLOTS_PER_CYCLE,
    Clock,
    Timing,
)

HURRIED_FRAMES = 3
_MAX_HELD_MS = 0xFFFF


class Connection:
    """Slot numbers run on when keys are renewed, so order, age and missing cycles are judged across a renewal."""

    def __init__(
        self,
        session: Session,
        timing: Timing,
        clock: Clock,
        diagnostics: PeerDiagnostics,
        *,
        on_board: bool,
        handshake_sent_s: float,
        open_within_s: float,
    ) -> None:
        self.state = TRANSITIONS[State.DOWN, Trigger.HANDSHAKE]
        self.session = session
        self.offered: Session | None = None
        self.wake_s = clock.most_s
        self._address = session.key.address
        self._timing = timing
        self._clock = clock
        self._diagnostics = diagnostics
        self._on_board = on_board
        self._receiver = Receiver(handshake_sent_s)
        self._retired: Session | None = None
        self._retired_until_s = 0.0
        self._origin_s = clock.most_s - timing.cycle_s  # Cycle 0 is the handshake, and cycle 1 starts now.
        self._sent_slot = HANDSHAKE_SLOT
        self._session_first_slot = HANDSHAKE_SLOT
        self._hurried = 0
        self._heard_least_s = clock.least_s
        self._deadline_s = clock.most_s + open_within_s

    @property
    def session_slots(self) -> int:
        return self._sent_slot - self._session_first_slot

    @property
    def overlap_s(self) -> float:
        """By this long after one end has changed keys, the other has followed or the link has broken."""
        return self._timing.break_after_s + 2 * MAX_AGE_S

    def renew(self, session: Session) -> None:
        self.state = TRANSITIONS[self.state, Trigger.RENEWAL]
        self._retired, self._retired_until_s = self.session, self._clock.most_s + self.overlap_s
        self.session, self.offered = session, None
        self._session_first_slot = self._sent_slot
        self._diagnostics.renewals += 1

    def sessions(self) -> list[Session]:
        """Those under which a frame may arrive."""
        sessions = [self.session]
        if self.offered is not None:
            sessions.append(self.offered)
        if self._retired is not None and self._clock.most_s < self._retired_until_s:
            sessions.append(self._retired)
        return sessions

    def forget_retired_session(self) -> None:
        self._retired = None

    def hurry(self) -> None:
        self._hurried = HURRIED_FRAMES
        self.wake_s = self._clock.most_s

    def check_silence(self, events: list[Event]) -> None:
        if self._clock.most_s + ROUNDING_S >= self._deadline_s:
            self.end(BreakReason.MISSING_CYCLES, events)

    def end(self, reason: BreakReason, events: list[Event]) -> None:
        """Tells the peer too, which is how the end that still hears learns of a one-way outage."""
        if self.state is State.UP:
            self._diagnostics.note_break(reason)
            events.append(LinkBreak(self._address, reason))
            if reason not in (BreakReason.PEER_CLOSED, BreakReason.PEER_RESTARTED):
                kind = Kind.CLOSE_UP if self._on_board else Kind.CLOSE_DOWN
                events.append(self._seal(kind, self._sent_slot + 1, b""))
        trigger = Trigger.SILENCE if reason is BreakReason.MISSING_CYCLES else Trigger.ENDED
        self.state = TRANSITIONS[self.state, trigger]

    def poll(self, payload: Callable[[], bytes], events: list[Event]) -> None:
        self.check_silence(events)
        # The wayside waits for the locomotive's first report, so that its first order can answer it.
        if self.state is State.DOWN or (self.state is State.OPENING and not self._on_board):
            return
        slot_s = self._timing.slot_s
        slot = math.floor((self._clock.most_s - self._origin_s + ROUNDING_S) / slot_s)
        if slot - self._session_first_slot >= SLOT_RANGE - SLOTS_PER_CYCLE:
            self.end(BreakReason.SESSION_EXPIRED, events)
            return
        if slot >= self._next_slot():
            events.append(self._seal(Kind.DATA_UP if self._on_board else Kind.DATA_DOWN, slot, payload()))
            self._hurried = max(0, self._hurried - 1)
        self.wake_s = min(self._origin_s + self._next_slot() * slot_s, self._deadline_s) - ROUNDING_S

    def receive(self, frame: bytes, channel: str, events: list[Event]) -> bool:
        """True if the frame is the peer's own, in time, and the newest on this channel."""
        now_s = self._clock.most_s
        measures = self._diagnostics.channels[channel]
        checked = self._receiver.check(frame, channel, now_s, self.sessions())
        if not isinstance(checked, Checked):
            measures.refusals[checked] += 1
            return False
        if kind_of(frame) in (Kind.CLOSE_UP, Kind.CLOSE_DOWN):
            self.end(BreakReason.PEER_CLOSED, events)
            return False

        cycle = checked.slot // SLOTS_PER_CYCLE
        if checked.duplicate:
            measures.duplicates += 1
        else:
            new_cycles = cycle - self._receiver.newest_slot // SLOTS_PER_CYCLE if self.state is State.UP else 1
            # Jitter can bring the fifth cycle in before the deadline. The numbers still show four missing.
            if new_cycles > MISSING_CYCLES_FOR_BREAK:
                self.end(BreakReason.MISSING_CYCLES, events)
                return False
            measures.accepted += 1
            self._diagnostics.note_cycles(now_s, new_cycles)
            self._accept(checked, events)
            events.append(Delivery(self._address, checked.payload, checked.age_bound_s, cycle, channel))
        new_cycle = cycle > self._receiver.newest_on.get(channel, HANDSHAKE_SLOT) // SLOTS_PER_CYCLE
        measures.note_frame(now_s, checked.age_bound_s, checked.lag_s, new_cycle=new_cycle)
        self._receiver.note_received(checked, channel, now_s)
        return True

    def _accept(self, checked: Checked, events: list[Event]) -> None:
        now_s = self._clock.most_s
        if self.state is State.OPENING:
            self._diagnostics.note_up(now_s)
            events.append(LinkUp(self._address))
        self.state = TRANSITIONS[self.state, Trigger.FRAME]
        if checked.session is self.offered:
            self.renew(checked.session)
        self._heard_least_s = self._clock.least_s
        cycle_began_s = now_s - checked.slot % SLOTS_PER_CYCLE * self._timing.slot_s
        self._deadline_s = cycle_began_s + self._timing.break_after_s

    def _next_slot(self) -> int:
        if self._hurried:
            return self._sent_slot + 1
        return (self._sent_slot // SLOTS_PER_CYCLE + 1) * SLOTS_PER_CYCLE

    def _seal(self, kind: Kind, slot: int, payload: bytes) -> Transmit:
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise ValueError(f"a payload of {len(payload)} bytes is over the limit of {MAX_PAYLOAD_BYTES}")
        held_ms = min(int((self._clock.least_s - self._heard_least_s) * 1000), _MAX_HELD_MS)
        echo = self._receiver.newest_slot % SLOT_RANGE
        header = HEADER.pack(first_byte(kind), self._address, self.session.id, slot % SLOT_RANGE, echo, held_ms)
        self._sent_slot = slot
        self._receiver.note_sent(slot, self._clock.most_s)
        return Transmit(self._address, self.session.seal(header, slot, payload))
