"""The protocol's time limits, and the clock that keeps them true when the caller's clock jumps."""

import math
from dataclasses import dataclass

from files.errors import InputError

MAX_AGE_S = 1.0
REFRESH_LIMIT_S = 2.0
MISSING_CYCLES_FOR_BREAK = 4
SLOTS_PER_CYCLE = 4
MIN_CYCLE_S = 0.1
MAX_CYCLE_S = 0.44

# Callers poll at least this often. A longer step may be a jump, so it is also the most that one jump can hide.
MAX_STEP_S = 0.125
# Each clock may run this much fast or slow: a hundred times the error of a cheap crystal.
DRIFT = 0.01
# Keeps a deadline that falls on a tick from slipping to the next one through rounding.
ROUNDING_S = 1e-6

# A frame carries 16 bits of its slot number, so keys are renewed at half that range and never used past it.
SLOT_RANGE = 1 << 16


@dataclass(frozen=True, slots=True)
class Timing:
    """Both ends must have the same cycle."""

    cycle_s: float = 0.4
    renew_after_slots: int = SLOT_RANGE // 2

    def __post_init__(self) -> None:
        if not MIN_CYCLE_S <= self.cycle_s <= MAX_CYCLE_S:
            raise InputError(
                f"a cycle of {self.cycle_s * 1000:g} ms is outside {MIN_CYCLE_S * 1000:g} to {MAX_CYCLE_S * 1000:g} ms:"
                f" control information must be refreshed, or a break declared, within {REFRESH_LIMIT_S:g} s (LNK-5)"
            )
        if not 0 < self.renew_after_slots <= SLOT_RANGE // 2:
            raise InputError(f"keys must be renewed after 1 to {SLOT_RANGE // 2} slots")

    @property
    def cycle_ms(self) -> int:
        return round(self.cycle_s * 1000)

    @property
    def slot_s(self) -> float:
        return self.cycle_s / SLOTS_PER_CYCLE

    @property
    def break_after_s(self) -> float:
        """Halfway between the arrival of the fourth cycle and that of the fifth, to leave room for jitter."""
        return (MISSING_CYCLES_FOR_BREAK + 0.5) * self.cycle_s


class Clock:
    """Two readings made from the caller's one. Both start at zero and never go back.

    `most_s` errs towards more time having passed, and measures ages and silences. `least_s` errs towards less, and
    measures the holding time that the peer subtracts from an age. So a jump makes frames look older, not younger.
    """

    __slots__ = ("_last_s", "least_s", "most_s")

    def __init__(self) -> None:
        self._last_s: float | None = None
        self.most_s = 0.0
        self.least_s = 0.0

    def advance(self, now_s: float) -> float:
        if not math.isfinite(now_s):
            raise ValueError(f"the time must be a finite number, not {now_s}")
        step_s = 0.0 if self._last_s is None else now_s - self._last_s
        self._last_s = now_s
        if step_s < 0.0:
            self.most_s += MAX_STEP_S
        else:
            self.most_s += step_s
            self.least_s += step_s if step_s < MAX_STEP_S else MAX_STEP_S
        return self.most_s


def age_bound_s(since_echoed_s: float, held_s: float) -> float:
    """A frame was built `held_s` after the peer got the frame of ours that it echoes, so it is no older than this."""
    return since_echoed_s * (1 + DRIFT) - held_s * (1 - DRIFT) + MAX_STEP_S
