"""Asks, before a train's shoes come off, what its locomotive will ask afterwards: can it be held all along the way?"""

from collections.abc import Sequence
from typing import NamedTuple

from link.telegrams.model import ListedWagon
from wayside.dispatch.model import Engine, Move, MoveKind
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.events.messages import Refusal
from wayside.track.way import Way
from yard.holding import unheld_rows
from yard.weights import Weights


class _Wagons(NamedTuple):
    wagons: Sequence[ListedWagon]
    length_m: float
    ahead: bool
    air_brakes: bool = False


def check_own_track(station: Station, engine: Engine) -> None:
    """For a plain start, whose way is not known beyond the section that it stands in. Raises Refusal."""
    holding = engine.placed
    under = holding.way.section_at(holding.centre_m)
    back_m, on_m = max(holding.rear_m - under.start_m, 0.0), max(under.end_m - holding.head_m, 0.0)
    _check(station, engine, holding.way, _wagons(engine), holding.centre_m - back_m, holding.centre_m + on_m)


def check_trip(station: Station, engine: Engine, moves: Sequence[Move]) -> None:
    """Raises Refusal."""
    way, centre_m, wagons = engine.placed.way, engine.placed.centre_m, _wagons(engine)
    # The air is connected only after the shoes are off.
    _check(station, engine, way, wagons, centre_m, centre_m)
    wagons = wagons._replace(air_brakes=any(move.bowl_track for move in moves))
    for move in (move for move in moves if move.kind is not MoveKind.LEAVE):
        (leg, offset_m), way = way.path.place_at(centre_m), move.way
        if way.path.direction_on(leg.element) == -leg.direction:
            wagons = wagons._replace(ahead=not wagons.ahead)
        from_m = way.path.distance_of(leg.element, offset_m) or move.start_m
        lead_m = engine.locomotive.type.length_m / 2 + wagons.length_m * wagons.ahead
        crest_m = way.crest_m if move.kind is MoveKind.PUSH else None
        centre_m = max(crest_m or (move.mark_m or move.end_m) - lead_m, from_m)
        _check(station, engine, way, wagons, from_m, centre_m, crest_m)


def _wagons(engine: Engine) -> _Wagons:
    train = engine.own_train
    listed = [
        ListedWagon(wagon.mass_t, wagon.length_m, place == len(cut.wagons))
        for cut in train.cuts_left()
        for place, wagon in enumerate(cut.wagons, start=1)
    ]
    return _Wagons(listed[::-1], train.length_m, engine.placed.wagons_ahead)


def _check(
    station: Station,
    engine: Engine,
    way: Way,
    wagons: _Wagons,
    from_m: float,
    to_m: float,
    crest_m: float | None = None,
) -> None:
    """The distances are those of the locomotive's centre."""
    load = Weights(way.path, engine.locomotive.type, wagons, from_m, crest_m)
    first, last = load.index(from_m), load.index(to_m)
    row = next((row for row in unheld_rows(load, TUNING.spare_brake_share) if first <= row <= last), None)
    if row is not None:
        lead_m = load.origin_m + row + load.lead_m
        train, section = engine.own_train, way.section_at(min(lead_m, crest_m or lead_m)).item
        raise Refusal(
            "cannot-hold",
            locomotive=engine.name,
            train=train.listed.name,
            mass_t=round(train.mass_t),
            section=station.section_name(section),
        )
