"""Commands to the interlocking, and the hump master's consent."""

from wayside import commands
from wayside.commands import RouteKind
from wayside.dispatch.station import Station
from wayside.events.messages import Refusal
from wayside.interlocking.by_hand import set_by_hand
from wayside.interlocking.route import Route


def consent_names(station: Station) -> list[str]:
    """What consent is given for: the push tracks, or in a yard with none, the hump signal."""
    tracks = [track.id for track in station.yard.tracks if track.kind == "push"]
    return tracks or ([station.yard.hump.signal] if station.yard.hump else [])


def carry_out(station: Station, now_s: float, command: commands.RouteCommand) -> int | None:
    """Returns the number of a route that it has set."""
    interlocking = station.interlocking
    if isinstance(command, commands.GiveConsent | commands.WithdrawConsent):
        names = consent_names(station)
        if not names:
            raise Refusal("no-hump")
        if command.track is not None and command.track not in names:
            raise Refusal("not-push-track", track=command.track)
        change = interlocking.consent.update if command.moves else interlocking.consent.difference_update
        change(names if command.track is None else [command.track])
        interlocking.touch()
        return None
    if not station.settings.own_interlocking:
        raise Refusal("no-interlocking")
    match command:
        case commands.SetRoute():
            return _set_route(station, command).id
        case commands.CancelRoute() | commands.ReleaseRoute():
            route = _route(station, command.route)
            cancels = isinstance(command, commands.CancelRoute)
            (interlocking.cancel if cancels else interlocking.release_artificially)(now_s, route)
            if route.owner is not None:
                station.engines[route.owner].cancel_work()
        case commands.CloseSignals() | commands.OpenSignals():
            closes = isinstance(command, commands.CloseSignals)
            every = [route for route in interlocking.routes.values() if route.is_push or not closes]
            for route in every if command.route is None else [_route(station, command.route)]:
                route.closed = closes
            interlocking.touch()
        case commands.ThrowSwitch():
            switch = station.graph.switch_index.get(command.switch)
            if switch is None or command.position >= len(station.yard.switches[switch].legs):
                raise Refusal("unknown-switch", switch=command.switch)
            interlocking.throw(now_s, switch, command.position)
    return None


def _route(station: Station, number: int) -> Route:
    if number not in station.interlocking.routes:
        raise Refusal("unknown-route", route=number)
    return station.interlocking.routes[number]


def _signal(station: Station, name: str) -> int:
    if name not in station.graph.signal_index:
        raise Refusal("unknown-signal", signal=name)
    return station.graph.signal_index[name]


def _set_route(station: Station, command: commands.SetRoute) -> Route:
    start, end = _signal(station, command.start), command.track
    if command.route_kind is not RouteKind.SHUNT and station.yard.hump is None:
        raise Refusal("no-hump")
    if end is not None and end not in station.graph.tracks:
        raise Refusal("unknown-track", track=end)
    default = station.yard.hump.signal if station.yard.hump else ""
    goal = _signal(station, command.signal or default) if end is None else end
    return set_by_hand(station.interlocking, station.topology, station.field, command.route_kind, start, goal)
