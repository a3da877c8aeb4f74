"""Turns an officer's "from this signal to that one" into a route."""

from wayside.commands import RouteKind
from wayside.events.messages import Refusal
from wayside.interlocking.interlocking import Interlocking
from wayside.interlocking.route import Part, Route
from wayside.interlocking.tuning import TUNING
from wayside.track.field import Field
from wayside.track.search import Run, Terms, before_signal, find_runs
from wayside.track.topology import NEAR_M, Berth, Topology
from wayside.track.way import Way
from yard.graph import Leg


def set_by_hand(
    interlocking: Interlocking,
    topology: Topology,
    field: Field,
    kind: RouteKind,
    start: int,
    end: int | str,
) -> Route:
    """`end` is a signal's index or a track's id. Raises Refusal."""
    signals = topology.graph.yard.signals
    if isinstance(end, str):
        goal, sections = end, topology.track_sections[end]
        targets = [berth for berth in topology.berths.values() if berth.section in sections]
    else:
        goal, targets = signals[end].id, before_signal(topology, end)
        if signals[end].kind not in _ENDS[kind]:
            raise Refusal("bad-route-end", kind=kind.value, signal=goal)
    run = _find(interlocking, topology, field, start, targets)
    if run is None:
        raise Refusal("no-way", goal=goal)

    earlier = interlocking.route_ending_at(start) if kind is not RouteKind.SHUNT else None
    if earlier is not None and (not earlier.is_push or earlier.owner is not None):
        earlier = None
    before = _origin(topology, run.nodes[0]) if earlier is None else earlier.way.legs_between(0, earlier.end_m - 0.1)
    legs = topology.legs(run.nodes, before)
    if len({leg.element for leg in legs}) < len(legs):
        raise Refusal("no-way", goal=goal)
    way = Way(topology, legs)
    start_m, part = way.span_of(run.nodes[0])[1], Part(way.span_of(run.nodes[-1])[1], kind)
    if kind is not RouteKind.SHUNT and not _leads_to_hump(topology, run.nodes[-1]):
        raise Refusal("bad-route-end", kind=kind.value, signal=goal)
    if earlier is not None:
        return interlocking.extend(earlier, way, part)
    if kind is RouteKind.SHUNT:
        return interlocking.set_route(way, start_m, part)
    # A push route locks the track that the train stands on, which shuts out routes at its far end.
    origin = way.section_at(start_m - NEAR_M)
    track = topology.track_of.get(origin.item)
    own = topology.track_sections[track.id] if track else (origin.item,)
    origin_m = min(stretch.start_m for stretch in way.sections if stretch.item in own)
    return interlocking.set_route(way, origin_m, part, head_m=start_m)


_ENDS = {
    RouteKind.SHUNT: ("shunt", "repeater", "hump"),
    RouteKind.FOLLOWING_PUSH: ("shunt", "repeater"),
    RouteKind.PULL_UP: ("repeater", "hump"),
    RouteKind.MAIN_PUSH: ("hump",),
}


def _find(interlocking: Interlocking, topology: Topology, field: Field, start: int, targets: list[Berth]) -> Run | None:
    """Prefers a free way. A barred one is returned too, so that the interlocking can say what bars it."""
    starts = {berth.nodes[0]: 0.0 for berth in before_signal(topology, start)}
    targets = [target for target in targets if not any(node in starts for node in target.nodes)]
    extra_m = {section: 500.0 for section, track in topology.track_of.items() if track.kind == "run-round"}
    extra_m |= {s: 1e5 for s in range(len(field.seen.occupied)) if s in interlocking.locks or not field.clear(s)}
    runs = find_runs(topology, starts, targets, Terms(extra_m=extra_m, no_entry=topology.below_crest))
    return runs[0] if runs else None


def _leads_to_hump(topology: Topology, node: int) -> bool:
    signal = topology.hump_signal
    return signal is not None and bool(find_runs(topology, {node: 0.0}, before_signal(topology, signal), Terms()))


def _origin(topology: Topology, node: int) -> tuple[Leg, ...]:
    """The plain track behind a signal."""
    graph, legs, length_m = topology.graph, [topology.leg(node).reversed()], 0.0
    while length_m < TUNING.origin_m and len(onward := graph.successors(legs[-1])) == 1:
        if graph.settings(legs[-1], onward[0]) or onward[0] in legs:
            break
        legs.append(onward[0])
        length_m += graph.lengths_m[onward[0].element]
    return tuple(leg.reversed() for leg in reversed(legs))
