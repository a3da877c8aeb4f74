"""What the signals of a route may show."""

from collections.abc import Collection

from wayside.commands import RouteKind
from wayside.interlocking.route import Route, RouteSignal
from wayside.track.field import PROCEED, Field
from yard.model import Aspect


def sound_sections(route: Route, field: Field, closed: Collection[int]) -> list[bool]:
    """For each section: it is locked, its switches and retarders are proved, and it holds only the route's consist."""
    last = len(route.sections) - 1
    return [
        index >= route.released
        and item.section not in closed
        and (
            field.clear(item.section)
            or (field.occupied(item.section) and (index <= route.front or (index == last and route.onto_wagons)))
        )
        and all(field.lies(switch, position) for switch, position in item.switches)
        and all(field.clear(flank) for flank in item.flanks)
        and field.unreleased.isdisjoint(item.retarders)
        for index, item in enumerate(route.sections)
    ]


def aspects_of(route: Route, sound: list[bool], hump_aspect: Aspect | None) -> dict[int, Aspect]:
    """The signals that are not at danger, on a route whose signals may open at all."""
    if hump_aspect is Aspect.BACK and route.kind is RouteKind.MAIN_PUSH:
        return {s.signal: Aspect.WHITE for s in route.opposing if all(sound[index] for index in s.block)}
    shown = {}
    for signal in route.signals:
        if all(sound[index] for index in signal.block):
            aspect = _aspect(route, signal, hump_aspect)
            if aspect is not None:
                shown[signal.signal] = aspect
    return shown


def _aspect(route: Route, signal: RouteSignal, hump_aspect: Aspect | None) -> Aspect | None:
    repeater = route.way.topology.graph.yard.signals[signal.signal].kind == "repeater"
    if signal.kind is RouteKind.MAIN_PUSH:
        if hump_aspect not in PROCEED:
            return None
        return hump_aspect if repeater else Aspect.WHITE
    if signal.kind is RouteKind.PULL_UP:
        arrived = route.kind is RouteKind.PULL_UP and route.front == len(route.sections) - 1
        return None if arrived else Aspect.YELLOW if repeater else Aspect.WHITE
    return Aspect.WHITE if route.front < signal.first else None
