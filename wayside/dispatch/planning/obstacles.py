"""What a trip has to go round."""

from collections.abc import Collection, Iterator, Sequence

from wayside.dispatch.model import Engine, MoveKind
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.tasks.holding import Holding
from wayside.track.search import Terms
from wayside.track.topology import Berth


class Obstacles:
    def __init__(self, station: Station, before_hump: Sequence[Berth]) -> None:
        self._station, self._topology = station, station.topology
        pushes = [section for section, track in station.topology.track_of.items() if track.kind == "push"]
        self._keep_off = dict.fromkeys(
            [*pushes, *(berth.section for berth in before_hump)], TUNING.hump_approach_cost_m
        )
        self._switches_in: dict[int, list[int]] = {}
        for switch, guards in enumerate(station.topology.guards):
            for section in guards:
                self._switches_in.setdefault(section, []).append(switch)

    def lasting(self, engine: Engine, ignored: Collection[int] = ()) -> set[int]:
        """The sections that will not come free by themselves."""
        station, holders = self._station, self._station.keeper.holders
        barred = {*station.closed, *station.shod} | {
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
        queues = self._station.claims.queues
        return any(other != engine.address for s in engine.placed.sections for other in queues.get(s, {}).values())

    def terms(self, engine: Engine, ignored: Collection[int] = ()) -> Terms:
        station, holding, seen = self._station, engine.placed, self._station.field.seen
        hump = self._topology.below_crest.difference(holding.sections)
        # Cuts roll on by themselves, so what is on the hump now fouls no switch for good.
        barred = self.lasting(engine, ignored) - hump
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
        for switch in self._immovable(holding):
            fixed.setdefault(switch, seen.switches[switch])
        own = station.settings.own_interlocking
        busy = station.claims.of_others(engine.address)
        return Terms(barred, busy, fixed, self._keep_off, holding.length_m, signals_needed=not own, no_entry=hump)

    def _immovable(self, holding: Holding) -> Iterator[int]:
        station, lying = self._station, self._station.field.seen.switches
        yield from self._topology.hump_switches
        for section in holding.sections:
            yield from self._switches_in.get(section, ())
        for (code, switch), alarm in station.log.alarms.items():
            if alarm.active and code in ("switch-stuck", "switch-undetected"):
                yield int(switch)
        # One that is undetected within a route is only being thrown.
        for switch in [switch for switch, lies in enumerate(lying) if lies is None]:
            if self._topology.guards[switch].isdisjoint(station.interlocking.locks):
                yield switch
