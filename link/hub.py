"""The wayside's end of the link, for many locomotives. It does no I/O: time and bytes in, events out."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial

from link.diagnostics import PeerDiagnostics
from link.events import BreakReason, Event, Refusal, Transmit
from link.protocol import frames
from link.protocol.admission import Admission
from link.protocol.connection import Connection
from link.protocol.frames import CHALLENGE_BODY, HELLO_BODY, HUB_ID_BYTES, NO_SESSION, Kind
from link.protocol.sealing import LocomotiveKey, Session, bind_keys, handshake_body
from link.protocol.states import State
from link.protocol.timing import MAX_AGE_S, Clock, Timing

_MICROSECONDS = 1_000_000


class _Peer:
    def __init__(self, diagnostics: PeerDiagnostics) -> None:
        self.keys: list[LocomotiveKey] = []
        self.diagnostics = diagnostics
        self.admission = Admission()
        self.routes: dict[str, Hashable] = {}
        self.confirmed_us = -1


class Hub:
    """Answers the locomotives whose keys it has, and exchanges one payload each way per cycle with each.

    `keys` maps an address to its key, or to several during a rotation. `random_bytes(n)` must be unpredictable and
    never repeat, restarts included: `secrets.token_bytes` in service. Call `poll` at least every 0.125 s.
    """

    def __init__(
        self,
        keys: Mapping[int, bytes | Iterable[bytes]],
        channels: Sequence[str],
        random_bytes: Callable[[int], bytes],
        timing: Timing | None = None,
    ) -> None:
        self.diagnostics: dict[int, PeerDiagnostics] = {}
        self.stray_refusals: dict[str, Counter[Refusal]] = {name: Counter() for name in channels}
        self._timing = timing or Timing()
        self._id = random_bytes(HUB_ID_BYTES)
        self._clock = Clock()
        self._peers: dict[int, _Peer] = {}
        self._connections: dict[int, Connection] = {}
        self.set_keys(keys)

    def is_up(self, address: int) -> bool:
        connection = self._connections.get(address)
        return connection is not None and connection.state is State.UP

    def route(self, address: int, channel: str) -> Hashable:
        """The `origin` of the locomotive's newest authentic frame on that channel, if there was one."""
        return self._peers[address].routes.get(channel)

    def set_keys(self, keys: Mapping[int, bytes | Iterable[bytes]]) -> list[Event]:
        """Takes effect at once: a link that stands on a key that is gone breaks, and all others go on."""
        bound = {address: bind_keys(address, secrets) for address, secrets in keys.items()}
        for address in bound:
            if address not in self._peers:
                self.diagnostics[address] = PeerDiagnostics(self.stray_refusals, self._timing.break_after_s)
                self._peers[address] = _Peer(self.diagnostics[address])
        for address, peer in self._peers.items():
            peer.keys = bound.get(address, [])
        events: list[Event] = []
        for address, connection in list(self._connections.items()):
            valid = {key.secret for key in self._peers[address].keys}
            if connection.session.key.secret not in valid:
                self._end(address, BreakReason.KEY_REVOKED, events)
            elif any(session.key.secret not in valid for session in connection.sessions()):
                connection.forget_retired_session()
        return events

    def hurry(self, address: int) -> None:
        """Sends in each of the next three quarter-cycles, for news that should not wait or be lost."""
        if address in self._connections:
            self._connections[address].hurry()

    def poll(self, now_s: float, payload: Callable[[int], bytes]) -> list[Event]:
        """Calls `payload(address)` only when a frame is due, and only for a link that is up."""
        clock_s = self._clock.advance(now_s)
        events: list[Event] = []
        for address in [address for address, connection in self._connections.items() if clock_s >= connection.wake_s]:
            self._connections[address].poll(partial(payload, address), events)
            self._forget_if_down(address)
        return events

    def receive(self, now_s: float, channel: str, frame: bytes, origin: Hashable = None) -> list[Event]:
        """Takes any bytes at all. `origin` is where they came from, such as a UDP address; see `route`."""
        self._clock.advance(now_s)
        events: list[Event] = []
        address = frames.address_of(frame)
        peer = self._peers.get(address)
        refusal = frames.check_shape(frame, upward=True)
        if peer is None:
            self.stray_refusals[channel][refusal or Refusal.ADDRESS] += 1
            return events
        if address in self._connections:
            self._connections[address].check_silence(events)
            self._forget_if_down(address)
        refusal = refusal or self._take(peer, frame, channel, origin, events)
        if refusal is not None:
            peer.diagnostics.channels[channel].refusals[refusal] += 1
        return events

    def close(self, now_s: float) -> list[Event]:
        """Lets every locomotive know at once that this end is going away."""
        self._clock.advance(now_s)
        events: list[Event] = []
        for address in list(self._connections):
            self._end(address, BreakReason.SHUT_DOWN, events)
        return events

    def _end(self, address: int, reason: BreakReason, events: list[Event]) -> None:
        self._connections.pop(address).end(reason, events)

    def _forget_if_down(self, address: int) -> None:
        if self._connections[address].state is State.DOWN:
            del self._connections[address]

    def _take(self, peer: _Peer, frame: bytes, channel: str, origin: Hashable, events: list[Event]) -> Refusal | None:
        address, kind = frames.address_of(frame), frames.kind_of(frame)
        connection = self._connections.get(address)
        if kind not in (Kind.HELLO, Kind.CONFIRM):
            if connection is None:
                return Refusal.SESSION
            if connection.receive(frame, channel, events):
                peer.routes[channel] = origin
            self._forget_if_down(address)
            return None

        key = next((key for key in peer.keys if key.signed(frame)), None)
        if key is None:
            return Refusal.TAG
        renews = frames.session_of(frame)
        if renews != NO_SESSION and not (self.is_up(address) and self._connections[address].session.id == renews):
            return Refusal.STALE_HANDSHAKE
        if kind == Kind.HELLO:
            return self._welcome(peer, key, frame, channel, origin, events)
        return self._confirm(peer, key, frame, events)

    def _welcome(
        self, peer: _Peer, key: LocomotiveKey, hello: bytes, channel: str, origin: Hashable, events: list[Event]
    ) -> Refusal | None:
        """A hello may be a recording, so it gets an answer and changes nothing."""
        nonce, cycle_ms = HELLO_BODY.unpack(handshake_body(hello))
        if cycle_ms != self._timing.cycle_ms:
            return Refusal.CYCLE_SETTING
        now_s, renews = self._clock.most_s, frames.session_of(hello)
        refusal = peer.admission.check(now_s, channel, nonce, renewal=renews != NO_SESSION)
        if refusal is None:
            welcome = key.sign(Kind.WELCOME, renews, CHALLENGE_BODY.pack(nonce, self._id, int(now_s * _MICROSECONDS)))
            # A renewal is answered where the live link is, whoever passed the hello on.
            events.append(Transmit(key.address, welcome, channel, origin if renews == NO_SESSION else None))
        return refusal

    def _confirm(self, peer: _Peer, key: LocomotiveKey, confirm: bytes, events: list[Event]) -> Refusal | None:
        challenge = handshake_body(confirm)
        _, hub_id, welcomed_us = CHALLENGE_BODY.unpack(challenge)
        if hub_id != self._id or welcomed_us <= peer.confirmed_us:
            return Refusal.STALE_HANDSHAKE
        if self._clock.most_s - welcomed_us / _MICROSECONDS > MAX_AGE_S:
            return Refusal.LATE
        peer.confirmed_us = welcomed_us
        session = Session(key, challenge, on_board=False)
        if frames.session_of(confirm) != NO_SESSION:
            self._connections[key.address].renew(session)
            return None
        if key.address in self._connections:
            self._end(key.address, BreakReason.PEER_RESTARTED, events)
        self._connections[key.address] = Connection(
            session,
            self._timing,
            self._clock,
            peer.diagnostics,
            on_board=False,
            handshake_sent_s=welcomed_us / _MICROSECONDS,
            open_within_s=self._timing.break_after_s,
        )
        return None
