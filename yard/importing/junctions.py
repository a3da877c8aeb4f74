"""Cuts and joins a map's ways into elements, and infers from the angles which passages each junction allows."""

import math
import re
from collections import Counter, defaultdict
from itertools import combinations, pairwise

from yard.equipping.network import Network, Point, Tip, turn
from yard.geo import Projection
from yard.importing.osm import Lines, Tags, Way
from yard.importing.survey import Box, Survey, centre_of, to_millimetre

SHARPEST_PASSAGE_DEGREES = 45.0
STEEPEST_SLIP_DEGREES = 9.0
_CHORD_M = 10.0
_SPEED = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) ?(mph)?")
_Neighbours = dict[Point, dict[Point, Way]]


def survey_lines(lines: Lines, name: str, box: Box | None) -> Survey:
    known = lines.positions
    segments = [
        (a, b, way)
        for way in lines.ways
        for a, b in pairwise(way.nodes)
        if a in known and b in known and (box is None or box.holds(known[a]) or box.holds(known[b]))
    ]
    used = dict.fromkeys(node for a, b, _ in segments if known[a] != known[b] for node in (a, b))
    origin = centre_of((known[node] for node in used), name, box)
    projection = Projection(origin)
    # Nodes go by their position from here on, which joins doubled nodes and drops doubled ways.
    nodes = {
        node: to_millimetre(projection.to_xy(known[node][1], known[node][0]))
        for node in dict.fromkeys(node for a, b, _ in segments for node in (a, b))
    }
    neighbours: _Neighbours = defaultdict(dict)
    edges = [(nodes[a], nodes[b], way) for a, b, way in segments if nodes[a] != nodes[b]]
    for start, end, way in edges:
        neighbours[start].setdefault(end, way)
        neighbours[end].setdefault(start, way)
    tags = {nodes[node]: found for node, found in lines.tags.items() if node in nodes and "railway" in found}

    points, ways = _elements(edges, neighbours)
    bare = Network(points, [])
    links: list[tuple[Tip, Tip]] = []
    guesses: Counter[str] = Counter()
    for point, tips in bare.meeting().items():
        links += _passages(bare, tips, tags.get(point, {}), guesses)

    survey = Survey(Network(points, links), origin, credit=lines.credit, nodes=nodes)
    survey.humps = sorted(node for node in nodes if lines.tags.get(node, {}).get("railway") == "hump_yard")
    survey.brakes = [point for point, found in tags.items() if found["railway"] == "rail_brake"]
    for element, own in ways.items():
        if any(way.tags.get("usage") in ("main", "branch") and "service" not in way.tags for way in own):
            survey.main_lines.add(element)
        if speeds := [speed for way in own if (speed := _speed_kmh(way.tags))]:
            survey.speeds_kmh[element] = min(speeds)
    survey.assumed = ["The passages through each junction are inferred from the angles of its tracks."]
    survey.assumed += [f"{guess} ({count} in all)." for guess, count in guesses.items()]
    if missing := {node for way in lines.ways for node in way.nodes if node not in known}:
        survey.notices.append(f"Track breaks off at {len(missing)} nodes that the file names but does not hold.")
    return survey


def _speed_kmh(tags: Tags) -> float:
    found = _SPEED.fullmatch(tags.get("maxspeed", ""))
    return float(found[1]) * (1.609344 if found[2] else 1) if found else 0.0


def _elements(
    edges: list[tuple[Point, Point, Way]], neighbours: _Neighbours
) -> tuple[dict[str, list[Point]], dict[str, list[Way]]]:
    """An element is named after its first way, and runs the way that the map draws that."""

    def runs_through(point: Point) -> bool:
        if len(neighbours[point]) != 2:
            return False
        (a, one), (b, other) = neighbours[point].items()
        if one is not other and (one.keeps_id or other.keeps_id):
            return False
        return (point[0] - a[0]) * (b[0] - point[0]) + (point[1] - a[1]) * (b[1] - point[1]) > 0

    taken: set[tuple[Point, Point]] = set()

    def extend(line: list[Point]) -> list[Point]:
        while runs_through(line[-1]):
            ahead = next(point for point in neighbours[line[-1]] if point != line[-2])
            if (line[-1], ahead) in taken:
                break
            taken.update([(line[-1], ahead), (ahead, line[-1])])
            line.append(ahead)
        return line

    points: dict[str, list[Point]] = {}
    ways: dict[str, list[Way]] = {}
    for start, end, way in edges:
        if (start, end) in taken:
            continue
        taken.update([(start, end), (end, start)])
        line = extend(extend([end, start])[::-1])
        half = len(line) // 2
        # A path holds an element once, so a loop becomes two.
        for part in [line[: half + 1], line[half:]] if line[0] == line[-1] else [line]:
            element, number = way.id, 1
            while element in points:
                number += 1
                element = f"{way.id}-{number}"
            points[element] = part
            ways[element] = [neighbours[a][b] for a, b in pairwise(part)]
    return points, ways


def _passages(network: Network, tips: list[Tip], tags: Tags, guesses: Counter[str]) -> list[tuple[Tip, Tip]]:
    headings = {tip: network.heading(tip, _CHORD_M) for tip in tips}

    def bend(pair: tuple[Tip, Tip]) -> float:
        return abs(math.degrees(turn(headings[pair[0]] + math.pi, headings[pair[1]])))

    sharpest = 90.0 if len(tips) == 2 else SHARPEST_PASSAGE_DEGREES
    pairs = sorted((pair for pair in combinations(tips, 2) if bend(pair) < sharpest), key=bend)
    if len(tips) != 4 or len(pairs) != 4 or set(Counter(tip for pair in pairs for tip in pair).values()) != {2}:
        return pairs
    # Two tracks on each side. The straight passages are those that cross: from the left one to the left one opposite.
    near = [tip for tip in tips if abs(turn(headings[tips[0]], headings[tip])) < math.pi / 2]
    far = [tip for tip in tips if tip not in near]
    if len(near) != 2:
        return pairs
    spreads = [turn(headings[side[0]], headings[side[1]]) for side in (near, far)]
    if spreads[0] * spreads[1] < 0:
        far.reverse()
    straight = [(near[0], far[0]), (near[1], far[1])]
    curved = sorted([(near[0], far[1]), (near[1], far[0])], key=bend)
    if tags.get("railway") == "railway_crossing":
        return straight
    if tags.get("railway:switch") == "single_slip":
        guesses["The map does not say on which side a single slip has its curve; the gentler side is taken"] += 1
        return [*straight, curved[0]]
    if tags.get("railway") == "switch":
        return straight + curved
    if math.degrees(abs(spreads[0]) + abs(spreads[1])) / 2 > STEEPEST_SLIP_DEGREES:
        guesses[f"An untagged crossing steeper than {STEEPEST_SLIP_DEGREES:g} degrees is taken as a diamond"] += 1
        return straight
    guesses[f"An untagged crossing of up to {STEEPEST_SLIP_DEGREES:g} degrees is taken as a double slip"] += 1
    return straight + curved
