"""Nothing moves unseen: finds what moves with no authority, closes what it threatens, and stops what is in its way."""

from collections.abc import Iterable

from wayside.dispatch.model import Engine
from wayside.dispatch.station import Station
from wayside.supervision.leading_axles import LeadingAxles
from wayside.supervision.occupancy import Occupancy, Stray
from wayside.supervision.tuning import TUNING
from wayside.tasks.holding import Holding
from wayside.track.topology import NEAR_M, NO_SECTION
from yard.locomotives.model import BRAKE_STEPS
from yard.model import Aspect


def _before_wagons(holding: Holding | None) -> list[int]:
    if holding is None or not holding.wagons_ahead:
        return []
    return [each.item for each in holding.way.sections_between(holding.head_m - holding.doubt_m, holding.way.length_m)]


class Runaways:
    def __init__(self, station: Station, axles: LeadingAxles) -> None:
        self._station, self._occupancy = station, Occupancy(station, axles)
        self._braking: dict[int, tuple[float, float, float]] = {}
        """By locomotive under its full brake: its first speed, its lowest, and when it had that."""
        self._against: dict[int, tuple[int, float]] = {}
        """By locomotive: the signal at danger before it, and how long its wagons were then."""

    def tick(self, now_s: float) -> None:
        for stray in self._occupancy.strays(now_s):
            self._wagons_run(stray)

    def hear(self, now_s: float, engine: Engine) -> None:
        if engine.strays_in:
            ahead = _before_wagons(engine.holding)
            engine.strays_in = {
                each for each in engine.strays_in if each in ahead and not self._station.field.clear(each)
            }
        if engine.holding is not None and engine.report is not None:
            self._watch_brake(now_s, engine, engine.report.brake, abs(engine.report.speed_mps))
            self._watch_signal(now_s, engine, engine.holding)

    def _wagons_run(self, stray: Stray) -> None:
        station = self._station
        threatened = self._way_on(entry.node for entry in stray.entries)
        # A runaway is one alarm, however far it gets.
        known = (key for key, closed in station.closed_for.items() if stray.section in closed and "runaway" in key[0])
        key = next(known, ("runaway", stray.section))
        station.log.alarm(*key, section=station.section_name(stray.section))
        self._protect(key, threatened, [entry.origin for entry in stray.entries])
        for engine in station.engines.values():
            if engine.stopped and engine.has_wagons and stray.section in _before_wagons(engine.holding):
                engine.strays_in.add(stray.section)

    def _watch_brake(self, now_s: float, engine: Engine, brake: int, speed_mps: float) -> None:
        station, key = self._station, ("locomotive-runaway", engine.address)
        # A report does not say whether the wagons' brakes are on. Only a latched stop is sure to apply them.
        in_reserve = engine.train is not None and engine.train.air_brakes and not engine.latched
        if brake < BRAKE_STEPS or in_reserve or speed_mps < TUNING.rolling_mps:
            self._braking.pop(engine.address, None)
            return
        first_mps, slowest_mps, since_s = self._braking.setdefault(engine.address, (speed_mps, speed_mps, now_s))
        # The locomotive slows at once within the slack, and its wagons then draw it on again, but to less than before.
        swing_s = TUNING.swing_s_per_wagon * engine.own_train.left if engine.has_wagons and speed_mps < first_mps else 0
        if speed_mps < slowest_mps:
            self._braking[engine.address] = first_mps, speed_mps, now_s
        elif now_s > since_s + TUNING.brake_tells_s + swing_s and not station.log.is_active(*key):
            holding = engine.placed
            ahead = holding.way.node_at(holding.head_m), holding.way.node_at(holding.rear_m + NEAR_M) ^ 1
            threatened = self._way_on([ahead[holding.speed_mps < 0]])
            station.log.alarm(*key, locomotive=engine.name, section=station.whereabouts(engine))
            # Its own reservation is kept free as it is, and to cut it short would not stop it any sooner.
            beyond = [section for section in threatened if section not in holding.sections]
            self._protect(key, beyond or threatened[-1:], holding.sections)

    def _way_on(self, nodes: Iterable[int]) -> list[int]:
        """The sections up to the next vehicle. A runaway follows facing switches, and forces trailing ones."""
        topology, field = self._station.topology, self._station.field
        pending = list(nodes)
        sections = dict.fromkeys(topology.pieces[node >> 1].section for node in pending)
        own, passed = set(sections), set(pending)
        while pending:
            following = topology.following[pending.pop()]
            lying = [onto for onto, settings in following if all(field.lies(*setting) for setting in settings)]
            for onto in set(lying or (onto for onto, _ in following)) - passed:
                section = topology.pieces[onto >> 1].section
                sections[section] = None
                passed.add(onto)
                if section in own or not field.occupied(section):
                    pending.append(onto)
        return [section for section in sections if section != NO_SECTION]

    def _protect(self, key: tuple[str, int], threatened: list[int], behind: Iterable[int]) -> None:
        station = self._station
        station.close_for(key, threatened)
        touched = {*threatened, *behind}
        routed = {r.owner for r in station.interlocking.routes.values() if any(i.section in touched for i in r.locked)}
        for engine in station.engines.values():
            if engine.address in routed or (engine.holding and not touched.isdisjoint(engine.holding.sections)):
                engine.stop()
        if station.hump is not None and not station.topology.below_crest.isdisjoint(threatened):
            station.hump.set_signal(Aspect.STOP)

    def _watch_signal(self, now_s: float, engine: Engine, holding: Holding) -> None:
        station, against = self._station, self._against.pop(engine.address, None)
        for at_m, signal, _ in holding.way.signals:
            at_danger = station.field.seen.aspects[signal] in (Aspect.STOP, Aspect.BACK)
            was_against = against == (signal, holding.wagons_m)
            if at_m >= holding.head_m:
                if at_danger and (was_against or self._is_against(now_s, engine, signal, at_m)):
                    self._against[engine.address] = signal, holding.wagons_m
                return
            if at_danger and was_against:
                station.log.incident(
                    "signal-passed", signal, locomotive=engine.name, signal=station.yard.signals[signal].id
                )

    def _is_against(self, now_s: float, engine: Engine, signal: int, at_m: float) -> bool:
        """Not a signal that the consist has closed itself, nor one that it had passed before its leading cuts left."""
        station, holding, push = self._station, engine.placed, engine.push
        if push is not None and push.past_signal:
            return False
        entered = station.field.occupied(holding.way.section_at(at_m + NEAR_M).item)
        return signal == station.topology.hump_signal or not entered or holding.farthest_head_m(now_s) < at_m
