"""Checks names, references and the track graph. Each function yields faults as "place: cause"."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from files.quoting import quoted
from yard.graph import Graph
from yard.model import Element, End, Place, Span, Yard

TOLERANCE_M = 0.06
WIDEST_GAP_M = 5.0
FARTHEST_M = 300_000.0
MOST_OF_A_KIND = 30_000
_STEERING = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def reference_faults(yard: Yard) -> Iterator[str]:
    for kind, names in (
        ("elements", [element.id for element in yard.elements]),
        ("switches", [switch.id for switch in yard.switches]),
        ("signals", [signal.id for signal in yard.signals]),
        ("sections", [section.id for section in yard.sections]),
        ("tracks", [track.id for track in yard.tracks]),
        ("retarders", [retarder.id for retarder in yard.retarders]),
        ("name", [yard.name]),
    ):
        if len(names) > MOST_OF_A_KIND:
            yield f"{kind}: there are {len(names)}, and the limit is {MOST_OF_A_KIND}"
        for name, count in Counter(names).items():
            if count > 1:
                yield f"{kind}: the id {quoted(name)} is used {count} times"
            if _STEERING.search(name):
                yield f"{kind}: {quoted(name)} holds a control character"
    for element in yard.elements:
        yield from (f"element {quoted(element.id)}: {cause}" for cause in _element_faults(element))
    lengths_m = {element.id: element.length_m for element in yard.elements}
    for owner, where in _references(yard):
        if where.element not in lengths_m:
            yield f"{owner}: there is no element {quoted(where.element)}"
        elif not isinstance(where, End):
            offset_m = where.offset_m if isinstance(where, Place) else max(where.from_m, where.to_m)
            if offset_m > lengths_m[where.element] + TOLERANCE_M:
                length = f"{lengths_m[where.element]:.2f} m long"
                yield f"{owner}: {offset_m:g} m lies beyond element {quoted(where.element)}, which is {length}"
            if isinstance(where, Span) and not where.length_m:
                yield f"{owner}: its span on element {quoted(where.element)} has no length"


def _element_faults(element: Element) -> Iterator[str]:
    if any(abs(coordinate) > FARTHEST_M for point in element.points for coordinate in point):
        yield f"a point lies over {FARTHEST_M / 1000:g} km from the origin; points are metres east and north of it"
    elif any(a == b for a, b in pairwise(element.points)):
        yield "the same point comes twice in a row"
    if any(a.from_m >= b.from_m for a, b in pairwise(element.grades)):
        yield "its grades are not in the order of growing from_m"
    if any(grade.from_m >= element.length_m for grade in element.grades):
        yield f"a grade starts beyond its end at {element.length_m:.2f} m"
    if any(not curve.from_m < curve.to_m <= element.length_m + TOLERANCE_M for curve in element.curves):
        yield f"a curve must have from_m < to_m, within its length of {element.length_m:.2f} m"


def _references(yard: Yard) -> Iterator[tuple[str, End | Place | Span]]:
    for index, connection in enumerate(yard.connections):
        yield from ((f"connections[{index}]", end) for end in (connection.a, connection.b))
    for switch in yard.switches:
        yield from ((f"switch {quoted(switch.id)}", end) for end in (switch.toe, *switch.legs))
    yield from ((f"signal {quoted(signal.id)}", signal.place) for signal in yard.signals)
    yield from ((f"limits[{index}]", limit.span) for index, limit in enumerate(yard.limits))
    for kind, items in (("section", yard.sections), ("track", yard.tracks), ("retarder", yard.retarders)):
        yield from ((f"{kind} {quoted(item.id)}", span) for item in items for span in item.spans)
    if yard.hump:
        yield "hump.crest", yard.hump.crest


def _named(end: End) -> str:
    return f"side {end.side} of element {quoted(end.element)}"


def track_faults(graph: Graph) -> Iterator[str]:
    yard = graph.yard
    joined: dict[End, set[End]] = defaultdict(set)
    for index, connection in enumerate(yard.connections):
        a, b = connection.a, connection.b
        (ax, ay, a_east, a_north), (bx, by, b_east, b_north) = _outward(graph, a), _outward(graph, b)
        if a.element == b.element:
            yield f"connections[{index}]: element {quoted(a.element)} is joined to itself; divide it in two"
        elif b in joined[a]:
            yield f"connections[{index}]: {_named(a)} is already joined to {_named(b)}"
        elif (gap_m := math.hypot(ax - bx, ay - by)) > WIDEST_GAP_M:
            yield f"connections[{index}]: {_named(a)} lies {gap_m:.1f} m from {_named(b)}"
        elif a_east * b_east + a_north * b_north > 0.5:
            yield f"connections[{index}]: a vehicle would have to reverse between {_named(a)} and {_named(b)}"
        joined[a].add(b)
        joined[b].add(a)
    toes: set[End] = set()
    for switch in yard.switches:
        if switch.toe in toes:
            yield f"switch {quoted(switch.id)}: another switch has the same toe"
        elif set(switch.legs) != joined[switch.toe] or len(set(switch.legs)) != len(switch.legs):
            yield f"switch {quoted(switch.id)}: its legs are not the ends that the connections join to its toe"
        toes.add(switch.toe)
    for end, others in joined.items():
        if len(others) > 1 and end not in toes:
            yield f"{_named(end)}: it has {len(others)} connections, but no switch has its toe there"


def _outward(graph: Graph, end: End) -> tuple[float, float, float, float]:
    """The end's position, and the direction in which the element's last few metres point at it."""
    element = graph.element_index[end.element]
    length_m = graph.lengths_m[element]
    inward_m = min(length_m, 5.0)
    x, y, _, _ = graph.pose(element, end.side * length_m)
    inner_x, inner_y, _, _ = graph.pose(element, length_m - inward_m if end.side else inward_m)
    return x, y, (x - inner_x) / inward_m, (y - inner_y) / inward_m
