"""The yard as the locator asks about it: what lies near a point, and the few elements under one hypothesis."""

from typing import NamedTuple

import shapely

from yard.graph import Graph, Leg, Settings


class TrackFinder:
    def __init__(self, graph: Graph) -> None:
        self._lines = [shapely.LineString(element.points) for element in graph.yard.elements]
        self._tree = shapely.STRtree(self._lines)

    def near(self, x_m: float, y_m: float, radius_m: float) -> list[tuple[int, float]]:
        """Each element within the radius, with the offset of its nearest point."""
        point = shapely.Point(x_m, y_m)
        elements = sorted(self._tree.query(point, predicate="dwithin", distance=radius_m).tolist())
        return [(element, float(shapely.line_locate_point(self._lines[element], point))) for element in elements]


class Piece(NamedTuple):
    """An element laid on a hypothesis's own axis, which grows toward the locomotive's front end."""

    leg: Leg
    start_m: float
    end_m: float

    def offset_of(self, at_m: float) -> float:
        return at_m - self.start_m if self.leg.direction > 0 else self.end_m - at_m

    def axis_of(self, offset_m: float) -> float:
        return self.start_m + offset_m if self.leg.direction > 0 else self.end_m - offset_m


Route = tuple[Piece, ...]


def piece_at(route: Route, at_m: float) -> Piece:
    for piece in route:
        if at_m <= piece.end_m:
            return piece
    return route[-1]


def pose_at(graph: Graph, route: Route, at_m: float) -> tuple[float, float, float, float]:
    """x, y and the unit tangent along the axis. Beyond the route's ends it goes straight on."""
    piece = piece_at(route, at_m)
    x_m, y_m, east, north = graph.pose(piece.leg.element, piece.offset_of(at_m))
    return x_m, y_m, east * piece.leg.direction, north * piece.leg.direction


def extensions(graph: Graph, route: Route, low_m: float, high_m: float) -> list[tuple[Route, Settings]]:
    """The ways to add one element where the route falls short of the stretch, with the switch positions of each."""
    first, last = route[0], route[-1]
    if high_m > last.end_m and (legs := graph.successors(last.leg)):
        return [
            ((*route, Piece(leg, last.end_m, last.end_m + _length_m(graph, leg))), graph.settings(last.leg, leg))
            for leg in legs
        ]
    if low_m < first.start_m:
        back = first.leg.reversed()
        return [
            (
                (Piece(leg.reversed(), first.start_m - _length_m(graph, leg), first.start_m), *route),
                graph.settings(back, leg),
            )
            for leg in graph.successors(back)
        ]
    return []


def trimmed(route: Route, low_m: float, high_m: float) -> Route:
    while len(route) > 1 and route[0].end_m < low_m:
        route = route[1:]
    while len(route) > 1 and route[-1].start_m > high_m:
        route = route[:-1]
    return route


def _length_m(graph: Graph, leg: Leg) -> float:
    # A ring of elements without length must not keep a route growing for ever.
    return max(graph.lengths_m[leg.element], 0.01)
