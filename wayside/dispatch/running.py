"""Takes a consist through one move: waits its turn, has routes set, and tells when it has arrived."""

import math

from link.telegrams.model import Job, Mode
from wayside.commands import RouteKind
from wayside.dispatch.model import Engine, Move, MoveKind
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.events.messages import Refusal
from wayside.interlocking.route import Part, Route
from wayside.tasks.holding import Holding, Intent
from wayside.track.field import PROCEED
from wayside.track.topology import NEAR_M
from wayside.track.way import Way
from yard.model import Aspect


class Running:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._interlocking = station.interlocking

    def begin(self, engine: Engine, move: Move) -> bool:
        """The consist must be at rest. False if it does not stand on the move's way."""
        holding = engine.placed
        if not self._station.keeper.turn(holding, move.way):
            return False
        move.active, move.allowed_m = True, holding.head_m
        if move.route not in self._interlocking.routes:
            move.route, move.routed_m = None, holding.head_m
        engine.intent = Intent(holding.ahead)
        engine.give(Job.STAND)
        engine.settled, engine.waiting_since_s = False, None
        self._station.revision += 1
        return True

    def end(self, engine: Engine) -> None:
        """The consist is at rest at the end of its first move."""
        move = engine.moves.pop(0)
        self.release_route(move)
        if not any(other.rank == move.rank for other in engine.moves):
            self._station.claims.drop(move)
        engine.give(Job.STAND)
        engine.intent, engine.settled = None, False
        self._station.revision += 1

    def release_route(self, move: Move) -> None:
        route = self.route_of(move)
        if route is not None:
            self._interlocking.release(route)
        move.route = None

    def route_of(self, move: Move) -> Route | None:
        return None if move.route is None else self._interlocking.routes.get(move.route)

    def lacks_consent(self, engine: Engine) -> bool:
        """A movement over the hump needs the consent for its own push track, also once it has left that."""
        interlocking, move = self._interlocking, engine.move
        if move is not None and (route := self.route_of(move)) and not interlocking.consented(route):
            return True
        asking = engine.push or (move if move and move.goes_down else None)
        return asking is not None and not interlocking.consents_to(asking.way.push_tracks)

    def advance(self, now_s: float, engine: Engine, move: Move) -> Intent:
        """Gives up what lies behind, and gets as much ahead as can be had."""
        station, holding = self._station, engine.placed
        if move.kind not in (MoveKind.INTO_BOWL, MoveKind.OUT_OF_BOWL):
            kept_m = (
                TUNING.kept_behind_push_m
                if move.kind is MoveKind.PUSH and engine.train and engine.train.sets_down
                else 0.0
            )
            station.claims.keep(engine.address, move, holding.behind.at_m - kept_m)
        route = self.route_of(move)
        if route is None and move.route is not None:
            # An officer may have taken it away where the work could not be given up.
            move.route, move.routed_m = None, min(move.routed_m, holding.head_m)
        if route is not None and move.kind is not MoveKind.INTO_BOWL:
            backing = move.kind is MoveKind.PUSH and self._interlocking.hump_aspect is Aspect.BACK
            self._interlocking.release(route, -math.inf if backing else holding.behind.at_m)
        if move.routed_m < move.end_m:
            move.allowed_m = self._allowed_m(engine, move, holding)
            if not station.settings.own_interlocking:
                move.routed_m = max(move.routed_m, holding.ahead.at_m)
            elif move.routed_m >= move.allowed_m:
                move.refused_since_s, move.refusal = math.inf, ""
            elif now_s >= move.route_at_s:
                move.route_at_s = now_s + TUNING.route_retry_s
                granted = self._set_route(engine, move, holding)
                move.refused_since_s = math.inf if granted else min(move.refused_since_s, now_s)
                route = self.route_of(move)
        else:
            move.allowed_m = move.end_m
        end_m = move.routed_m if station.settings.own_interlocking else max(move.allowed_m, move.routed_m)
        intent = engine.intent or Intent(holding.ahead)
        if intent.end.at_m != end_m and intent.rolling_from_m == math.inf:
            intent.end = move.way.limit_at(end_m)
        proven = route and not route.closed and route.release_at_s is None and self._interlocking.consented(route)
        intent.locked_to_m = move.routed_m if proven else -math.inf
        engine.intent = intent
        return intent

    def _allowed_m(self, engine: Engine, move: Move, holding: Holding) -> float:
        """The last signal before the first section that another is to use first."""
        from_m = max(move.routed_m, holding.head_m) - NEAR_M
        for start_m, _, section in move.way.uses:
            if from_m < start_m < move.end_m - NEAR_M and self.goes_first(engine, move, section) is not None:
                stops_m = (s.at_m for s in move.way.signals if from_m < s.at_m < start_m + NEAR_M)
                return max(stops_m, default=move.routed_m)
        return move.end_m

    def goes_first(self, engine: Engine, move: Move, section: int) -> int | None:
        return self._station.claims.before(engine.address, move.rank, section)

    def _set_route(self, engine: Engine, move: Move, holding: Holding) -> bool:
        from_m = move.routed_m + NEAR_M
        stops_m = [signal.at_m for signal in move.way.signals if from_m < signal.at_m < move.allowed_m - NEAR_M]
        if self._take_over_route(engine, move):
            return True
        for stop_m in [move.allowed_m, *reversed(stops_m)]:
            try:
                self._route_to(engine, move, holding, stop_m)
            except Refusal as refusal:
                move.refusal = str(refusal)
                continue
            move.routed_m, move.refusal = stop_m, ""
            self._station.revision += 1
            return True
        return False

    def _route_to(self, engine: Engine, move: Move, holding: Holding, stop_m: float) -> None:
        way, route = move.way, self.route_of(move)
        part = Part(self._short_of_wagons(engine, move, stop_m), self._kind(engine, move, stop_m))
        if route is not None:
            if part.end_m > route.end_m + NEAR_M:
                self._interlocking.extend(route, way, part)
            return
        start_m = max(holding.head_m - holding.bound_m - 1.0, holding.rear_m, 0.0)
        under = way.section_at(holding.head_m - 0.05)
        has_switch = any(holding.head_m < passage.at_m < min(under.end_m, part.end_m) for passage in way.path.switches)
        has_signal = any(start_m < signal.at_m < min(under.end_m, part.end_m) - NEAR_M for signal in way.signals)
        if part.end_m < under.end_m + NEAR_M and not (has_switch or has_signal or part.kind is RouteKind.MAIN_PUSH):
            return
        if part.kind is not RouteKind.SHUNT:
            start_m = max(min(holding.rear_m, part.end_m - 1.0), 0.0)
        elif not (has_switch or has_signal or start_m < under.start_m):
            start_m = under.end_m
        move.route = self._interlocking.set_route(way, start_m, part, engine.address, holding.head_m).id

    def _short_of_wagons(self, engine: Engine, move: Move, stop_m: float) -> float:
        """A route to a train ends with the first section in which it stands."""
        if move.kind is MoveKind.COUPLE and engine.train is not None:
            sections = self._station.topology.track_sections[engine.train.track]
            for _, end_m, section in move.way.sections_between(move.routed_m, stop_m):
                if section in sections and self._station.field.occupied(section):
                    return min(end_m, stop_m)
        return stop_m

    def _kind(self, engine: Engine, move: Move, stop_m: float) -> RouteKind:
        if move.kind is not MoveKind.PUSH:
            return RouteKind.SHUNT
        if stop_m > move.end_m - NEAR_M:
            return RouteKind.MAIN_PUSH
        station, end = self._station, move.way.limit_at(stop_m)
        own = {s.item for s in move.way.sections_between(move.routed_m, move.end_m)}
        pushes = (push for other in station.engines.values() if (push := other.push) and push.rank < move.rank)
        follows = any(s in own and station.topology.kind_of(s) == "push" for push in pushes for s in push.needs())
        to_repeater = station.yard.signals[end.item].kind == "repeater"
        return RouteKind.PULL_UP if to_repeater and not follows else RouteKind.FOLLOWING_PUSH

    def _take_over_route(self, engine: Engine, move: Move) -> bool:
        """Takes a route that an officer has set for this very movement."""
        if self.route_of(move) is not None:
            return False
        for route in list(self._interlocking.routes.values()):
            if route.owner is not None or not route.starts_at(engine.placed.body()):
                continue
            legs = route.way.legs_between(route.start_m + NEAR_M, route.end_m - NEAR_M)
            shared = [leg for leg in legs if leg in move.way.legs]
            if route.release_at_s is not None or not shared or shared != list(legs[-len(shared) :]):
                continue
            number, theirs = move.way.legs.index(shared[0]), route.way.legs.index(shared[0])
            shift_m = move.way.path.starts_m[number] - route.way.path.starts_m[theirs]
            if route.is_push == (move.kind is MoveKind.PUSH) and route.end_m + shift_m < move.allowed_m + NEAR_M:
                self._interlocking.hand_over(route, engine.address, move.way, shift_m)
                move.route, move.routed_m = route.id, route.end_m + shift_m
                return True
        return False

    def arrived(self, engine: Engine, move: Move) -> bool:
        holding = engine.placed
        if not engine.at_rest or engine.job is Job.STAND or (move.goes_down and move.mark_m is None):
            return False
        near_m = TUNING.at_mark_m + 2 * holding.bound_m
        at_mark = (move.end_m if move.mark_m is None else move.mark_m) - holding.head_m < near_m
        return at_mark if move.clear_m is None else holding.rear_m - holding.bound_m > move.clear_m

    def drive(self, engine: Engine, move: Move, job: Job) -> None:
        """Gives the job, and gives it anew if the locomotive has finished it short of the goal and can now go on."""
        holding = engine.placed
        to_m = holding.ahead.at_m if move.mark_m is None else min(holding.ahead.at_m, move.mark_m)
        engine.give(job, anew=engine.at_rest and to_m - holding.head_m > TUNING.at_mark_m + 2 * holding.bound_m)

    def follow_signals(self, engine: Engine, move: Move) -> Intent:
        """Lays the way along the switches as they lie, up to the first signal at danger."""
        station, holding = self._station, engine.placed
        legs = list(holding.way.legs_between(0.0, max(holding.held_m, holding.head_m) - 0.05))
        traced_m = 0.0
        while traced_m < TUNING.longest_trace_m and not self._ends_at_danger(
            legs[-1], first=not traced_m, holding=holding
        ):
            onto = station.field.leads_to(legs[-1])
            if onto is None or any(leg.element == onto.element for leg in legs):
                break
            legs.append(onto)
            traced_m += station.graph.lengths_m[onto.element]
        if tuple(legs) != holding.way.legs:
            move.way = Way(station.topology, legs)
            station.keeper.continue_on(holding, move.way)
            station.revision += 1
        way = move.way
        ahead = way.sections_between(holding.head_m, way.length_m)
        barred_m = (s.start_m for s in ahead[1:] if s.item in station.topology.below_crest)
        move.end_m = next(barred_m, way.length_m)
        if move.end_m == way.length_m and station.graph.successors(way.legs[-1]):
            last = way.sections[-1]
            move.end_m = (
                max(last.start_m, holding.head_m) if last.item in station.topology.switch_sections else last.end_m
            )
        # A driver may go onto an occupied track by sight.
        by_sight = engine.report is not None and engine.report.mode is Mode.MANUAL
        tracks = frozenset(s.item for s in ahead if by_sight and s.item in station.topology.track_of)
        engine.intent = Intent(way.limit_at(move.end_m), wagons_sections=tracks)
        return engine.intent

    def _ends_at_danger(self, leg: tuple[int, int], first: bool, holding: Holding) -> bool:
        station = self._station
        for signal in station.graph.signals_on[leg[0]]:
            place = station.yard.signals[signal].place
            passed = first and (holding.way.path.distance_of_place(place) or 0.0) < holding.ahead.at_m - NEAR_M
            if place.direction == leg[1] and not passed and station.field.seen.aspects[signal] not in PROCEED:
                return True
        return False
