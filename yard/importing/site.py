"""Finds what lies around a hump: which side is the bowl, the receiving tracks, and a way to get behind a train."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_low

from shapely import LineString, Point, STRtree

from files.errors import InputError
from yard.equipping.network import Network, Tip
from yard.importing.survey import Survey
from yard.importing.ways import Chain, Finder, Found, length_of, part_of

SHORTEST_BOWL_M = 250.0
FARTHEST_BOWL_M = 600.0
SHORTEST_RECEIVING_M = 300.0
FARTHEST_RECEIVING_M = 1000.0
HEADSHUNT_LENGTHS_M = (100.0, 50.0)
"""The length that is looked for first, and the least that will do."""
FARTHEST_HEADSHUNT_M = 1000.0
CREST_TO_SWITCH_M = 24.0
"""The room for a cut to part and be measured. A mapped crest that lies nearer to the first switch is moved back."""
_LEAST_CREST_TO_SWITCH_M = 12.0
_LEAST_BEFORE_CREST_M = 7.0
_NECK_M = 50.0
_ON_TRACK_M = 2.0
_WayRound = tuple[list[Found], Found | None, list[Found]]
"""The receiving tracks, the run-round and the headshunts."""


class NoHumpError(InputError):
    """The cause alone, to which the caller adds the file and the node."""


@dataclass(frozen=True)
class Site:
    """The crest lies `crest_m` in from `entry`. All chains and ways run outward from the crest.

    `bowl` is in order from left to right. `brakes_m` holds the offsets of the mapped retarders, by element.
    """

    node: str
    entry: Tip
    crest_m: float
    moved_m: float
    bowl: list[Found]
    receiving: list[Found]
    run_round: Found | None
    headshunts: list[Found]
    brakes_m: dict[str, list[float]]


class SiteFinder:
    def __init__(self, survey: Survey, finder: Finder) -> None:
        self._survey, self._finder, self._network = survey, finder, survey.network
        self._names = list(self._network.points)
        self._tree = STRtree([LineString(line) for line in self._network.points.values()])
        self._brakes_m: dict[str, list[float]] = {}
        for brake in survey.brakes:
            for element, offset_m in self._on_track(brake)[:1]:
                self._brakes_m.setdefault(element, []).append(offset_m)

    def _on_track(self, point: tuple[float, float]) -> list[tuple[str, float]]:
        nearest = self._tree.query_nearest(Point(point), max_distance=_ON_TRACK_M)
        return [(self._names[index], self._tree.geometries[index].project(Point(point))) for index in sorted(nearest)]

    def around(self, node: str) -> Site:
        """Of the two ways to face, the one with mapped retarders wins, then the one with more tracks ahead."""
        choices = []
        for element, offset_m in self._on_track(self._survey.nodes[node]):
            for entry in (Tip(element, 0), Tip(element, 1)):
                at_m = abs(offset_m - self._network.offset(entry, 0))
                bowl = self._finder.ahead(
                    entry, at_m, FARTHEST_BOWL_M, _at_least(SHORTEST_BOWL_M), self._survey.main_lines
                )
                usual = median_low([self._brakes_on(found) for found in bowl] or [0])
                braked = [found for found in bowl if self._brakes_on(found) >= max(usual, 1)]
                choices.append((len(braked), len(bowl), at_m, entry, bowl, braked))
        if not choices:
            raise NoHumpError("it does not lie on a track")
        _, _, mapped_m, entry, bowl, braked = max(choices, key=lambda choice: choice[:3])
        if len(bowl) < 2:
            raise NoHumpError(
                f"it has no bowl: fewer than two tracks of {SHORTEST_BOWL_M:g} m start within {FARTHEST_BOWL_M:g} m"
            )
        length_m = self._network.length_m[entry.element]
        crest_m = max(min(mapped_m, length_m - CREST_TO_SWITCH_M), _LEAST_BEFORE_CREST_M)
        if length_m - crest_m < _LEAST_CREST_TO_SWITCH_M:
            raise NoHumpError(f"its track has only {length_m:.0f} m between junctions, too little for a crest")
        reached = {found.index for found in bowl}
        kept = {found.index for found in braked} if len(braked) > 1 else reached
        again = self._finder.ahead(
            entry, crest_m, 2 * FARTHEST_BOWL_M, _at_least(SHORTEST_BOWL_M), self._survey.main_lines
        )
        bowl = _left_to_right(self._network, [found for found in again if found.index in reached])
        # Only an outer track can be a bypass. One in the middle has a retarder that nobody mapped.
        inner = [number for number, found in enumerate(bowl) if found.index in kept]
        bowl = bowl[min(inner, default=0) : max(inner, default=len(bowl)) + 1]
        below = {span.element for found in bowl for span in (*found.way, *found.chain)} - {entry.element}
        receiving = self._finder.ahead(
            entry.other,
            length_m - crest_m,
            FARTHEST_RECEIVING_M,
            _at_least(SHORTEST_RECEIVING_M),
            self._survey.main_lines | below,
        ) or self._own_track(entry.other, length_m - crest_m)
        if not receiving:
            raise NoHumpError(
                f"it has no receiving track: none of {SHORTEST_RECEIVING_M:g} m ends within {FARTHEST_RECEIVING_M:g} m"
            )
        receiving, run_round, headshunts = self._best_way_round(receiving, below | {entry.element})
        receiving = _left_to_right(self._network, receiving)[::-1]
        return Site(node, entry, crest_m, mapped_m - crest_m, bowl, receiving, run_round, headshunts, self._brakes_m)

    def _own_track(self, back: Tip, crest_m: float) -> list[Found]:
        """Where no switch lies before the crest, trains are received on the crest's own track."""
        for index, chain, at_m in self._finder.through(back, crest_m):
            track = part_of(chain, at_m + _NECK_M, math.inf)
            if length_of(track) >= SHORTEST_RECEIVING_M:
                return [Found(index, track, part_of(chain, at_m, at_m + _NECK_M))]
        return []

    def _brakes_on(self, found: Found) -> int:
        return len({span.element for span in (*found.way[1:], found.chain[0])} & self._brakes_m.keys())

    def _best_way_round(self, tracks: list[Found], barred: set[str]) -> _WayRound:
        """With none at all, every track is kept, and the locomotive has to start behind its train."""
        for avoided in (barred | self._survey.main_lines, barred):
            choices = [self._way_round(tracks, avoided, length_m) for length_m in HEADSHUNT_LENGTHS_M]
            best = max(choices, key=lambda choice: len(choice[0]))
            if best[0]:
                return best
        return tracks, None, []

    def _way_round(self, tracks: list[Found], avoided: set[str], headshunt_m: float) -> _WayRound:
        """A locomotive runs out along one track, reverses in a headshunt, and comes back onto another.

        The run-round is the track that serves most others so, and the shortest such. The rest are left out.
        """
        own = {found.index for found in tracks}
        heads: dict[int, dict[int, Found]] = {}
        for track in tracks:
            beyond = self._finder.beyond(track.chain, FARTHEST_HEADSHUNT_M, _at_least(headshunt_m), avoided)
            heads[track.index] = {found.index: found for found in beyond if found.index not in own}
        served = {
            track.index: [t for t in tracks if t is not track and heads[t.index].keys() & heads[track.index].keys()]
            for track in tracks
        }
        run_round = max(tracks, key=lambda track: (len(served[track.index]), -length_of(track.chain)))
        headshunts = []
        waiting = served[run_round.index]
        while waiting:
            serves = Counter(head for head in heads[run_round.index] for track in waiting if head in heads[track.index])
            best = serves.most_common(1)[0][0]
            headshunts.append(heads[run_round.index][best])
            waiting = [track for track in waiting if best not in heads[track.index]]
        return served[run_round.index], run_round, headshunts


def _at_least(length_m: float) -> Callable[[Chain], bool]:
    return lambda chain: length_of(chain) >= length_m


def _left_to_right(network: Network, tracks: list[Found]) -> list[Found]:
    """Each track is ranked by how many lie to its left, judged 100 m along it, which holds in a curved yard too."""

    def point_at(chain: Chain, distance_m: float) -> tuple[float, float]:
        end = part_of(chain, 0, distance_m)[-1].end
        return network.point(Tip(end.element, 0), end.offset_m)

    lines = [
        LineString([point_at(found.chain, at_m) for at_m in range(1, math.floor(length_of(found.chain)), 20)])
        for found in tracks
    ]
    ranks = []
    for line in lines:
        here, ahead = line.interpolate(100.0), line.interpolate(110.0)
        beside = [other.interpolate(other.project(here)) for other in lines if other is not line]
        ranks.append(sum((ahead.x - here.x) * (p.y - here.y) > (ahead.y - here.y) * (p.x - here.x) for p in beside))
    return [found for _, found in sorted(zip(ranks, tracks, strict=True), key=lambda pair: pair[0])]
