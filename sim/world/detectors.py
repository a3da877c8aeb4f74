"""What watches the vehicles: track circuits, axle counters, the weigher, radars and track-fill sensors."""

import random
from collections import deque
from collections.abc import Mapping
from itertools import compress, count

import numpy as np

from sim.train import records
from sim.train.mechanics import Happening, Mechanics, probes
from sim.world.faults import Fault
from sim.world.radars import Radars
from wayside.equipment import TICK_S, AxleCount
from yard.descent import Descent

_CLEARS_AFTER_S = (0.2, 0.6)
_PARTING_SEEN_AFTER_S = (0.1, 0.5)
_FILL_EVERY_S = 1.0
_FILL_NOISE_M = 1.0
_WEIGHER_NOISE = 0.02


class TrackCircuits:
    def __init__(self, mechanics: Mechanics, rng: random.Random) -> None:
        self._clears_after_s = rng.uniform(*_CLEARS_AFTER_S)
        self._axles = mechanics.section_axles
        self._held = [False] * len(self._axles)
        self._clearing: deque[tuple[float, int]] = deque()
        self._failed: frozenset[int] = frozenset()
        self.occupied: tuple[bool | None, ...] = ()
        self.with_axles: frozenset[int] = frozenset()
        """The truth, whatever has failed."""
        self.look_again()

    def look_again(self) -> None:
        self._held = (self._axles > 0).tolist()
        self._show()

    def set_failed(self, sections: frozenset[int]) -> None:
        self._failed = sections
        self._show()

    def notice(self, now_s: float, happening: Happening) -> None:
        if happening.kind == records.SECTION_LEFT:
            self._clearing.append((now_s + self._clears_after_s - 1e-6, happening.subject))
        elif not self._held[happening.subject]:
            self._held[happening.subject] = True
            self._show()

    def step(self, now_s: float) -> None:
        while self._clearing and self._clearing[0][0] <= now_s:
            section = self._clearing.popleft()[1]
            if not self._axles[section]:
                self._held[section] = False
                self._show()

    def _show(self) -> None:
        shown: list[bool | None] = list(self._held)
        for section in self._failed:
            shown[section] = None
        self.occupied = tuple(shown)
        self.with_axles = frozenset(compress(count(), self._held))


class HumpDetectors:
    def __init__(self, mechanics: Mechanics, descents: Mapping[int, Descent], rng: random.Random) -> None:
        self._mechanics, self._rng = mechanics, rng
        track, graph = mechanics.track, mechanics.track.graph
        assert graph.yard.hump is not None
        self._measuring = graph.section_index[graph.yard.hump.measuring_section]
        self.radars = Radars(mechanics, descents, self._measuring, rng)
        self._numbers = list(descents)
        self._fill_sensors = probes(
            [(track.spot_on(d.path, d.track_start_m), d.track.length_m) for d in descents.values()]
        )
        self._fill_due_s = 0.0
        self._partings_seen_s: deque[float] = deque()
        self._weigher_gain = rng.uniform(0.98, 1.02)
        self._parting_seen_after_s = rng.uniform(*_PARTING_SEEN_AFTER_S)
        self._to_miss: dict[Fault, tuple[int, int]] = {}
        self.failed_fill_sensors: frozenset[int] = frozenset()
        self.axle_counts = dict.fromkeys(track.counted_sections, AxleCount(0, 0.0))
        self.weighed_t = 0.0
        self.partings = 0
        self.free_m: Mapping[int, float | None] = {}

    def true_free_m(self) -> dict[int, float]:
        lengths_m = np.zeros(len(self._numbers))
        self._mechanics.free_lengths(self._fill_sensors, lengths_m)
        return dict(zip(self._numbers, lengths_m.tolist(), strict=True))

    def miss_axle(self, fault: Fault, section: int | None) -> None:
        self._to_miss[fault] = (self._measuring if section is None else section, int(fault.numbers["axle"]))

    def _misses(self, now_s: float, section: int) -> bool:
        missed = False
        for fault, (counter, left) in self._to_miss.items():
            if counter == section:
                self._to_miss[fault] = (counter, left - 1)
                if left == 1:
                    fault.show(now_s)
                    missed = True
        return missed

    def count_axle(self, now_s: float, happening: Happening) -> None:
        sign = 1 if happening.kind == records.AXLE_COUNTED else -1
        section = happening.subject
        if not self._misses(now_s, section):
            counted = AxleCount(self.axle_counts[section].axles + sign, now_s - happening.value * TICK_S)
            self.axle_counts = {**self.axle_counts, section: counted}
        if section == self._measuring:
            vehicle = self._mechanics.vehicles[happening.other]
            load_t = float(vehicle["mass_kg"] / vehicle["axles"]) / 1000
            self.weighed_t += sign * load_t * self._rng.gauss(self._weigher_gain, _WEIGHER_NOISE)

    def notice_parting(self, now_s: float) -> None:
        self._partings_seen_s.append(now_s + self._parting_seen_after_s - 1e-6)

    def step(self, now_s: float) -> None:
        while self._partings_seen_s and self._partings_seen_s[0] <= now_s:
            self._partings_seen_s.popleft()
            self.partings += 1
        if now_s >= self._fill_due_s:
            self._fill_due_s = now_s + _FILL_EVERY_S - 1e-6
            self.free_m = {
                number: None if number in self.failed_fill_sensors else max(self._rng.gauss(free_m, _FILL_NOISE_M), 0)
                for number, free_m in self.true_free_m().items()
            }
