"""The ways from the crest to the end of each bowl track."""

from dataclasses import dataclass

from files.errors import InputError
from yard.graph import Graph
from yard.model import Track
from yard.path import Path


@dataclass(frozen=True, slots=True)
class Descent:
    """All descents start on the crest's element, so a distance means the same on each until they divide."""

    track: Track
    path: Path
    crest_m: float
    track_start_m: float
    track_end_m: float


def find_descents(graph: Graph) -> dict[int, Descent]:
    """By bowl track number."""
    hump = graph.yard.hump
    if hump is None:
        raise InputError(f"the yard {graph.yard.name!r} has no hump")
    descents = {}
    for number, track in sorted(graph.bowl_tracks.items()):
        way = graph.shortest_way(graph.leg_of(hump.crest), graph.leg_of(track.spans[0]).__eq__)
        if way is None:
            raise InputError(f"bowl track {number} cannot be reached from the crest")
        for span in track.spans[1:]:
            if graph.leg_of(span) != way[-1]:
                way.append(graph.leg_of(span))
        path = Path(graph, way)
        crest_m, start_m = path.distance_of_place(hump.crest), path.distance_of_place(track.spans[0].start)
        assert crest_m is not None and start_m is not None
        descents[number] = Descent(track, path, crest_m, start_m, start_m + track.length_m)
    return descents
