"""Cuts a yard into cells for the compiled physics, and gives it the profile that it really has."""

import random
from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from sim.train.records import CELL, MAX_LEGS, NOBODY, SWITCH, WAY, Records
from yard.descent import Descent
from yard.graph import Graph, Leg
from yard.path import Path

GUARD_SHOE_BEFORE_END_M = 95.0
_SETTLED_PERMILLE, _LEVELLING_MM, _WORST_GRADE_ERROR_PERMILLE = 0.3, 20.0, 1.0
"""An element's gradient is off by up to the first figure, plus the second in height over its length."""
# Bodies 3.5 m wide touch a little inside the fouling point, where the tracks are 4.1 m apart.
CLASH_SHARE_OF_FOULING = 3.5 / 4.1
_SAME_PLACE_M = 1e-3

Spot = tuple[int, float, int]
"""A cell, an offset in it, and a direction."""


class Cells:
    def __init__(
        self, graph: Graph, descents: Mapping[int, Descent], rng: random.Random, bowl_error_permille: float = 0.0
    ) -> None:
        """With a positive `bowl_error_permille`, the bowl tracks fall more than the yard file says."""
        self.graph = graph
        shoes = [
            d.path.place_at(max(d.track_end_m - GUARD_SHOE_BEFORE_END_M, d.track_start_m)) for d in descents.values()
        ]
        self._edges_m = [self._edges(element, shoes) for element in range(len(graph.lengths_m))]
        self._first = [0]
        for edges_m in self._edges_m:
            self._first.append(self._first[-1] + len(edges_m) - 1)
        self.cells: Records = np.array(
            [cell for element in range(len(self._edges_m)) for cell in self._cells_of(element, rng)], CELL
        )
        for span in (span for track in graph.bowl_tracks.values() for span in track.spans):
            middles_m = self.cells["start_m"] + self.cells["length_m"] / 2
            inside = (middles_m - span.from_m) * (middles_m - span.to_m) < 0
            inside &= self.cells["element"] == graph.element_index[span.element]
            self.cells["rise_permille"][inside] -= bowl_error_permille * span.direction
        self.ways: Records = np.full((len(self.cells), 2, MAX_LEGS), NOBODY, WAY)
        for element in range(len(self._edges_m)):
            self._join(element)
        self.switches: Records = np.array(
            [(0, 0, switch.fouling_m * CLASH_SHARE_OF_FOULING) for switch in graph.yard.switches], SWITCH
        )
        for leg, offset_m in shoes:
            self.cells["guard_shoe"][self.spot(leg, offset_m + leg.direction * 0.01)[0]] = 1
        self.counted_sections = self._fit_axle_counters(descents)

    def spot(self, leg: Leg, offset_m: float) -> Spot:
        edges_m = self._edges_m[leg.element]
        offset_m = min(max(offset_m, 0.0), edges_m[-1])
        index = min(bisect_right(edges_m, offset_m) - 1, len(edges_m) - 2)
        return self._first[leg.element] + index, offset_m - edges_m[index], leg.direction

    def spot_on(self, path: Path, at_m: float) -> Spot:
        return self.spot(*path.place_at(at_m))

    def _edges(self, element: int, shoes: list[tuple[Leg, float]]) -> list[float]:
        graph, drawn = self.graph, self.graph.yard.elements[element]
        wanted_m = [grade.from_m for grade in drawn.grades]
        wanted_m += [at_m for curve in drawn.curves for at_m in (curve.from_m, curve.to_m)]
        wanted_m += [at_m for span in graph.sections_on[element] + graph.retarders_on[element] for at_m in span[:2]]
        wanted_m += [offset_m for leg, offset_m in shoes if leg.element == element]
        edges_m = [0.0]
        for at_m in sorted(wanted_m):
            if edges_m[-1] + _SAME_PLACE_M < at_m < graph.lengths_m[element] - _SAME_PLACE_M:
                edges_m.append(at_m)
        return [*edges_m, graph.lengths_m[element]]

    def _cells_of(self, element: int, rng: random.Random) -> list[tuple[float, ...]]:
        drawn = self.graph.yard.elements[element]
        most_permille = _SETTLED_PERMILLE + _LEVELLING_MM / self.graph.lengths_m[element]
        survey_error = rng.uniform(-1, 1) * min(most_permille, _WORST_GRADE_ERROR_PERMILLE)
        cells: list[tuple[float, ...]] = []
        for start_m, end_m in pairwise(self._edges_m[element]):
            middle_m = (start_m + end_m) / 2
            rise = next((g.rise_permille for g in reversed(drawn.grades) if g.from_m <= middle_m), 0.0)
            curvature = next((1 / c.radius_m for c in drawn.curves if c.from_m <= middle_m <= c.to_m), 0.0)
            section, retarder = (
                next((item for low_m, high_m, item in spans[element] if low_m <= middle_m <= high_m), NOBODY)
                for spans in (self.graph.sections_on, self.graph.retarders_on)
            )
            marks = (element, section, retarder, NOBODY, NOBODY, 0, 0)
            cells.append((*marks, start_m, end_m - start_m, rise + survey_error, curvature))
        return cells

    def _end_cell(self, leg: Leg) -> int:
        return self._first[leg.element + 1] - 1 if leg.direction > 0 else self._first[leg.element]

    def _join(self, element: int) -> None:
        graph = self.graph
        for cell in range(self._first[element], self._first[element + 1] - 1):
            self.ways[cell, 1, 0] = (cell + 1, 1, NOBODY, NOBODY, 0)
            self.ways[cell + 1, 0, 0] = (cell, -1, NOBODY, NOBODY, 0)
        for leg in (Leg(element, 1), Leg(element, -1)):
            for successor in graph.successors(leg):
                facing, slot, trailing, trailing_position = NOBODY, 0, NOBODY, 0
                for switch, position in graph.settings(leg, successor):
                    if graph.leaving_by(graph.yard.switches[switch].toe) == leg:
                        facing, slot = switch, position
                    else:
                        trailing, trailing_position = switch, position
                way = (self._end_cell(successor.reversed()), successor.direction, facing, trailing, trailing_position)
                self.ways[self._end_cell(leg), int(leg.direction > 0), slot] = way

    def _fit_axle_counters(self, descents: Mapping[int, Descent]) -> list[int]:
        hump = self.graph.yard.hump
        counted = set()
        for descent in descents.values():
            assert hump is not None
            toes_m = [s.at_m for s in descent.path.switches if descent.crest_m < s.at_m < descent.track_start_m]
            for start_m, end_m, section in descent.path.sections:
                measuring = section == self.graph.section_index[hump.measuring_section]
                if measuring or any(start_m <= at_m <= end_m for at_m in toes_m):
                    cell, _, direction = self.spot_on(descent.path, start_m + 2 * _SAME_PLACE_M)
                    self.cells["counter"][cell], self.cells["counter_direction"][cell] = section, direction
                    counted.add(section)
        return sorted(counted)
