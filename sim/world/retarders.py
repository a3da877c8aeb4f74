"""Retarders: stepped force that follows the command late, with friction that differs from the rating."""

import math
import random

from sim.train.mechanics import Mechanics
from wayside.equipment import TICK_S
from yard.units import GRAVITY_MPS2

_RATED_AXLE_KG = 92_000 / 4
_DEAD_SHARE = 0.6
"""Of the reaction time; the rest is the time constant of the pressure."""


class Retarders:
    def __init__(self, mechanics: Mechanics, rng: random.Random) -> None:
        drawn = mechanics.track.graph.yard.retarders
        self._axle_n = mechanics.retarder_axle_n
        self._step_n = [
            r.energy_height_m * _RATED_AXLE_KG * GRAVITY_MPS2 / r.length_m / r.steps * rng.uniform(0.93, 1.07)
            for r in drawn
        ]
        self._top_steps = [retarder.steps for retarder in drawn]
        self._reaction_s = [retarder.reaction_s * rng.uniform(0.85, 1.15) for retarder in drawn]
        self._commanded: tuple[int, ...] = (0,) * len(drawn)
        self._on_the_way: list[tuple[float, int, int]] = []
        self._changing: dict[int, float] = {}

    def step(self, now_s: float, steps: tuple[int, ...]) -> None:
        if steps is not self._commanded:
            self._on_the_way += [
                (now_s + _DEAD_SHARE * self._reaction_s[retarder] - TICK_S / 2, retarder, new)
                for retarder, (old, new) in enumerate(zip(self._commanded, steps, strict=True))
                if old != new
            ]
            self._commanded = steps
        if self._on_the_way:
            for due_s, retarder, step in self._on_the_way:
                if due_s <= now_s:
                    self._changing[retarder] = min(max(step, 0), self._top_steps[retarder]) * self._step_n[retarder]
            self._on_the_way = [change for change in self._on_the_way if change[0] > now_s]
        for retarder, wanted_n in list(self._changing.items()):
            share = math.exp(-TICK_S / ((1 - _DEAD_SHARE) * self._reaction_s[retarder]))
            left_n = (float(self._axle_n[retarder]) - wanted_n) * share
            if abs(left_n) < 20:
                left_n = 0.0
                del self._changing[retarder]
            self._axle_n[retarder] = wanted_n + left_n
