"""The speed meters: one looks up the track from just past each retarder, and one down from the crest."""

import random
from collections import defaultdict, deque
from collections.abc import Mapping

import numpy as np

from sim.train.mechanics import Mechanics, probes
from yard.descent import Descent

_BEFORE_M, _PAST_M, _CREST_PAST_M = 25.0, 2.0, 40.0
_NOISE_MPS = 0.03


class Radars:
    """For speed, it looks only along the beams that may have a vehicle in them."""

    def __init__(
        self, mechanics: Mechanics, descents: Mapping[int, Descent], measuring: int, rng: random.Random
    ) -> None:
        self._mechanics, self._rng = mechanics, rng
        track, graph = mechanics.track, mechanics.track.graph
        beams = []
        for retarder in graph.yard.retarders:
            last = retarder.spans[-1]
            cell, offset_m, way = mechanics.walk(track.spot(graph.leg_of(last), last.to_m), _PAST_M)
            beams.append(((cell, offset_m, -way), retarder.length_m + _BEFORE_M + _PAST_M))
        path = next(iter(descents.values())).path
        start_m, end_m, _ = next(stretch for stretch in path.sections if stretch.item == measuring)
        beams.append((track.spot_on(path, start_m), end_m - start_m + _CREST_PAST_M))
        self._beams, self._crest = probes(beams), len(beams) - 1
        self._sections = _sections_in_beams(descents)
        self._with_axles: frozenset[int] | None = None
        self._watched: list[int] = []
        self._watched_beams, self._true_mps = self._beams[:0], np.zeros(0)
        self.failed: frozenset[int] = frozenset()
        self.speeds_mps: tuple[float | None, ...] = (0.0,) * self._crest
        self.crest_mps = 0.0
        self._on_the_way: deque[list[float | None]] = deque([0.0] * len(beams) for _ in range(rng.randint(0, 2)))

    def read(self, with_axles: frozenset[int]) -> None:
        """Called before the vehicles move, so that a reading is at least one tick old."""
        if with_axles is not self._with_axles:
            self._watch(with_axles)
        self._mechanics.speeds_toward(self._watched_beams, self._true_mps)
        speeds_mps: list[float | None] = [0.0] * len(self._beams)
        for radar, true_mps in zip(self._watched, self._true_mps.tolist(), strict=True):
            if true_mps:
                speeds_mps[radar] = true_mps + self._rng.gauss(0, _NOISE_MPS)
        self._on_the_way.append(speeds_mps)
        speeds_mps = self._on_the_way.popleft()
        # The crest's radar looks down the hump, so cuts move away from it.
        self.crest_mps = 0.0 - (speeds_mps.pop() or 0.0)
        for radar in self.failed:
            speeds_mps[radar] = None
        if (shown_mps := tuple(speeds_mps)) != self.speeds_mps:
            self.speeds_mps = shown_mps

    def _watch(self, with_axles: frozenset[int]) -> None:
        seeing = {radar for radar, true_mps in zip(self._watched, self._true_mps, strict=True) if true_mps}
        self._with_axles = with_axles
        self._watched = [
            radar
            for radar in range(len(self._beams))
            if radar in seeing or radar not in self._sections or not with_axles.isdisjoint(self._sections[radar])
        ]
        self._watched_beams, self._true_mps = self._beams[self._watched], np.zeros(len(self._watched))


def _sections_in_beams(descents: Mapping[int, Descent]) -> dict[int, set[int]]:
    """By retarder. One is left out if track circuits do not cover its beam."""
    sections: dict[int, set[int]] = defaultdict(set)
    uncovered = set()
    for descent in descents.values():
        for start_m, end_m, retarder in descent.path.retarders:
            from_m = start_m - _BEFORE_M
            inside = [s for s in descent.path.sections if s.end_m > from_m and s.start_m < end_m - 1e-3]
            sections[retarder].update(stretch.item for stretch in inside)
            if sum(min(s.end_m, end_m) - max(s.start_m, from_m) for s in inside) < end_m - from_m - 0.01:
                uncovered.add(retarder)
    return {retarder: own for retarder, own in sections.items() if retarder not in uncovered}
