"""Takes a shunting movement over the hump, into a bowl track or out of it, while no train is being humped."""

from link.telegrams.model import Limit, LimitKind
from wayside.dispatch.model import Engine, Move
from wayside.dispatch.running import Running
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.hump.model import HumpRefusal
from wayside.safety.humping_check import SHORTEST_SEEN_M
from wayside.tasks.holding import Intent
from wayside.track.search import BERTH_ROOM_M
from wayside.track.topology import NEAR_M


class BowlTrips:
    def __init__(self, station: Station, running: Running) -> None:
        self._station, self._running = station, running

    def advance(self, now_s: float, engine: Engine, move: Move) -> Intent:
        """As `Running.advance`, for a move that may cross the hump."""
        if move.bowl_track is None or move.way.crest_m is None:
            return self._running.advance(now_s, engine, move)
        (self._down if move.goes_down else self._up)(now_s, engine, move, move.bowl_track, move.way.crest_m)
        return engine.intent or Intent(engine.placed.ahead)

    def borrow(self, engine: Engine, move: Move, bowl_track: int) -> bool:
        """True once the way is set and locked. One move asks at a time, so that none gives back another's way."""
        station = self._station
        if station.hump is None or (
            not move.borrowed and any(m.borrowed for e in station.engines.values() if e is not engine for m in e.moves)
        ):
            return False
        try:
            is_set = station.hump.borrow_route(bowl_track)
        except HumpRefusal as refusal:
            station.log.alarm("bowl-refused", engine.address, locomotive=engine.name, reason=str(refusal))
            return False
        station.log.clear("bowl-refused", engine.address)
        station.revision += not move.borrowed
        move.borrowed = True
        return is_set

    def _down(self, now_s: float, engine: Engine, move: Move, number: int, crest_m: float) -> None:
        station, holding = self._station, engine.placed
        intent = self._running.advance(now_s, engine, move)
        if (
            move.routed_m < move.end_m - NEAR_M
            or self._running.lacks_consent(engine)
            or not self.borrow(engine, move, number)
        ):
            return
        descent = station.topology.descents[number]
        start_m = crest_m + descent.track_start_m - descent.crest_m
        free_m = station.field.seen.free_m.get(number)
        if move.mark_m is None:
            if free_m is None or free_m < holding.length_m + BERTH_ROOM_M:
                station.log.alarm("no-way", engine.address, locomotive=engine.name, goal=descent.track.id)
                return
            empty = free_m > descent.track.length_m - SHORTEST_SEEN_M
            move.mark_m = start_m + (descent.track.length_m if empty else free_m - TUNING.light_short_of_wagons_m)
            station.revision += 1
        to_wagons = move.mark_m < start_m + descent.track.length_m - NEAR_M
        intent.end = Limit(move.mark_m, LimitKind.WAGONS) if to_wagons else move.way.limit_at(move.mark_m)
        intent.locked_to_m = intent.wagons_from_m = move.mark_m
        intent.wagons_sections = frozenset(station.topology.track_sections[descent.track.id])

    def _up(self, now_s: float, engine: Engine, move: Move, number: int, crest_m: float) -> None:
        holding, topology = engine.placed, self._station.topology
        if holding.behind.at_m > crest_m:
            self.give_back(move)
            move.bowl_track = None
        elif self._running.goes_first(engine, move, move.way.section_at(crest_m + NEAR_M).item) is not None:
            if move.route is None and all(topology.kind_of(section) == "bowl" for section in holding.sections):
                # It has not set out yet, and whoever goes first needs the hump.
                self.give_back(move)
                engine.intent = Intent(holding.ahead)
            return
        elif not self.borrow(engine, move, number):
            return
        self._running.advance(now_s, engine, move)

    def give_back(self, move: Move) -> None:
        if move.borrowed and self._station.hump is not None:
            self._station.hump.return_route()
            move.borrowed = False

    def on_descent(self, engine: Engine) -> bool:
        """It stands between the crest and a bowl track, where it cannot stay."""
        topology = self._station.topology
        body = engine.holding.body() if engine.holding else []
        return any(section in topology.below_crest and topology.kind_of(section) != "bowl" for section in body)
