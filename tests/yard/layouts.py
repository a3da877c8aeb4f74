"""A small yard, maps made from it, and the properties that every hump yard must have."""

import math
import random
from collections import defaultdict
from functools import cache
from itertools import combinations
from xml.sax.saxutils import quoteattr

from shapely import LineString, STRtree
from shapely.ops import substring

from yard.descent import find_descents
from yard.generate.station import Layout, generate_yard
from yard.geo import Projection
from yard.graph import Graph, Leg
from yard.model import Origin
from yard.path import Path

PROJECTION = Projection(Origin(lat=55, lon=38))


@cache
def small_yard():
    return generate_yard(Layout(receiving_tracks=4, receiving_wagons=30, bowl_tracks=12, bowl_length_m=400, sidings=2))


def osm_xml(ways, tags=None):
    """`ways` are lists of points in metres, and `tags` go by point. Nodes are numbered in order of appearance."""
    ids = {point: number for number, point in enumerate(dict.fromkeys(p for way in ways for p in way), start=1)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for point, number in ids.items():
        lat, lon = PROJECTION.to_lat_lon(*point)
        own = "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in (tags or {}).get(point, {}).items())
        lines.append(f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}">{own}</node>')
    for number, way in enumerate(ways, start=1):
        members = "".join(f'<nd ref="{ids[point]}"/>' for point in way)
        lines.append(f'<way id="{number}">{members}<tag k="railway" v="rail"/></way>')
    return "\n".join([*lines, "</osm>"])


def map_of(yard, degrees=0.0, seed=0):
    """The bare track of a generated yard, turned about its crest, with ways in any order and direction."""
    rng = random.Random(seed)
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    ways = []
    for element in yard.elements:
        points = sorted({*element.points, (0.0, 0.0)}) if element.id == "crest" else element.points
        ways.append([(x * cos - y * sin, x * sin + y * cos) for x, y in points][:: rng.choice((1, -1))])
    rng.shuffle(ways)
    return osm_xml(ways, {(0.0, 0.0): {"railway": "hump_yard"}})


def worst_height_mismatch_m(graph):
    """Walks the whole graph, and compares the heights that different ways give one end."""
    steps = defaultdict(list)
    for index, element in enumerate(graph.yard.elements):
        climb_m = Path(graph, [Leg(index, 1)]).profile[1][-1]
        steps[element.id, 0].append(((element.id, 1), climb_m))
        steps[element.id, 1].append(((element.id, 0), -climb_m))
    for connection in graph.yard.connections:
        a, b = ((end.element, end.side) for end in (connection.a, connection.b))
        steps[a].append((b, 0.0))
        steps[b].append((a, 0.0))
    heights_m, worst_m = {}, 0.0
    for first in steps:
        waiting = [(first, heights_m.get(first, 0.0))]
        while waiting:
            end, height_m = waiting.pop()
            if end in heights_m:
                worst_m = max(worst_m, abs(heights_m[end] - height_m))
            else:
                heights_m[end] = height_m
                waiting += [(other, height_m + climb_m) for other, climb_m in steps[end]]
    return worst_m


def least_spacing_m(yard, kinds):
    """Between the useful lengths of any two tracks of these kinds."""
    axes = {element.id: LineString(element.points) for element in yard.elements}
    owners, lines = zip(
        *(
            (t.id, substring(axes[s.element], s.from_m, s.to_m))
            for t in yard.tracks
            if t.kind in kinds
            for s in t.spans
        ),
        strict=True,
    )
    near = STRtree(lines).query(lines, "dwithin", 10.0).T
    return min(lines[a].distance(lines[b]) for a, b in near if owners[a] != owners[b])


def way_between(graph, start, goal, avoiding=()):
    barred = {graph.element_index[span.element] for track in avoiding for span in track.spans}
    return graph.shortest_way(start, goal.__eq__, lambda leg: leg.element not in barred)


def assert_workable(yard):
    graph = Graph(yard)
    assert worst_height_mismatch_m(graph) < 0.01
    crest = graph.leg_of(yard.hump.crest)
    receiving = [track for track in yard.tracks if track.kind == "receiving"]
    headshunts = [graph.leg_of(track.spans[0]) for track in yard.tracks if track.kind == "headshunt"]
    reached = [head for head in headshunts if way_between(graph, crest.reversed(), head.reversed(), receiving)]
    for track in receiving:
        assert any(way_between(graph, head, graph.leg_of(track.spans[0])) for head in reached), track.id
        push = Path(graph, way_between(graph, graph.leg_of(track.spans[-1]), crest))
        crest_m = push.distance_of_place(yard.hump.crest)
        kinds = [yard.signals[s.signal].kind for s in push.signals if s.facing and s.at_m <= crest_m]
        assert kinds[-1] == "hump" and set(kinds[:-1]) == {"repeater"}
        assert 8 <= (push.height_at(crest_m) - push.height_at(crest_m - 50)) / 0.05 <= 20

    descents = find_descents(graph)
    assert list(descents) == list(range(1, len(descents) + 1))
    for descent in descents.values():
        path = descent.path
        assert [yard.retarders[stretch.item].position for stretch in path.retarders] == [1, 2, 3]
        assert abs(path.retarders[-1].end_m - descent.track_start_m) < 0.01
        assert all(
            band.value < 0 for band in path.rises_permille if descent.crest_m < band.start_m < descent.track_start_m
        )
        assert not any(s.facing and descent.crest_m + 1 < s.at_m < descent.track_start_m for s in path.signals)
        for passage in path.switches:
            section = next(stretch for stretch in path.sections if stretch.start_m < passage.at_m < stretch.end_m)
            assert yard.switches[passage.switch].throw_s == 0.6
            assert passage.at_m - section.start_m >= 5.39 and section.end_m - section.start_m < 26
        # The best runner, at 10 km/h over the crest and with no resistance at all, can be stopped.
        drop_m = path.height_at(descent.crest_m) - path.height_at(descent.track_start_m)
        assert sum(yard.retarders[stretch.item].energy_height_m for stretch in path.retarders) > drop_m + 0.4
        # A bad runner loses 7.5 N/kN in a winter head wind, and 0.4 m in switches and curves.
        assert drop_m > 0.0075 * (descent.track_start_m - descent.crest_m) + 0.4

    for left, right in combinations(descents.values(), 2):
        (x, y, east, north), (other_x, other_y, _, _) = (_pose(graph, d, d.track_start_m + 100) for d in (left, right))
        assert east * (other_y - y) - north * (other_x - x) < 0, (left.track.id, right.track.id)


def _pose(graph, descent, at_m):
    leg, offset_m = descent.path.place_at(at_m)
    x, y, east, north = graph.pose(leg.element, offset_m)
    return x, y, east * leg.direction, north * leg.direction
