"""What the work is waiting for a person to do."""

from collections.abc import Iterator
from typing import Any

from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.model import Engine, Move, MoveKind
from wayside.dispatch.states import State
from wayside.dispatch.station import Station
from wayside.dispatch.writing_off import has_surely_stopped
from wayside.events.messages import TO_DO
from wayside.supervision.waiting import Waiting
from wayside.track.topology import NEAR_M
from yard.model import Aspect

Item = tuple[str, dict[str, Any]]


def to_do(station: Station, dispatcher: Dispatcher, waiting: Waiting) -> list[dict[str, Any]]:
    closed = dict.fromkeys(sections[0] for sections in station.closed_for.values())
    items: list[Item] = [("open-section", {"section": station.section_name(section)}) for section in closed]
    items += [item for engine in station.engines.values() for item in _for_engine(station, dispatcher, engine)]
    items += [(code, _who(station.engines[address])) for address, code in waiting.to_look_into.items()]
    if not any(engine.working for engine in station.engines.values()):
        items += [("start-work", {"track": t.track}) for t in station.trains.values() if t.locomotive is None]
    items += [("open-signals", {"route": route.id}) for route in station.interlocking.routes.values() if route.closed]
    items += [("return-retarder", {"retarder": name}) for name in (station.hump.out_of_service if station.hump else ())]
    if station.hump and not station.hump.way_misleads:
        items += [("give-switch-back", {"switch": name}) for name in station.hump.misleading_switches]
    items += [("confirm-request", {"request": each.id, "kind": each.kind.value}) for each in station.requests.open]
    return [{"code": code, "params": params, "text": TO_DO[code].format(**params)} for code, params in items]


def _who(engine: Engine) -> dict[str, Any]:
    return {"locomotive": engine.name, "address": engine.address}


def _for_engine(station: Station, dispatcher: Dispatcher, engine: Engine) -> Iterator[Item]:
    who = _who(engine)
    if engine.latched and engine.state is State.REJOINING:
        yield "check-parted-train", who
    if engine.latched and engine.link_up:
        yield "go-to-cab" if station.log.is_active("stopped-in-cab", engine.address) else "restart", who
    if engine.crosses_hump and station.hump is not None and station.hump.way_misleads:
        yield "leave-switches", who
    if (engine.holding or engine.train) and has_surely_stopped(station, engine):
        yield "write-off", who
    if station.log.is_active("no-way", engine.address):
        yield "clear-way", who
    move, train = engine.move, engine.train
    if track := station.shoes_before(engine):
        yield "remove-shoes", who | {"track": track}
    if engine.standstill and (retarder := station.retarder_before(engine)):
        yield "release-retarder", who | {"retarder": retarder}
    if station.log.is_active("cannot-hold", engine.address):
        yield "leave-train", who
    elif train is not None and train.coupled and not train.to_hump and (engine.halting or not engine.moves):
        yield "resume-work", who
    if engine.halting:
        routes = filter(None, map(dispatcher.running.route_of, engine.moves))
        if engine.at_rest and dispatcher.may_give_up(engine) and any(map(station.interlocking.consent_holds, routes)):
            yield "withdraw-consent", who
        return
    if dispatcher.running.lacks_consent(engine):
        yield "give-consent", who
    signal = station.hump.signal if station.hump and engine is dispatcher.pushing.pusher else None
    if signal is not None and station.hump and (cut := station.hump.cut_to_draw_back) is not None:
        yield "draw-back", who | {"cut": cut}
    elif signal is not None and (signal.latched is not None or signal.by_hand is Aspect.STOP):
        yield "open-hump-signal", who
    if move is not None and engine.holding is not None and not station.settings.own_interlocking:
        yield from _route_wanted(station, engine, move, who)


def _route_wanted(station: Station, engine: Engine, move: Move, who: dict[str, Any]) -> Iterator[Item]:
    from_m, to_m = engine.placed.ahead.at_m - NEAR_M, move.allowed_m - NEAR_M
    signal = next((passage.signal for passage in move.way.signals if from_m < passage.at_m < to_m), None)
    if signal is not None and move.kind is not MoveKind.ON_SIGNALS:
        sections = [station.section_name(s.item) for s in move.way.sections_between(from_m + 2 * NEAR_M, to_m)]
        via = ", ".join(sections)
        yield (
            "set-route",
            who | {"start": station.yard.signals[signal].id, "end": sections[-1] if sections else "", "via": via},
        )
