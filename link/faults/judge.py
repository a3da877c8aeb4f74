"""Judges what one end accepts from the true send times. It shares no code and no limit with the protocol."""

from dataclasses import dataclass
from random import Random

OLDEST_S = 1.0
LONGEST_SILENCE_S = 2.0
MOST_MISSING_CYCLES = 3
EXTRA_FRAMES_PER_HURRY = 3
_REMEMBERED_PAYLOADS = 512
_SLACK_S = 1e-6


@dataclass(frozen=True, slots=True)
class _Sent:
    serial: int
    cycles: int
    true_s: float


class Judge:
    """Watches one direction of one locomotive's link."""

    def __init__(self, name: str, violations: list[str], random: Random, *, on_board: bool) -> None:
        self.up = False
        self._on_board = on_board
        self.deliveries = 0
        self.oldest_s = 0.0
        self.ups_s: list[float] = []
        self.breaks: list[tuple[float, str]] = []
        self._name, self._violations, self._random = name, violations, random
        self._sent: dict[bytes, _Sent] = {}
        self._serial = 0
        self._cycles = 0
        self._extra_frames = 0
        self._newest: _Sent | None = None
        self._unbroken = False
        self._heard_s = 0.0
        self._down_s = -1.0

    def new_payload(self, true_s: float) -> bytes:
        """Unlike any other, so that an altered payload or another's is one that was never sent."""
        self._serial += 1
        if self._extra_frames:
            self._extra_frames -= 1
        else:
            self._cycles += 1
        payload = self._random.randbytes(12 + self._serial % 40)
        self._sent[payload] = _Sent(self._serial, self._cycles, true_s)
        if len(self._sent) > _REMEMBERED_PAYLOADS:
            del self._sent[next(iter(self._sent))]
        return payload

    def note_hurry(self) -> None:
        self._extra_frames = EXTRA_FRAMES_PER_HURRY

    def note_up(self, true_s: float) -> None:
        if self.up:
            self._violate(true_s, "up twice with no break between")
        self.up, self._heard_s = True, true_s
        self.ups_s.append(true_s)

    def note_break(self, true_s: float, reason: str) -> None:
        if not self.up:
            self._violate(true_s, "a break while not up")
        self.breaks.append((true_s, reason))
        self.note_down(true_s)

    def note_down(self, true_s: float) -> None:
        self.up, self._unbroken, self._down_s = False, False, true_s

    def note_delivery(self, true_s: float, payload: bytes, age_bound_s: float) -> None:
        self.deliveries += 1
        self._heard_s = true_s
        sent = self._sent.get(payload)
        if sent is None:
            self._violate(true_s, "accepted a payload that is altered or another's")
            return
        age_s = true_s - sent.true_s
        self.oldest_s = max(self.oldest_s, age_s)
        if not self.up:
            self._violate(true_s, "accepted a payload while not up")
        if age_s > OLDEST_S + _SLACK_S:
            self._violate(true_s, f"accepted a late payload, {age_s:.3f} s old")
        if age_s > age_bound_s + _SLACK_S:
            self._violate(true_s, f"gave a bound of {age_bound_s:.3f} s for an age of {age_s:.3f} s")
        # A new connection's first report may be on its way while the wayside gives up the old one. No order can be.
        if self._on_board and sent.true_s < self._down_s:
            self._violate(true_s, "accepted an order from before the last break or restart")
        if self._newest is not None:
            if sent.serial <= self._newest.serial:
                self._violate(true_s, "accepted a payload that is repeated or out of order")
            if self._unbroken and sent.cycles - self._newest.cycles - 1 > MOST_MISSING_CYCLES:
                self._violate(true_s, "four cycles were missing, and there was no break")
        self._newest, self._unbroken = sent, True

    def check_silence(self, true_s: float) -> None:
        if self.up and true_s - self._heard_s > LONGEST_SILENCE_S + _SLACK_S:
            self._violate(true_s, f"still up after {LONGEST_SILENCE_S:g} s of silence")
            self._heard_s = true_s

    def _violate(self, true_s: float, what: str) -> None:
        self._violations.append(f"{true_s:.3f} s, {self._name}: {what}")
