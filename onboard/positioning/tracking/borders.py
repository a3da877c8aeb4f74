"""The borders of sections as references. One track circuit may be late, stuck or false, so it takes two to count."""

from collections import deque
from dataclasses import dataclass

from onboard.positioning.odometry.leeway import Leeway

_MOST_WORDS = 6


@dataclass(slots=True)
class _Word:
    """What one circuit has said of where the truth lies from the estimate, toward the front."""

    circuit: int
    low_m: float
    high_m: float
    fits: bool


class Borders:
    def __init__(self) -> None:
        self._words: deque[_Word] = deque(maxlen=_MOST_WORDS)
        self._spent_m = 0.0
        self.missed_m = 0.0
        """What the bound lacks to reach where the circuits put the locomotive."""
        self.contradict = False

    def forget(self) -> None:
        """The estimate has been found anew, and what was said of the old one no longer holds."""
        self._words.clear()
        self.missed_m, self.contradict = 0.0, False

    def add(
        self, circuit: int, low_m: float, high_m: float, bound_m: float, leeway: Leeway
    ) -> tuple[float, float] | None:
        """If the bound can be narrowed: by how much the estimate has to move, and the bound there."""
        since_m, self._spent_m = leeway.spent_m - self._spent_m, leeway.spent_m
        self._move(-since_m, since_m)
        other = next((word for word in reversed(self._words) if word.circuit != circuit), None)
        fits = low_m <= bound_m and high_m >= -bound_m
        self._words.append(_Word(circuit, low_m, high_m, fits))
        self.contradict = not fits and other is not None and not other.fits
        # Fixes and wheel together outvote one circuit. The wheel alone does not.
        heeded = self.contradict or (not fits and leeway.unchecked)
        self.missed_m = max(-low_m, high_m) - bound_m if heeded else 0.0
        return self._narrowed(bound_m) if fits and other and leeway.unchecked else None

    def _narrowed(self, bound_m: float) -> tuple[float, float] | None:
        """Whichever circuit is wrong, the second tightest limit on each side is right."""
        circuits = {word.circuit for word in self._words}
        by_circuit = [[word for word in self._words if word.circuit == circuit] for circuit in circuits]
        lows_m = sorted(max(word.low_m for word in words) for words in by_circuit)
        highs_m = sorted(min(word.high_m for word in words) for words in by_circuit)
        if len(circuits) < 2 or (low_m := max(lows_m[-2], -bound_m)) > (high_m := min(highs_m[1], bound_m)):
            return None
        # A wheel that has not been shown wrong is likelier to be right than the middle of so wide a stretch.
        shift_m = 0.0 if low_m <= 0 <= high_m else (low_m + high_m) / 2
        self._move(-shift_m, -shift_m)
        return shift_m, max(high_m - shift_m, shift_m - low_m)

    def _move(self, low_m: float, high_m: float) -> None:
        for word in self._words:
            word.low_m, word.high_m = word.low_m + low_m, word.high_m + high_m
