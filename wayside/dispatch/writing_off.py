"""Frees all that a dead locomotive holds. Whatever still stands on the track is protected by its circuit alone."""

from wayside.dispatch.crest.pushing import Pushing
from wayside.dispatch.model import Engine
from wayside.dispatch.station import Station


def has_surely_stopped(station: Station, engine: Engine) -> bool:
    """Its routes go with it, so it is given as long as any consist before an artificial release."""
    heard_s = max(engine.heard_at_s, engine.holding.heard_at_s) if engine.holding else engine.heard_at_s
    return not engine.link_up and station.log.now_s > heard_s + station.settings.artificial_release_s


def write_off(station: Station, pushing: Pushing, engine: Engine) -> None:
    """If it is ever heard again, it is taken in as a new one."""
    pushing.give_up(engine)
    for move in engine.moves:
        station.claims.drop(move)
    station.keeper.forget(engine.address)
    station.engines[engine.address] = Engine(engine.address, engine.locomotive)
    free_from(station, engine.address, engine.name, any(move.borrowed for move in engine.moves))


def free_from(station: Station, address: int, name: str, borrowed: bool) -> None:
    """The part that also holds for a locomotive which is gone from the settings."""
    log = station.log
    if borrowed and station.hump is not None:
        station.hump.return_route()
    for route in [route for route in station.interlocking.routes.values() if route.owner == address]:
        station.interlocking.release(route)
    station.requests.open = tuple(request for request in station.requests.open if request.locomotive != address)
    for key, alarm in list(log.alarms.items()):
        if key[1] == address and alarm.params.get("locomotive") == name and key not in station.closed_for:
            log.clear(*key)
    log.clear("hump-refused", address)
    for train in [train for train in station.trains.values() if train.locomotive == address]:
        if train.secured:
            train.locomotive, train.to_hump, train.coupled = None, False, False
            continue
        del station.trains[train.id]
        if train.left:
            log.incident("wagons-left", address, locomotive=name, train=train.listed.name, wagons=train.left)
    log.event("written-off", locomotive=name)
