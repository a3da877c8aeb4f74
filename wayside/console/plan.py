"""The yard as the diagram draws it: turned so that trains are humped from left to right, with the crest at zero."""

import math
from collections.abc import Iterable
from typing import Any

from yard.descent import Descent, find_descents
from yard.graph import Graph
from yard.model import End, Span

Json = dict[str, Any]


def plan_of(graph: Graph) -> Json:
    yard, hump = graph.yard, graph.yard.hump
    east, north = _axis(graph)
    x0_m, y0_m = (0.0, 0.0) if hump is None else _point(graph, hump.crest.element, hump.crest.offset_m)

    descents = {} if hump is None else find_descents(graph)

    def turned(x_m: float, y_m: float) -> list[float]:
        x_m, y_m = x_m - x0_m, y_m - y0_m
        return [round(x_m * east + y_m * north, 2), round(x_m * north - y_m * east, 2)]

    return {
        "name": yard.name,
        "credit": yard.credit,
        "elements": [{"id": e.id, "points": [turned(*point) for point in e.points]} for e in yard.elements],
        "sections": [{"id": section.id, "spans": _spans(section.spans)} for section in yard.sections],
        "tracks": [{"id": t.id, "kind": t.kind, "number": t.number, "spans": _spans(t.spans)} for t in yard.tracks],
        "retarders": [{"id": retarder.id, "spans": _spans(retarder.spans)} for retarder in yard.retarders],
        "switches": [{"id": s.id, "toe": _end(s.toe), "legs": [_end(leg) for leg in s.legs]} for s in yard.switches],
        "signals": [{"id": s.id, "kind": s.kind, **s.place.model_dump()} for s in yard.signals],
        "descents": {number: _descent(graph, descent) for number, descent in descents.items()},
        "hump": hump and {"signal": hump.signal, "scale": hump.scale},
    }


def _spans(spans: Iterable[Span]) -> list[tuple[str, float, float]]:
    return [(span.element, round(span.from_m, 2), round(span.to_m, 2)) for span in spans]


def _descent(graph: Graph, descent: Descent) -> Json:
    spans = [
        [graph.yard.elements[leg.element].id, *[0.0, round(graph.lengths_m[leg.element], 2)][:: leg.direction]]
        for leg in descent.path.legs
    ]
    return {"crest_m": round(descent.crest_m, 2), "spans": spans}


def _end(end: End) -> tuple[str, int]:
    return end.element, end.side


def _point(graph: Graph, element: str, offset_m: float) -> tuple[float, float]:
    return graph.pose(graph.element_index[element], offset_m)[:2]


def _axis(graph: Graph) -> tuple[float, float]:
    """The way the bowl tracks run, as they are the most closely packed; without any, that of the longest element."""
    chords = [
        (_point(graph, span.element, span.from_m), _point(graph, span.element, span.to_m))
        for track in graph.bowl_tracks.values()
        for span in track.spans
    ]
    if not chords:
        points = max(graph.yard.elements, key=lambda element: element.length_m).points
        chords = [(points[0], points[-1])]
    angle = math.atan2(sum(b[1] - a[1] for a, b in chords), sum(b[0] - a[0] for a, b in chords))
    return math.cos(angle), math.sin(angle)
