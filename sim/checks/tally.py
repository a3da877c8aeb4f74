"""A distribution in bounded memory."""

import math
from collections import Counter

# Tallies are added bin by bin, so all those of one quantity share a step.
SPEED_STEP_KMH = 0.005
POSITION_STEP_M = 0.02


class Tally:
    def __init__(self, step: float) -> None:
        self.step = step
        self.bins: Counter[int] = Counter()
        self.worst = 0.0

    def add(self, value: float) -> None:
        self.bins[math.ceil(value / self.step)] += 1
        if value > self.worst:
            self.worst = value

    def absorb(self, other: "Tally") -> None:
        self.bins.update(other.bins)
        self.worst = max(self.worst, other.worst)

    @property
    def count(self) -> int:
        return self.bins.total()

    def percentile(self, percent: float) -> float | None:
        """Rounded up to the step."""
        left = self.count * percent / 100
        for index in sorted(self.bins):
            left -= self.bins[index]
            if left <= 0:
                return min(index * self.step, self.worst)
        return None
