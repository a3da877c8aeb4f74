"""Takes a saved state up in a new server."""

from itertools import pairwise
from typing import Any

from pydantic import BaseModel

from files.documents import validate
from files.errors import InputError
from wayside.commanding.handler import CommandHandler, accepted
from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.model import Move, MoveKind, Train
from wayside.dispatch.shod import review_shoes
from wayside.dispatch.states import PUSH, SET_DOWN, TRIP, Outcome, State
from wayside.dispatch.station import Station
from wayside.dispatch.writing_off import free_from
from wayside.events.log import Alarm
from wayside.interlocking.route import Route
from wayside.state.model import Legs, SavedEngine, SavedState
from wayside.tasks.holding import Holding
from wayside.track.way import Way
from yard.graph import Leg

_NAME = "the wayside server's saved state"


def restore(station: Station, dispatcher: Dispatcher, handler: CommandHandler, document: object, now_s: float) -> None:
    state = validate(document, _NAME, SavedState)
    if state.yard_check != station.yard_check:
        raise InputError(f"{_NAME} was made for another yard file")
    try:
        _take_up(station, dispatcher, handler, state, now_s)
    except (KeyError, IndexError) as error:
        raise InputError(f"{_NAME} names something that this yard does not have: {error}") from None


def _fields(saved: BaseModel, *without: str) -> dict[str, Any]:
    return {name: value for name, value in saved if name not in without}


def _way(station: Station, saved: Legs) -> Way:
    legs, graph = [Leg(*leg) for leg in saved], station.graph
    if not 0 <= legs[0].element < len(graph.lengths_m) or any(b not in graph.successors(a) for a, b in pairwise(legs)):
        raise InputError(f"{_NAME} holds a way that this yard does not have")
    return Way(station.topology, legs)


def _take_up(
    station: Station, dispatcher: Dispatcher, handler: CommandHandler, state: SavedState, now_s: float
) -> None:
    index, interlocking, log = station.graph.section_index, station.interlocking, station.log
    gone = {saved.address: saved for saved in state.engines if saved.address not in station.engines}
    station.closed.update(index[name] for name in state.closed)
    station.limits_mps.update({index[name]: limit for name, limit in state.limits_mps.items()})
    interlocking.consent.update(state.consent)
    for key, checksum, route_id in state.commands:
        handler.done[key] = checksum, accepted(key) if route_id is None else accepted(key, route=route_id)
    station.requests.open = state.requests
    station.last_train_id, interlocking.last_id, station.requests.last_id, log.last_alarm_id = state.last_ids
    for alarm in state.alarms:
        log.last_alarm_id += 1
        log.alarms[alarm.code, alarm.subject] = Alarm(
            log.last_alarm_id, alarm.code, alarm.params, alarm.text, now_s, False
        )
    for saved_train in state.trains:
        train = station.trains[saved_train.id] = Train(**_fields(saved_train))
        if train.track not in station.graph.tracks:
            raise KeyError(train.track)
        if train.locomotive is not None and train.locomotive not in gone:
            station.engines[train.locomotive].train = train
    for saved in state.routes:
        route = Route(
            way=_way(station, saved.legs),
            parts=list(saved.parts),
            release_at_s=None if saved.releases_within_s is None else now_s + saved.releases_within_s,
            **_fields(saved, "legs", "parts", "releases_within_s"),
        )
        if max(route.released, route.front) >= len(route.sections):
            raise IndexError(f"a section of route {route.id}")
        interlocking.adopt(route)
    for saved_engine in state.engines:
        if saved_engine.address in station.engines:
            _engine(station, saved_engine, now_s)
    pushing = dispatcher.pushing
    pushing.pusher = None if state.pusher is None or state.pusher in gone else station.engines[state.pusher]
    pushing.gone_at_load, pushing.opened = state.gone_at_load, state.signal_opened
    station.shoes.restore(state.shoes)
    review_shoes(station)
    if station.hump is not None and state.hump is not None:
        station.hump.restore(state.hump)
        if state.pusher in gone:
            station.hump.unload()
    for address, engine in gone.items():
        free_from(station, address, str(address), any(move.borrowed for move in engine.moves))


def _engine(station: Station, saved: SavedEngine, now_s: float) -> None:
    engine = station.engines[saved.address]
    for name, value in _fields(saved, "address", "holding", "moves").items():
        setattr(engine, name, value)
    engine.asked_at_s = now_s
    engine.moves = [Move(way=_way(station, move.legs), **_fields(move, "legs")) for move in saved.moves]
    engine.go(Outcome.NEW_ORDERS)
    at_hump = engine.state in PUSH | SET_DOWN
    if (engine.state in (*TRIP, State.COUPLING) and not engine.moves) or (at_hump and engine.push is None):
        raise InputError(f"{_NAME}: locomotive {saved.address} is {engine.state}, but has no move for that")
    if engine.state in (State.DETACHING, State.LEAVING_BOWL):
        # Version 1 did not note this.
        engine.own_push.borrowed = True
    if saved.holding is not None:
        engine.holding = station.keeper.holdings[engine.address] = Holding(
            engine.address,
            _way(station, saved.holding.legs),
            engine.locomotive.type.length_m,
            heard_at_s=now_s,
            standstill=False,
            cut_at_s=now_s,
            **_fields(saved.holding, "legs"),
        )
        station.keeper.reserve(engine.holding)
        engine.settled = False
    for move in engine.moves:
        if move.kind in (MoveKind.RUN, MoveKind.COUPLE, MoveKind.PUSH, MoveKind.LEAVE):
            under_way = move.active and engine.holding is not None
            from_m = engine.holding.behind.at_m if under_way and engine.holding else move.start_m
            station.claims.keep(
                engine.address,
                move,
                from_m if move.kind is not MoveKind.PUSH or move.active else _behind(engine.holding, move),
            )


def _behind(holding: Holding | None, push: Move) -> float:
    """Where the claims of a push begin while the train is being drawn back or taken into the bowl."""
    return push.start_m if holding is None else max(push.start_m, push.end_m - holding.length_m - 120.0)
