"""What a trip has to go round."""

from collections.abc import Collection, Sequence

from wayside.dispatch.model import Engine, MoveKind
from wayside.dispatch.station import Station
from wayside.track.search import Terms
from wayside.track.topology import Berth

_HUMP_APPROACH_COST_M = 1500.0
"""Other movements keep off the push tracks and the neck where they can."""


class Obstacles:
    def __init__(self, station: Station, before_hump: Sequence[Berth]) -> None:
        self._station, self._topology = station, station.topology
        pushes = [section for section, track in station.topology.track_of.items() if track.kind == "push"]
        self._keep_off = dict.fromkeys([*pushes, *(berth.section for berth in before_hump)], _HUMP_APPROACH_COST_M)

    def lasting(self, engine: Engine, ignored: Collection[int] = ()) -> set[int]:
        """The sections that will not come free by themselves."""
        station, holders = self._station, self._station.keeper.holders
        barred = station.closed | {
            section
            for section, occupied in enumerate(station.field.seen.occupied)
            if occupied is None or (occupied and section not in holders)
        }
        for other in station.engines.values():
            stands = not other.moves or other.halting or other.moves[0].kind is MoveKind.ON_SIGNALS
            if other is not engine and other.holding and stands and other.address not in ignored:
                barred.update(other.holding.sections)
        for train in station.trains.values():
            if not train.coupled:
                barred.update(s for s in self._topology.track_sections[train.track] if s in self._topology.track_of)
        for route in station.interlocking.routes.values():
            if route.owner is None and not (engine.holding and route.starts_at(engine.holding.body())):
                barred.update(item.section for item in route.locked)
        return barred

    def in_the_way(self, engine: Engine) -> bool:
        """It stands where another's trip is to pass, which only follows from a fault or a cancellation."""
        assert engine.holding is not None
        queues = self._station.claims.queues
        return any(other != engine.address for s in engine.holding.sections for other in queues.get(s, {}).values())

    def terms(self, engine: Engine, ignored: Collection[int] = ()) -> Terms:
        station, holding, seen = self._station, engine.holding, self._station.field.seen
        assert holding is not None
        barred = self.lasting(engine, ignored) | self._topology.below_crest.difference(holding.sections)
        urgent = self.in_the_way(engine)
        for other in station.engines.values():
            if other is not engine and other.holding and other.moves:
                if urgent:
                    barred.update(other.holding.sections)
                else:
                    barred.update(other.moves[-1].rests_on(other.holding))
        fixed: dict[int, int | None] = dict.fromkeys(seen.trailed)
        for route in station.interlocking.routes.values():
            if route.owner is None:
                fixed.update(setting for item in route.locked for setting in item.switches)
            elif urgent and route.owner != engine.address:
                barred.update(item.section for item in route.locked)
        stuck = {
            alarm[1] for alarm in station.log.alarms if alarm[0] == "switch-stuck" and station.log.is_active(*alarm)
        }
        for switch, guards in enumerate(self._topology.guards):
            lost = switch in stuck or (
                seen.switches[switch] is None
                and (
                    guards.isdisjoint(station.interlocking.locks) or station.log.is_active("switch-undetected", switch)
                )
            )
            if lost or switch in self._topology.hump_switches or not guards.isdisjoint(holding.sections):
                fixed.setdefault(switch, seen.switches[switch])
        own = station.settings.own_interlocking
        busy = station.claims.of_others(engine.address)
        return Terms(barred, busy, fixed, self._keep_off, holding.length_m, signals_needed=not own)
