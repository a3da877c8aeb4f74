"""Writes the server's state out as plain data."""

from typing import Any, TypeVar

from pydantic import BaseModel

from wayside.commanding.handler import CommandHandler
from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.model import Engine
from wayside.dispatch.station import Station
from wayside.interlocking.route import Route
from wayside.state.model import SavedAlarm, SavedEngine, SavedHolding, SavedMove, SavedRoute, SavedState, SavedTrain

Saved = TypeVar("Saved", bound=BaseModel)


def _copy(model: type[Saved], source: object, **given: object) -> Saved:
    """Takes every field that is not given from the attribute of the same name."""
    return model(**{name: getattr(source, name) for name in model.model_fields if name not in given}, **given)


def _engine(engine: Engine) -> SavedEngine:
    holding = engine.holding
    return _copy(
        SavedEngine,
        engine,
        holding=holding and _copy(SavedHolding, holding, legs=holding.way.legs),
        moves=[_copy(SavedMove, move, legs=move.way.legs) for move in engine.moves],
    )


def _route(station: Station, route: Route) -> SavedRoute:
    delay_s = station.settings.artificial_release_s if route.artificial else station.settings.cancel_approached_s
    delay = None if route.release_at_s is None else delay_s
    return _copy(SavedRoute, route, legs=route.way.legs, releases_within_s=delay)


def save(station: Station, dispatcher: Dispatcher, handler: CommandHandler) -> dict[str, Any]:
    pushing, interlocking, log = dispatcher.pushing, station.interlocking, station.log
    commands = [(key, checksum, reply.params.get("route")) for key, (checksum, reply) in handler.done.items()]
    return SavedState(
        yard_check=station.yard_check,
        closed=tuple(station.section_name(section) for section in sorted(station.closed)),
        limits_mps={station.section_name(section): limit for section, limit in station.limits_mps.items()},
        consent=tuple(sorted(interlocking.consent)),
        commands=commands,
        trains=tuple(_copy(SavedTrain, train) for train in station.trains.values()),
        engines=tuple(map(_engine, station.engines.values())),
        routes=tuple(_route(station, route) for route in interlocking.routes.values()),
        requests=station.requests.open,
        alarms=tuple(
            SavedAlarm(code=code, subject=subject, params=dict(alarm.params), text=alarm.text)
            for (code, subject), alarm in log.alarms.items()
            if not alarm.acknowledged
        ),
        last_ids=(station.last_train_id, interlocking.last_id, station.requests.last_id, log.last_alarm_id),
        pusher=pushing.pusher and pushing.pusher.address,
        gone_at_load=pushing.gone_at_load,
        signal_opened=pushing.opened,
        shoes=station.shoes.saved(),
        hump=station.hump and station.hump.state(),
    ).model_dump(mode="json")
