"""Finds each standing locomotive its next trip, and a way out for those that are stuck."""

import math
from collections.abc import Callable, Collection

from wayside.dispatch.model import Engine, Move, MoveKind, Train
from wayside.dispatch.planning.arrivals import Arrivals
from wayside.dispatch.planning.holding import check_trip
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.states import Cue, Outcome
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.events.messages import Refusal

Planner = Callable[[Collection[int]], list[Move]]
"""Plans a trip as if the given locomotives were not there."""


class Planning:
    def __init__(self, station: Station, trips: Trips, arrivals: Arrivals) -> None:
        self._station, self._trips, self._arrivals = station, trips, arrivals
        self._last_side: str | None = None
        """The push track of the latest push."""
        self._planned_at_s = -1.0
        self._failed: dict[int, object] = {}
        """By locomotive: the situation in which its last search found nothing."""

    def plan(self, now_s: float, engine: Engine) -> None:
        """At most one locomotive is planned for in a tick, so that no tick is long."""
        train, wanted = engine.train, engine.has_goal
        trains = self._waiting(engine) if engine.working and train is None and not engine.unknown_wagons else []
        if (
            engine.working
            and not engine.has_wagons
            and now_s >= engine.plan_at_s
            and self._trips.obstacles.in_the_way(engine)
        ):
            aside = self._trips.aside(engine, ())
            if aside:
                self.set_out(engine, aside)
                return
            engine.plan_at_s = engine.plan_at_s if wanted or trains else now_s + TUNING.plan_retry_s
        if not (wanted or trains):
            engine.waiting_since_s = None
            self._station.log.clear("no-way", engine.address)
            return
        if now_s < engine.plan_at_s or now_s == self._planned_at_s or not self._station.field.fresh:
            return
        engine.plan_at_s = now_s + TUNING.plan_retry_s
        situation = self._situation(engine, trains), now_s // TUNING.plan_anyway_s
        if self._failed.get(engine.address) != situation:
            self._planned_at_s = now_s
            if self._try(engine, trains):
                return
            self._failed[engine.address] = situation
        if engine.waiting_since_s is None:
            engine.waiting_since_s = now_s
        if now_s - engine.waiting_since_s > self._patience_s(engine):
            self._no_way(engine, trains)

    def _situation(self, engine: Engine, trains: list[Train]) -> object:
        station = self._station
        trips = [other.moves[-1].rank if other.moves else None for other in station.engines.values()]
        lost = None in station.field.seen.switches, station.field.seen.trailed
        goal = engine.destination, engine.train and engine.train.id, [train.id for train in trains]
        return self._trips.obstacles.lasting(engine) - station.topology.below_crest, trips, lost, goal

    def _patience_s(self, engine: Engine) -> float:
        """Waiting for a way is worth while only as long as other work goes on that may open one."""
        others = [other for other in self._station.engines.values() if other is not engine]
        if any(other.push is not None for other in others):
            return math.inf
        awaited = engine.train is not None and not self.has_come(engine.train)
        busy = any(other.moves or other.request is not None for other in others)
        return TUNING.patience_s if awaited or busy else TUNING.stuck_after_s

    def _no_way(self, engine: Engine, trains: list[Train]) -> None:
        train = engine.train or (trains[0] if trains else None)
        goal = engine.destination.name if engine.destination else train.track if train else ""
        if engine.has_wagons and not engine.destination and self._station.yard.hump:
            goal = self._station.yard.hump.signal
        self._station.log.alarm("no-way", engine.address, locomotive=engine.name, goal=goal)

    def _waiting(self, engine: Engine) -> list[Train]:
        """The train on its own track; then the oldest, but taking the push tracks in turn."""
        trains = [train for train in self._station.trains.values() if train.locomotive is None and self.has_come(train)]
        if not trains:
            return []
        beside = self._trips.ends.train_beside(engine.holding) if engine.holding else None
        own = beside[0] if beside else None
        # A train that has to cross over to the free push track shuts the other one in for minutes.
        last_side, same = self._last_side, False
        for other in self._station.engines.values():
            if other.train is not None and other.train.to_hump and other.push is None:
                last_side, same = (
                    (last_side, not same) if last_side else (self._arrivals.side(other.train.track), False)
                )
        trains.sort(key=lambda train: (train is not own, (self._arrivals.side(train.track) == last_side) != same))
        return trains[: TUNING.trains_tried]

    def has_come(self, train: Train) -> bool:
        return train.coupled or any(
            map(self._station.field.occupied, self._station.topology.track_sections[train.track])
        )

    def _planner(self, engine: Engine, train: Train | None) -> Planner:
        trips, destination = self._trips, engine.destination
        if destination is not None:
            return lambda ignored: trips.to_destination(engine, destination, ignored)
        train = train or engine.own_train
        if train.coupled:
            return lambda ignored: trips.to_hump(engine, ignored)
        return lambda ignored: trips.to_train(engine, train, ignored) if self.has_come(train) else []

    def _try(self, engine: Engine, trains: list[Train]) -> bool:
        choices = trains if trains and engine.destination is None else [engine.train]
        for train in choices:
            moves = self._planner(engine, train)(())
            if moves:
                if train is not None and engine.train is None:
                    self.assign(engine, train, to_hump=True)
                try:
                    self.set_out(engine, moves)
                except Refusal as refusal:
                    self.refuse(engine, refusal)
                return True
        self._make_way(engine, self._planner(engine, choices[0]))
        return False

    def assign(self, engine: Engine, train: Train, to_hump: bool) -> None:
        engine.train, train.locomotive, train.to_hump = train, engine.address, to_hump
        self._station.log.event("train-taken", locomotive=engine.name, train=train.listed.name, track=train.track)

    def refuse(self, engine: Engine, refusal: Refusal) -> None:
        """The train stays on its shoes, and the locomotive is free to leave it."""
        self._station.log.alarm("cannot-hold", engine.address, **refusal.params)
        engine.cancel_work()
        self._station.revision += 1

    def set_out(self, engine: Engine, moves: list[Move]) -> None:
        """Raises Refusal for a train on shoes that could not be held on this trip."""
        station = self._station
        if engine.on_shoes:
            check_trip(station, engine, moves)
            station.log.clear("cannot-hold", engine.address)
        station.claims.enter(engine.address, moves, after=self._place_in_line(engine, moves))
        engine.moves, engine.waiting_since_s = moves, None
        engine.go(Outcome.NEW_ORDERS)
        self._failed.pop(engine.address, None)
        station.log.clear("no-way", engine.address)
        if moves[0].kind is MoveKind.PUSH and engine.train is not None:
            tracks = (station.topology.track_of.get(section) for section in moves[0].needs())
            self._last_side = next((track.id for track in tracks if track and track.kind == "push"), None)
            station.log.event("push-began", locomotive=engine.name, train=engine.train.listed.name)
        station.revision += 1

    def _place_in_line(self, engine: Engine, moves: list[Move]) -> float:
        """Work for the hump goes before other trips, unless they are already on its way or must pass where it ends."""
        station, holding = self._station, engine.placed
        if self._trips.obstacles.in_the_way(engine):
            return -math.inf
        if engine.train is None or not engine.train.to_hump:
            return math.inf
        needed = {section for move in moves for section in move.needs()}
        at_end = set(moves[-1].rests_on(holding))
        after = -math.inf
        for other in station.engines.values():
            if other is not engine and other.moves and other.holding:
                route = station.interlocking.routes.get(other.moves[0].route or 0)
                taken = (
                    {*other.holding.sections, *(s for i in route.locked for s in (i.section, *i.flanks))}
                    if route
                    else set(other.holding.sections)
                )
                theirs = {section for move in other.moves for section in move.needs()}
                if needed & taken or theirs & (needed if other.train else at_end):
                    after = max(after, other.moves[-1].rank)
        return after

    def _make_way(self, engine: Engine, planner: Planner) -> None:
        """Sends aside a working locomotive that has nothing to do, if it alone bars the way."""
        idle = {
            other.address: other
            for other in self._station.engines.values()
            if other is not engine and other.working and other.at_rest and other.holding and not other.moves
            if not other.has_wagons and not other.halting
        }
        moves = planner(idle) if idle else []
        needed = {section for move in moves for section in move.needs()}
        for other in idle.values():
            if (
                other.holding
                and needed.intersection(other.holding.sections)
                and (aside := self._trips.aside(other, needed))
            ):
                self.set_out(other, aside)
                self._station.log.event("making-way", locomotive=other.name, other=engine.name)
                return

    def watch(self, now_s: float, engine: Engine) -> None:
        """Gives up a trip whose way has been barred since it was planned, if there is another way."""
        holding, move = engine.holding, engine.move
        if holding is None or move is None or engine.halting:
            return
        if not holding.standstill or engine.latched or move.past_signal:
            if engine.waiting_since_s is not None:
                engine.waiting_since_s = None
                self._station.log.clear("no-way", engine.address)
            return
        if engine.waiting_since_s is None:
            engine.waiting_since_s = now_s
        if now_s < max(engine.waiting_since_s + TUNING.stuck_after_s, engine.plan_at_s) or now_s == self._planned_at_s:
            return
        engine.plan_at_s, self._planned_at_s = now_s + TUNING.stuck_after_s, now_s
        refused = now_s - move.refused_since_s > TUNING.stuck_after_s
        if not self._station.field.fresh or not (refused or self._barred(engine, move)):
            self._station.log.clear("no-way", engine.address)
            return
        can_plan = (engine.destination or engine.train) and move.kind is not MoveKind.LEAVE
        route = self._station.interlocking.routes.get(move.route or 0)
        if (route is None or not route.needs_consent) and (not can_plan or self._planner(engine, engine.train)(())):
            engine.cue(Cue.HALT)
        else:
            self._no_way(engine, [])

    def _barred(self, engine: Engine, move: Move) -> bool:
        station, holding = self._station, engine.placed
        obstacles = self._trips.obstacles.lasting(engine) - station.topology.below_crest
        if engine.train is not None and not engine.train.coupled:
            obstacles -= set(station.topology.track_sections[engine.train.track]) - station.closed
        for later in engine.moves:
            from_m = holding.head_m if later is move else later.start_m
            if any(use.item in obstacles for use in later.way.uses if from_m <= use.start_m < later.end_m - 1):
                return True
        return any(
            station.log.is_active(code, passage.switch)
            for passage in move.way.path.switches
            if holding.head_m < passage.at_m < move.end_m
            for code in ("switch-undetected", "switch-stuck", "switch-trailed")
        )
