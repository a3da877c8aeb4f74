"""Takes from a track of a yard what the norms need to know of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from files.errors import InputError
from files.quoting import quoted
from yard.descent import Descent
from yard.graph import Graph
from yard.model import Track
from yard.norms.skid import GUARD_SHOE_BEFORE_END_M
from yard.path import Band, Path
from yard.rolling import Slope, runner_of
from yard.trains.model import Wagon
from yard.units import mps

GOOD_RUNNER_PERMILLE = 0.5
_BARRIER_ROOM_M = 100.0


@dataclass(frozen=True)
class TrackAxis:
    """A track's useful length on a path that runs in the direction of humping."""

    track: Track
    path: Path
    start_m: float
    end_m: float

    @property
    def guard_shoe_m(self) -> float:
        return max(self.start_m, self.end_m - GUARD_SHOE_BEFORE_END_M)

    def rises(self, from_m: float, to_m: float) -> list[Band]:
        bands = [
            Band(max(band.start_m, from_m), min(band.end_m, to_m), band.value)
            for band in self.path.rises_permille
            if min(band.end_m, to_m) - max(band.start_m, from_m) > 1e-6
        ]
        if not bands or any(math.isnan(band.value) for band in bands):
            raise InputError(f"the yard file gives no gradient for track {quoted(self.track.id)}")
        return bands

    def mean_rise_permille(self, from_m: float, to_m: float) -> float:
        bands = self.rises(max(from_m, self.start_m), min(to_m, self.end_m))
        return sum(b.value * (b.end_m - b.start_m) for b in bands) / sum(b.end_m - b.start_m for b in bands)

    def skid_rise_permille(self, cut_length_m: float, skid_m: float) -> float:
        """Under the whole cut, as it slides from the guard shoe on."""
        return self.mean_rise_permille(self.guard_shoe_m - cut_length_m, self.guard_shoe_m + skid_m)

    def barrier_rise_permille(self) -> float:
        """The worst gradient about the guard shoe's place, where the group stands."""
        from_m = max(self.start_m, self.guard_shoe_m - _BARRIER_ROOM_M)
        return min(band.value for band in self.rises(from_m, self.end_m))

    def steepest_mean_permille(self, group_length_m: float) -> float:
        """Without its sign, wherever on the track a group of this length stands."""
        length_m = min(group_length_m, self.end_m - self.start_m)
        edges_m = [edge for band in self.rises(self.start_m, self.end_m) for edge in band[:2]]
        starts_m = {min(max(e - back, self.start_m), self.end_m - length_m) for e in edges_m for back in (0, length_m)}
        return max(abs(self.mean_rise_permille(start_m, start_m + length_m)) for start_m in starts_m)


def find_track(graph: Graph, name: str) -> Track:
    """By its id, or a bowl track by its number."""
    tracks = graph.yard.tracks
    for track in (*(t for t in tracks if t.id == name), *(t for t in tracks if str(t.number) == name)):
        return track
    known = ", ".join(quoted(track.id) for track in tracks[:12]) + (", ..." if len(tracks) > 12 else "")
    raise InputError(f"the yard has no track {quoted(name)}; give a bowl track's number, or one of {known}")


def axis_of(graph: Graph, track: Track) -> TrackAxis:
    path = Path(graph, dict.fromkeys(graph.leg_of(span) for span in track.spans))
    start_m = path.distance_of_place(track.spans[0].start)
    assert start_m is not None
    return TrackAxis(track, path, start_m, start_m + track.length_m)


class BowlSite:
    """A bowl track, with the way down to it."""

    def __init__(self, descent: Descent) -> None:
        self.axis = TrackAxis(descent.track, descent.path, descent.track_start_m, descent.track_end_m)
        self._descent = descent

    @cached_property
    def _slope(self) -> Slope:
        return Slope(self._descent)

    def can_brake(self, wagons: Sequence[Wagon], to_speed_mps: float) -> bool:
        """Whether the retarders at full force bring this cut to the guard shoe at no more than this speed.

        The cut is humped at the top of the scale and rolls well. Air, curves and switches are given no credit.
        """
        slope = self._slope
        assert slope.yard.hump is not None
        runner = replace(runner_of(wagons), resistance_permille=GOOD_RUNNER_PERMILLE)
        shoe_m = self.axis.guard_shoe_m - self._descent.crest_m
        fronts_m = np.array([min(slope.parting_m(runner), shoe_m), shoe_m])
        gained_m = -np.diff(slope.cut_heights_m(runner, fronts_m)) - np.diff(fronts_m) * GOOD_RUNNER_PERMILLE / 1000
        braked_m = sum(np.diff(slope.braking_heights_m(runner, retarder, fronts_m)) for retarder in slope.retarders)
        hump_speed_mps = mps(max(line.highest_kmh for line in slope.yard.hump.scale))
        return bool(hump_speed_mps**2 + 2 * runner.gravity_mps2 * (gained_m - braked_m)[0] <= to_speed_mps**2)
