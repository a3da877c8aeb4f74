"""Limits the answers to one address's hellos, so that a flood of recordings cannot fill a slow channel."""

from collections import deque

from link.events import Refusal

REMEMBERED_HELLOS = 64
ANSWERS_PER_SECOND = 4


class Admission:
    """Each channel has its own allowance, and renewals have theirs: only the live session can ask for one."""

    def __init__(self) -> None:
        self._answered: dict[tuple[str, bool], deque[tuple[float, bytes]]] = {}

    def check(self, now_s: float, channel: str, nonce: bytes, *, renewal: bool) -> Refusal | None:
        answered = self._answered.setdefault((channel, renewal), deque(maxlen=REMEMBERED_HELLOS))
        if any(nonce == earlier for _, earlier in answered):
            return Refusal.STALE_HANDSHAKE
        if len(answered) >= ANSWERS_PER_SECOND and now_s - answered[-ANSWERS_PER_SECOND][0] < 1.0:
            return Refusal.HANDSHAKE_FLOOD
        answered.append((now_s, nonce))
        return None
