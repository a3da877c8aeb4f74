"""Retarders: stepped force that follows the command late, with friction that differs from the rating."""

import math
import random
from collections.abc import Sequence

from sim.train.mechanics import Mechanics
from wayside.equipment import TICK_S
from yard.units import GRAVITY_MPS2

_RATED_AXLE_KG = 92_000 / 4


class Retarders:
    def __init__(self, mechanics: Mechanics, rng: random.Random) -> None:
        drawn = mechanics.track.graph.yard.retarders
        self._axle_n, self._top_n = mechanics.retarders["axle_n"], mechanics.retarders["top_n"]
        self._rated_n = [
            r.energy_height_m * _RATED_AXLE_KG * GRAVITY_MPS2 / r.length_m * rng.uniform(0.9, 1.1) for r in drawn
        ]
        self._top_steps = [retarder.steps for retarder in drawn]
        reactions_s = [retarder.reaction_s * rng.uniform(0.8, 1.35) for retarder in drawn]
        self._dead_s = [reaction_s * rng.uniform(0.4, 0.8) for reaction_s in reactions_s]
        self._lag_s = [reaction_s - dead_s for reaction_s, dead_s in zip(reactions_s, self._dead_s, strict=True)]
        self._commanded: tuple[int, ...] = (0,) * len(drawn)
        self._steps = [0] * len(drawn)
        self.reported = tuple(self._steps)
        """Where the valves stand. That says nothing of the force on a wheel."""
        self._on_the_way: list[tuple[float, int, int]] = []
        self._changing: set[int] = set()
        self.set_shares([1.0] * len(drawn), [True] * len(drawn))

    def set_shares(self, shares: Sequence[float], obeying: Sequence[bool]) -> None:
        """One that no control reaches has no force to spare, whatever it is giving."""
        self._force_n = [share * rated_n for share, rated_n in zip(shares, self._rated_n, strict=True)]
        self._top_n[:] = [force_n * obeys for force_n, obeys in zip(self._force_n, obeying, strict=True)]
        self._changing.update(retarder for retarder, step in enumerate(self._steps) if step)

    def is_set(self, retarder: int) -> bool:
        return self._steps[retarder] > 0

    def step(self, now_s: float, steps: tuple[int, ...]) -> None:
        if steps is not self._commanded:
            self._on_the_way += [
                (now_s + self._dead_s[retarder] - TICK_S / 2, retarder, new)
                for retarder, (old, new) in enumerate(zip(self._commanded, steps, strict=True))
                if old != new
            ]
            self._commanded = steps
        if self._on_the_way:
            for due_s, retarder, step in self._on_the_way:
                if due_s <= now_s:
                    self._steps[retarder] = min(max(step, 0), self._top_steps[retarder])
                    self._changing.add(retarder)
                    self.reported = tuple(self._steps)
            self._on_the_way = [change for change in self._on_the_way if change[0] > now_s]
        for retarder in list(self._changing):
            wanted_n = self._force_n[retarder] * self._steps[retarder] / self._top_steps[retarder]
            left_n = (float(self._axle_n[retarder]) - wanted_n) * math.exp(-TICK_S / self._lag_s[retarder])
            if abs(left_n) < 20:
                left_n = 0.0
                self._changing.remove(retarder)
            self._axle_n[retarder] = wanted_n + left_n
