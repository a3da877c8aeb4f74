"""Checks that trains can reach the hump, and that cuts can be routed and braked from it."""

import math
from collections.abc import Iterator
from itertools import pairwise

from files.errors import InputError
from files.quoting import quoted
from yard.checks.track import TOLERANCE_M
from yard.descent import Descent, find_descents
from yard.graph import Graph
from yard.model import Aspect, Hump

_HUMPING_ASPECTS = (Aspect.YELLOW, Aspect.YELLOW_GREEN, Aspect.GREEN)


def hump_faults(graph: Graph) -> Iterator[str]:
    yard, hump = graph.yard, graph.yard.hump
    if hump is None:
        return
    yield from (f"hump.scale: {cause}" for cause in _scale_faults(hump))
    if hump.signal not in graph.signal_index:
        yield f"hump.signal: there is no signal {quoted(hump.signal)}"
    for signal in yard.signals:
        if (signal.kind == "hump") != (signal.id == hump.signal):
            yield f"signal {quoted(signal.id)}: the signal that hump.signal names, and no other, is of the kind hump"
        elif signal.kind == "hump":
            way = graph.shortest_way(graph.leg_of(signal.place), graph.leg_of(hump.crest).__eq__)
            if way is None:
                yield f"signal {quoted(signal.id)}: it does not face a train that comes up to the crest"
    receiving = [track for track in yard.tracks if track.kind == "receiving"]
    if not receiving or not graph.bowl_tracks:
        yield "tracks: a yard with a hump needs a receiving track and a bowl track"
    for track in receiving:
        if graph.shortest_way(graph.leg_of(track.spans[-1]), graph.leg_of(hump.crest).__eq__) is None:
            yield f"track {quoted(track.id)}: no way leads from its end to the crest"
    if hump.measuring_section not in graph.section_index:
        yield f"hump.measuring_section: there is no section {quoted(hump.measuring_section)}"
        return
    try:
        descents = find_descents(graph)
    except InputError as error:
        yield f"tracks: {error}"
        return
    for descent in descents.values():
        yield from (f"track {quoted(descent.track.id)}: {cause}" for cause in _descent_faults(graph, hump, descent))


def _scale_faults(hump: Hump) -> Iterator[str]:
    aspects = [line.aspect for line in hump.scale]
    for line in hump.scale:
        if line.aspect not in _HUMPING_ASPECTS:
            yield f"{line.aspect} is not an aspect for humping; use {', '.join(_HUMPING_ASPECTS)}"
            return
        if aspects.count(line.aspect) > 1:
            yield f"{line.aspect} comes twice"
        if not line.lowest_kmh <= line.speed_kmh <= line.highest_kmh:
            yield f"{line.aspect} needs lowest_kmh <= speed_kmh <= highest_kmh"
    for slower, faster in pairwise(sorted(hump.scale, key=lambda line: _HUMPING_ASPECTS.index(line.aspect))):
        if slower.speed_kmh >= faster.speed_kmh:
            yield f"{faster.aspect} must mean a higher speed than {slower.aspect}"


def _descent_faults(graph: Graph, hump: Hump, descent: Descent) -> Iterator[str]:
    path, crest_m = descent.path, descent.crest_m
    if descent.track_start_m <= crest_m:
        yield "it starts before the crest"
    if any(math.isnan(band.value) and band.end_m > crest_m for band in path.rises_permille):
        yield "the way to it from the crest has track without grades"
    elif path.height_at(descent.track_start_m) >= path.height_at(crest_m):
        yield "it lies no lower than the crest"
    first_switch_m = min((switch.at_m for switch in path.switches if switch.facing), default=descent.track_start_m)
    measuring = graph.section_index[hump.measuring_section]
    if not any(
        section.item == measuring and crest_m - TOLERANCE_M <= section.start_m and section.end_m <= first_switch_m
        for section in path.sections
    ):
        yield "on the way to it, the measuring section does not lie between the crest and the first switch"
    passed = [
        stretch for stretch in path.retarders if crest_m < stretch.end_m and stretch.start_m < descent.track_end_m
    ]
    retarders = [graph.yard.retarders[stretch.item] for stretch in passed]
    for retarder in retarders:
        if any(path.direction_on(graph.element_index[span.element]) != span.direction for span in retarder.spans):
            yield f"the spans of retarder {quoted(retarder.id)} do not run along the way to it"
    if any(upper.position >= lower.position for upper, lower in pairwise(retarders)):
        yield "the retarders on the way to it are not in the order of their positions, one of each"
    if not retarders or retarders[-1].position != 3 or passed[-1].end_m > descent.track_start_m + TOLERANCE_M:
        yield "no retarder of position 3 lies before its start"
