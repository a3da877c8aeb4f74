"""The locomotive's end of the link. It does no I/O: time and bytes in, events out."""

from collections.abc import Callable, Iterable, Sequence

from link.diagnostics import PeerDiagnostics
from link.events import BreakReason, Event, Refusal, Transmit
from link.protocol import frames
from link.protocol.connection import Connection
from link.protocol.frames import HELLO_BODY, NO_SESSION, NONCE_BYTES, Kind
from link.protocol.sealing import LocomotiveKey, Session, bind_keys, handshake_body
from link.protocol.states import State
from link.protocol.timing import MAX_AGE_S, ROUNDING_S, Clock, Timing

# Long enough for the first report to be lost and the second to be answered.
OPENING_CYCLES = 2.5
# After a break the locomotive calls in every slot for this long, so that a standby server is found at once.
EAGER_S = 0.6


class Endpoint:
    """Calls the wayside once a cycle until it answers, then exchanges one payload each way per cycle.

    `keys` is the locomotive's key, or several with the newest first. `random_bytes(n)` must be unpredictable and
    never repeat, restarts included: `secrets.token_bytes` in service. Call `poll` at least every 0.125 s.
    """

    def __init__(
        self,
        address: int,
        keys: bytes | Iterable[bytes],
        channels: Sequence[str],
        random_bytes: Callable[[int], bytes],
        timing: Timing | None = None,
    ) -> None:
        self.address = address
        self._timing = timing or Timing()
        self.diagnostics = PeerDiagnostics(channels, self._timing.break_after_s)
        self._random_bytes = random_bytes
        self._clock = Clock()
        self._connection: Connection | None = None
        self._calls: dict[bytes, tuple[float, LocomotiveKey]] = {}
        self._call_count = 0
        self._next_call_s = 0.0
        self._eager_until_s = 0.0
        self.set_keys(keys)

    @property
    def up(self) -> bool:
        return self._connection is not None and self._connection.state is State.UP

    def set_keys(self, keys: bytes | Iterable[bytes]) -> list[Event]:
        """A live link goes on, and moves to the newest key as soon as the wayside knows it. With no key, it breaks."""
        self._keys = bind_keys(self.address, keys)
        events: list[Event] = []
        if not self._keys:
            self._calls.clear()
            self._end(BreakReason.KEY_REVOKED, events)
        return events

    def hurry(self) -> None:
        """Sends in each of the next three quarter-cycles, for news that should not wait or be lost."""
        if self._connection is not None:
            self._connection.hurry()

    def poll(self, now_s: float, payload: Callable[[], bytes]) -> list[Event]:
        """Calls `payload` only when a frame is due."""
        clock_s = self._clock.advance(now_s)
        events: list[Event] = []
        if self._connection is not None and clock_s >= self._connection.wake_s:
            self._connection.poll(payload, events)
            self._forget_if_down()
        if clock_s >= self._next_call_s and self._keys:
            self._call(events)
        return events

    def receive(self, now_s: float, channel: str, frame: bytes) -> list[Event]:
        """Takes any bytes at all. What is refused is counted in `diagnostics`."""
        self._clock.advance(now_s)
        events: list[Event] = []
        if self._connection is not None:
            self._connection.check_silence(events)
            self._forget_if_down()
        refusal = frames.check_shape(frame, upward=False) or self._take(frame, channel, events)
        if refusal is not None:
            self.diagnostics.channels[channel].refusals[refusal] += 1
        return events

    def close(self, now_s: float) -> list[Event]:
        """Lets the wayside know at once that this end is going away."""
        self._clock.advance(now_s)
        events: list[Event] = []
        self._end(BreakReason.SHUT_DOWN, events)
        return events

    def _end(self, reason: BreakReason, events: list[Event]) -> None:
        if self._connection is not None:
            self._connection.end(reason, events)
            self._forget_if_down()

    def _take(self, frame: bytes, channel: str, events: list[Event]) -> Refusal | None:
        if frames.address_of(frame) != self.address:
            return Refusal.ADDRESS
        if frames.kind_of(frame) == Kind.WELCOME:
            return self._take_welcome(frame, events)
        if self._connection is None:
            return Refusal.SESSION
        self._connection.receive(frame, channel, events)
        self._forget_if_down()
        return None

    def _forget_if_down(self) -> None:
        if self._connection is not None and self._connection.state is State.DOWN:
            self._connection = None
            self._calls.clear()
            self._next_call_s = self._clock.most_s
            self._eager_until_s = self._clock.most_s + EAGER_S

    def _call(self, events: list[Event]) -> None:
        now_s, connection = self._clock.most_s, self._connection
        if connection is None:
            pause_s = self._timing.slot_s if now_s < self._eager_until_s else self._timing.cycle_s
            self._next_call_s = now_s + pause_s - ROUNDING_S
            renews = NO_SESSION
        else:
            self._next_call_s = now_s + MAX_AGE_S
            renews = connection.session.id
        # During a rotation the wayside may know only the older key, so the keys take turns.
        key = self._keys[self._call_count % len(self._keys)]
        if connection is not None:
            if connection.state is not State.UP:
                return
            if connection.session_slots < self._timing.renew_after_slots:
                key = self._keys[0]
                if connection.session.key.secret == key.secret:
                    return
        self._call_count += 1
        nonce = self._random_bytes(NONCE_BYTES)
        self._calls = {old: call for old, call in self._calls.items() if now_s - call[0] <= MAX_AGE_S}
        self._calls[nonce] = (now_s, key)
        hello = key.sign(Kind.HELLO, renews, HELLO_BODY.pack(nonce, self._timing.cycle_ms))
        events.append(Transmit(self.address, hello))

    def _take_welcome(self, frame: bytes, events: list[Event]) -> Refusal | None:
        now_s, challenge = self._clock.most_s, handshake_body(frame)
        call = self._calls.get(challenge[:NONCE_BYTES])
        if call is None:
            return Refusal.STALE_HANDSHAKE
        called_s, key = call
        if not key.signed(frame):
            return Refusal.TAG
        if now_s - called_s > MAX_AGE_S:
            return Refusal.LATE
        self._calls.clear()
        self._call_count = 0
        session = Session(key, challenge, on_board=True)
        events.append(Transmit(self.address, key.sign(Kind.CONFIRM, frames.session_of(frame), challenge)))
        if self._connection is None:
            self._connection = Connection(
                session,
                self._timing,
                self._clock,
                self.diagnostics,
                on_board=True,
                handshake_sent_s=now_s,
                open_within_s=now_s - called_s + OPENING_CYCLES * self._timing.cycle_s,
            )
        else:
            # No new call until the wayside has taken this offer or no longer can.
            self._connection.offered = session
            self._next_call_s = now_s + self._connection.overlap_s
        return None
