"""Takes a shunting movement over the hump, into a bowl track or out of it, while no train is being humped."""

from link.telegrams.model import Limit, LimitKind
from wayside.dispatch.model import Engine, Move
from wayside.dispatch.running import Running
from wayside.dispatch.station import Station
from wayside.hump.model import HumpRefusal
from wayside.safety.humping_check import SHORTEST_SEEN_M
from wayside.track.search import BERTH_ROOM_M
from wayside.track.topology import NEAR_M

_SHORT_OF_WAGONS_M = 5.0


class BowlTrips:
    def __init__(self, station: Station, running: Running) -> None:
        self._station, self._running = station, running

    def advance(self, now_s: float, engine: Engine, move: Move) -> None:
        if move.goes_down:
            self._down(now_s, engine, move)
        else:
            self._up(now_s, engine, move)

    def _borrow(self, engine: Engine, move: Move) -> bool:
        station = self._station
        assert station.hump is not None and move.bowl_track is not None
        try:
            is_set = station.hump.borrow_route(move.bowl_track)
        except HumpRefusal as refusal:
            station.log.alarm("bowl-refused", engine.address, locomotive=engine.name, reason=str(refusal))
            return False
        station.log.clear("bowl-refused", engine.address)
        move.borrowed = True
        return is_set

    def _down(self, now_s: float, engine: Engine, move: Move) -> None:
        station, holding = self._station, engine.holding
        assert holding is not None and move.bowl_track is not None and move.way.crest_m is not None
        intent = self._running.advance(now_s, engine, move)
        if move.routed_m < move.end_m - NEAR_M or not station.interlocking.consent or not self._borrow(engine, move):
            return
        descent = station.topology.descents[move.bowl_track]
        start_m = move.way.crest_m + descent.track_start_m - descent.crest_m
        free_m = station.field.seen.free_m.get(move.bowl_track)
        if move.mark_m is None:
            if free_m is None or free_m < holding.length_m + BERTH_ROOM_M:
                station.log.alarm("no-way", engine.address, locomotive=engine.name, goal=descent.track.id)
                return
            empty = free_m > descent.track.length_m - SHORTEST_SEEN_M
            move.mark_m = start_m + (descent.track.length_m if empty else free_m - _SHORT_OF_WAGONS_M)
            station.revision += 1
        to_wagons = move.mark_m < start_m + descent.track.length_m - NEAR_M
        intent.end = Limit(move.mark_m, LimitKind.WAGONS) if to_wagons else move.way.limit_at(move.mark_m)
        intent.locked_to_m = intent.wagons_from_m = move.mark_m
        intent.wagons_sections = frozenset(station.topology.track_sections[descent.track.id])

    def _up(self, now_s: float, engine: Engine, move: Move) -> None:
        holding, crest_m = engine.holding, move.way.crest_m
        assert holding is not None and crest_m is not None
        if holding.behind.at_m > crest_m:
            self.give_back(move)
            move.bowl_track = None
        else:
            neck = move.way.section_at(crest_m + NEAR_M).item
            if self._running.goes_first(engine, move, neck) is not None or not self._borrow(engine, move):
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
