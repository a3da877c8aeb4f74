"""Checks sections, signals, tracks and retarders against the track graph."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from files.quoting import quoted
from yard.checks.track import TOLERANCE_M
from yard.graph import Graph, Leg
from yard.model import Place, Span


def equipment_faults(graph: Graph) -> Iterator[str]:
    yard = graph.yard
    yield from _section_faults(graph)
    for signal in yard.signals:
        if not yard.sections or not at_border(graph, signal.place):
            yield f"signal {quoted(signal.id)}: it does not stand at the border of a section"
        if signal.kind != "shunt" and yard.hump is None:
            yield f"signal {quoted(signal.id)}: its kind is {signal.kind}, but the yard has no hump"
    for place, count in Counter(signal.place for signal in yard.signals).items():
        if count > 1:
            names = " and ".join(quoted(signal.id) for signal in yard.signals if signal.place == place)
            yield f"signals {names}: they stand at one place and face the same way"
    for kind, items in (("track", yard.tracks), ("retarder", yard.retarders)):
        for item in items:
            yield from (f"{kind} {quoted(item.id)}: {cause}" for cause in _chain_faults(graph, item.spans))
    for row in graph.retarders_on:
        for (_, end_m, one), (start_m, _, other) in pairwise(row):
            if start_m < end_m - TOLERANCE_M:
                yield f"retarder {quoted(yard.retarders[one].id)}: it overlaps {quoted(yard.retarders[other].id)}"
    numbers = Counter(track.number for track in yard.tracks if track.kind == "bowl")
    for track in yard.tracks:
        if track.kind == "bowl" and track.number is None:
            yield f"track {quoted(track.id)}: a bowl track needs a number"
        elif track.kind == "bowl" and numbers[track.number] > 1:
            yield f"track {quoted(track.id)}: another bowl track has the number {track.number}"


def _section_faults(graph: Graph) -> Iterator[str]:
    """A yard may have no sections, and then serves for positioning only. Otherwise they cover each metre once."""
    yard = graph.yard
    if not yard.sections:
        return
    for element, length_m, row in zip(yard.elements, graph.lengths_m, graph.sections_on, strict=True):
        reached_m, before = 0.0, 0
        for low_m, high_m, section in [*row, (length_m, length_m, -1)]:
            if low_m > reached_m + TOLERANCE_M or not row:
                yield f"element {quoted(element.id)}: no section covers it from {reached_m:.2f} to {low_m:.2f} m"
            elif low_m < reached_m - TOLERANCE_M:
                one, other = quoted(yard.sections[before].id), quoted(yard.sections[section].id)
                yield f"section {one}: it overlaps section {other} on element {quoted(element.id)}"
            reached_m, before = high_m, section


def at_border(graph: Graph, place: Place) -> bool:
    element = graph.element_index[place.element]
    here_m, step_m = place.offset_m, 2 * TOLERANCE_M
    sides = []
    for direction in (1, -1):
        if 0 <= here_m + direction * step_m <= graph.lengths_m[element]:
            sides.append({graph.section_at(element, here_m + direction * step_m)})
        else:
            onward = graph.successors(Leg(element, direction))
            sides.append({graph.sections_on[leg.element][0 if leg.direction > 0 else -1][2] for leg in onward})
    return not sides[0] & sides[1]


def _chain_faults(graph: Graph, spans: Sequence[Span]) -> Iterator[str]:
    for one, other in pairwise(spans):
        here, there = graph.leg_of(one), graph.leg_of(other)
        if here == there:
            follows = abs(one.to_m - other.from_m) <= TOLERANCE_M
        else:
            left_m = graph.lengths_m[here.element] - one.to_m if here.direction > 0 else one.to_m
            skipped_m = other.from_m if there.direction > 0 else graph.lengths_m[there.element] - other.from_m
            follows = there in graph.successors(here) and max(left_m, skipped_m) <= TOLERANCE_M
        if not follows:
            yield f"its span on element {quoted(other.element)} does not start where the one before it ends"
