"""Which bowl tracks no cut may go to just now, and the switches that are held to keep cuts off them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut


class Closure(NamedTuple):
    reason: str
    waits: bool
    """Cuts for the track wait on the train. Otherwise they go to another track."""


def protecting_switches(layout: Layout, shut: Iterable[int]) -> dict[int, int]:
    """For each shut track, the last switch on its way that can lead to an open one, laid that way."""
    shut_tracks, locked = set(shut), {}
    open_routes = [route for track, route in layout.routes.items() if track not in shut_tracks]
    for track in sorted(shut_tracks):
        turnings = [way for route in open_routes if (way := route.dividing(layout.routes[track])) is not None]
        if turnings:
            last = max(turnings, key=lambda way: way.toe_m)
            shut_legs = {
                r.by_switch[last.switch].position
                for t in shut_tracks
                if last.switch in (r := layout.routes[t]).by_switch
            }
            others = {way.position for way in turnings if way.switch == last.switch} - shut_legs
            locked[last.switch] = min(others) if others else last.position
    return locked


def closed_tracks(
    layout: Layout,
    shut: Mapping[int, str],
    pinned: Mapping[int, tuple[int, Closure]],
    impassable: Mapping[int, str],
    stalled: Sequence[RollingCut],
) -> dict[int, Closure]:
    """`shut` gives reasons by track, and `impassable` by switch. `pinned` switches stay as they are."""
    closed = {track: Closure(reason, waits=True) for track, reason in shut.items()}
    for track, route in layout.routes.items():
        for switch, reason in impassable.items():
            if switch in route.by_switch:
                closed.setdefault(track, Closure(reason, waits=True))
        for switch, (position, closure) in pinned.items():
            if switch in route.by_switch and route.by_switch[switch].position != position:
                closed.setdefault(track, closure)
        for cut in stalled:
            dividing = cut.route.dividing(route)
            if dividing is None or cut.tail_m < dividing.fouling_m + 2.0:
                closed.setdefault(track, Closure(f"cut {cut.listed.number} has stalled on the way", waits=False))
    return closed
