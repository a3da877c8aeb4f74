"""Makes up the order for a locomotive."""

import math
from collections.abc import Iterable
from dataclasses import replace

from link.telegrams.model import (
    Consist,
    HumpAspect,
    Job,
    Limit,
    LimitKind,
    ListedWagon,
    ListPage,
    Order,
    Restriction,
    SpeedStep,
    Zone,
)
from wayside.dispatch.crest.pushing import Pushing
from wayside.dispatch.model import Engine, MoveKind, Train
from wayside.dispatch.states import State
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.tasks.holding import Holding, Intent
from wayside.tasks.telegram import HintGiver, restrictions_of, zone_of
from yard.descent import Descent
from yard.model import Aspect, Yard
from yard.rules import CLOSING_MPS, shunting_limit_mps
from yard.units import mps

_PAGE_WAGONS = 6
_NO_ASPECT = HumpAspect.NONE
_ASPECTS = {None: HumpAspect.STOP} | {aspect: HumpAspect[aspect.name] for aspect in Aspect}


class Orders:
    def __init__(self, station: Station, pushing: Pushing) -> None:
        self._station, self._pushing = station, pushing
        self._hints = HintGiver(station.graph, station.field)
        # Most orders repeat the last. `ZoneKeeper.refresh` gives the measured gain of not making them anew.
        self._last: dict[int, tuple[object, Order]] = {}
        self._zones: dict[int, tuple[object, Zone, float]] = {}
        self._steep = _steep_sections(station.yard, station.topology.descents.values())
        self._yard_limit_mps = mps(station.yard.speed_limit_kmh)
        self._push_mps = mps(station.yard.hump.push_speed_kmh) if station.yard.hump else 0.0

    def order_for(self, now_s: float, engine: Engine) -> Order:
        station, holding, report, train = self._station, engine.holding, engine.report, engine.train
        limit_mps = self._limit_mps(engine)
        speed_mps, steps = self._speed(engine, limit_mps)
        if holding is not None and report is not None:
            self._refresh(now_s, engine, holding, stops=not speed_mps)
        zone, mark_m, restrictions = self._zone(engine, holding) if holding and holding.has_room else (None, None, ())
        consist = self._consist(engine)
        parts = (
            station.yard_check,
            engine.job,
            engine.job_id,
            zone,
            mark_m,
            limit_mps,
            restrictions,
            speed_mps if zone else 0.0,
            steps,
            _ASPECTS[station.interlocking.hump_aspect] if engine is self._pushing.pusher else _NO_ASPECT,
            consist,
            _page(engine, train) if consist and train else None,
            self._hints.hints(now_s, holding, report),
            engine.mode,
            engine.stopped,
            engine.release,
        )
        last = self._last.get(engine.address)
        if last is None or last[0] != parts:
            last = self._last[engine.address] = parts, Order(*parts)
        return last[1]

    def _refresh(self, now_s: float, engine: Engine, holding: Holding, stops: bool) -> None:
        station, intent = self._station, engine.intent
        if intent is not None:
            # A stop that the hump signal calls for is an ordinary one, though the repeaters close with it.
            ordinary = stops and station.field.fresh and engine.push is not None
            intent.stopping_m = self._pushing.stopping_m(engine) if ordinary else 0.0
            if ordinary and engine.state is State.FINISHING:
                intent.passed_m = math.inf
            if station.field.unreleased and intent.rolling_from_m == math.inf:
                intent = self._short_of_retarders(holding, intent)
            if engine.strays_in and station.log.is_active("train-unproved", engine.address):
                # Its train has parted, so what stands there is what it has to close up to.
                from_m = intent.wagons_from_m if intent.wagons_sections else holding.way.length_m
                intent = replace(
                    intent, wagons_sections=intent.wagons_sections | engine.strays_in, wagons_from_m=from_m
                )
        station.keeper.refresh(now_s, holding, intent)
        if not holding.has_room or station.log.is_active("no-room", engine.address):
            self._note_room(engine, holding.has_room)

    def _short_of_retarders(self, holding: Holding, intent: Intent) -> Intent:
        """Not for a humping zone, which runs on among the cuts only for the braking curve."""
        for start_m, end_m, retarder in holding.way.path.retarders:
            at_m = max(start_m, min(holding.head_m, holding.ahead.at_m))
            wanted = end_m > holding.head_m and at_m < intent.end.at_m
            if wanted and retarder in self._station.field.unreleased:
                return replace(intent, end=Limit(at_m, LimitKind.SECTION, max(holding.way.section_at(start_m).item, 0)))
        return intent

    def _zone(self, engine: Engine, holding: Holding) -> tuple[Zone, float | None, tuple[Restriction, ...]]:
        grounds = holding.way, holding.behind, holding.ahead, holding.occupied_from_m
        last = self._zones.get(engine.address)
        if last is None or last[0] != grounds:
            last = self._zones[engine.address] = grounds, *zone_of(holding)
        (_, zone, zero_m), move, limits_mps = last, engine.move, self._station.limits_mps
        mark_m = None
        if move is not None and move.mark_m is not None and move.mark_m < holding.ahead.at_m and not engine.orienting:
            mark_m = max(move.mark_m - zero_m, 0.0)
        if engine.train is not None and move is not None and (move.bowl_track or move.kind is MoveKind.INTO_BOWL):
            steep_mps = {
                section: min(limits_mps.get(section, math.inf), TUNING.down_the_hump_mps) for section in self._steep
            }
            limits_mps = {**limits_mps, **steep_mps}
        if engine.strays_in and not engine.latched:
            closing_mps = {each: min(limits_mps.get(each, math.inf), CLOSING_MPS) for each in engine.strays_in}
            limits_mps = {**limits_mps, **closing_mps}
        return zone, mark_m, restrictions_of(holding, limits_mps, zero_m) if limits_mps else ()

    def _note_room(self, engine: Engine, has_room: bool) -> None:
        if has_room:
            self._station.log.clear("no-room", engine.address)
        else:
            self._station.log.alarm("no-room", engine.address, locomotive=engine.name)

    def _limit_mps(self, engine: Engine) -> float:
        train, holding, move = engine.train, engine.holding, engine.move
        if engine.orienting:
            return TUNING.orienting_mps
        if move is not None and (move.bowl_track or move.kind in (MoveKind.INTO_BOWL, MoveKind.OUT_OF_BOWL)):
            return TUNING.on_hump_mps
        if move is not None and move.kind in (MoveKind.DRAW_BACK, MoveKind.REJOIN):
            return TUNING.drawing_back_mps
        if train is None or holding is None or not train.coupled:
            return shunting_limit_mps(wagons=False)
        return shunting_limit_mps(wagons=True, wagons_lead=holding.wagons_ahead, air_brakes=train.air_brakes)

    def _speed(self, engine: Engine, limit_mps: float) -> tuple[float, tuple[SpeedStep, ...]]:
        job, pushing = engine.job, self._pushing
        if job is Job.STAND or engine.stopped or engine.report is None or not self._station.field.fresh:
            return 0.0, ()
        if self._station.shod and engine.holding and not self._station.shod.keys().isdisjoint(engine.holding.body()):
            return 0.0, ()
        if job is Job.RUN or job is Job.COUPLE:
            if self._station.lacks_aspect(engine):
                return 0.0, ()
            return max(min(limit_mps, self._yard_limit_mps) - TUNING.below_limit_mps, limit_mps / 60), ()
        if engine.state is not State.PUSHING or pushing.must_stop(engine):
            return 0.0, ()
        if engine is pushing.pusher and pushing.output.set_speed_mps > 0:
            return pushing.output.set_speed_mps, pushing.output.steps
        return self._push_mps, ()

    def _consist(self, engine: Engine) -> Consist | None:
        train, holding = engine.train, engine.holding
        if train is None or holding is None or not (train.coupled or engine.job is Job.COUPLE):
            return None
        ahead = holding.wagons_ahead or not train.coupled
        return Consist(
            train.list_id, len(train.wagons), train.left, train.mass_t, train.length_m, ahead, train.air_brakes
        )


def _page(engine: Engine, train: Train) -> ListPage | None:
    report = engine.report
    first = report.wagons_known if report and report.list_id == train.list_id else 0
    if first >= len(train.wagons):
        return None
    ends_cut = [place == len(cut.wagons) for cut in train.listed.cuts for place in range(1, len(cut.wagons) + 1)]
    places = range(first, min(first + _PAGE_WAGONS, len(train.wagons)))
    return ListPage(
        first, tuple(ListedWagon(train.wagons[i].mass_t, train.wagons[i].length_m, ends_cut[i]) for i in places)
    )


def _steep_sections(yard: Yard, descents: Iterable[Descent]) -> frozenset[int]:
    """From the crest to the end of the hump's own retarders."""
    steep = set()
    for descent in descents:
        ends_m = (end_m for _, end_m, item in descent.path.retarders if yard.retarders[item].position < 3)
        foot_m = max(ends_m, default=descent.track_start_m)
        steep |= {
            item for start_m, end_m, item in descent.path.sections if end_m > descent.crest_m and start_m < foot_m
        }
    return frozenset(steep)
