"""Finds devices whose indications look sound, but do not agree with their controls or with a locomotive's position."""

import math
from collections.abc import Iterator, Sequence

from wayside.dispatch.model import Engine
from wayside.dispatch.station import Station
from wayside.equipment import Controls
from wayside.supervision.leading_axles import LeadingAxles
from wayside.supervision.tuning import TUNING
from wayside.tasks.holding import Holding
from wayside.track.way import Way
from yard.model import Aspect
from yard.path import Stretch


class Contradictions:
    def __init__(self, station: Station, axles: LeadingAxles, controls: Controls) -> None:
        self._station, self._axles, self._controls = station, axles, controls
        self._version, self._read = -1, station.field.read
        self._ticked_s = self._watched_since_s = -math.inf
        self._told_s: dict[int, float] = {}
        """By signal: when it was last told another aspect."""
        self._awaited: dict[int, tuple[Way, list[Stretch]]] = {}
        """By locomotive: the sections just ahead on its way that have yet to show it."""
        self._blind: set[int] = set()
        self._lay: dict[int, int] = {}
        """By switch: where it was last detected."""
        self._told: set[tuple[int, int]] = set()
        """The throws that have been ordered, and not yet seen. A switch finishes one though its control ends."""
        self._throws_s: dict[int, float] = {}
        self._aspects_s: dict[int, tuple[Aspect, float]] = {}
        """Both hold what has not been answered yet, and since when."""

    def hear(self, now_s: float, engine: Engine) -> None:
        """A circuit must show a consist that is surely on it. Below the crest, cuts that have left it do not count."""
        station, holding, position = self._station, engine.holding, engine.report.position if engine.report else None
        if holding is None or position is None or not position.certain or engine.off_way_since_s is not None:
            self._awaited.pop(engine.address, None)
            return
        for section in (*self._clear_under(now_s, holding), *self._never_shown(engine, holding)):
            if section not in station.topology.below_crest or engine.crosses_hump:
                self._blind.add(section)
                station.log.alarm(
                    "section-blind", section, section=station.section_name(section), locomotive=engine.name
                )

    def _clear_under(self, now_s: float, holding: Holding) -> Iterator[int]:
        doubt_m = holding.farthest_head_m(now_s) - holding.head_m
        for start_m, end_m, section in holding.way.sections_between(holding.rear_m, holding.head_m):
            if self._station.field.clear(section):
                covered_m = min(end_m, holding.head_m - doubt_m) - max(start_m, holding.rear_m + doubt_m)
                if covered_m > TUNING.between_axles_m or start_m + doubt_m < holding.centre_m < end_m - doubt_m:
                    yield section

    def _never_shown(self, engine: Engine, holding: Holding) -> list[int]:
        """A short section may lie between two bogies, but must show the first axle if that stays for a reading."""
        station, axle = self._station, None if holding.standstill else self._axles.place(engine)
        way, awaited = self._awaited.pop(engine.address, (None, []))
        if axle is None:
            return []
        awaited = awaited if way is holding.way else []
        shortest_m = abs(holding.speed_mps) * station.settings.stale_after_s
        coming = holding.way.sections_between(axle.high_m, axle.high_m + TUNING.near_consist_m)
        awaited += [each for each in coming if each.start_m > axle.high_m and each not in awaited]
        awaited = [
            each for each in awaited if station.field.clear(each.item) and each.end_m - each.start_m > shortest_m
        ]
        self._awaited[engine.address] = holding.way, [each for each in awaited if each.start_m >= axle.low_m]
        return [each.item for each in awaited if each.start_m < axle.low_m]

    def tick(self, now_s: float, controls: Controls) -> None:
        station, field = self._station, self._station.field
        if not field.fresh or now_s > self._ticked_s + station.settings.stale_after_s:
            # An answer that nobody could have seen is not late, and the field drops its signals when left alone.
            self._throws_s.clear()
            self._aspects_s.clear()
            self._awaited.clear()
            self._watched_since_s = now_s
        self._ticked_s = now_s
        before, self._read = self._read, field.read
        if field.read.occupied is not before.occupied:
            self._watch_circuits()
        if field.read.aspects is not before.aspects:
            self._watch_signals(now_s, before.aspects)
        if field.station_version != self._version:
            self._version = field.station_version
            self._time_answers(now_s)
            if station.settings.own_interlocking:
                self._watch_switches()
        if controls is not self._controls:
            self._note_controls(now_s, controls)

    def _watch_circuits(self) -> None:
        field = self._station.field
        for _, awaited in self._awaited.values():
            awaited[:] = [each for each in awaited if field.clear(each.item)]
        for section in [section for section in self._blind if field.occupied(section)]:
            self._blind.remove(section)
            self._station.log.clear("section-blind", section)

    def _watch_signals(self, now_s: float, before: Sequence[Aspect | None]) -> None:
        """A signal that has answered keeps its aspect until it is told another."""
        station = self._station
        settled_s = now_s - 2 * station.settings.stale_after_s
        for signal, (was, shown) in enumerate(zip(before, station.field.read.aspects, strict=True)):
            if shown is was or shown is None or was is not self._controls.aspects[signal]:
                continue
            is_driven = station.settings.own_interlocking or signal == station.topology.hump_signal
            if is_driven and max(self._told_s.get(signal, -math.inf), self._watched_since_s) < settled_s:
                station.log.incident("signal-changed", signal, signal=station.yard.signals[signal].id)
                station.field.steadiness.distrust(now_s, "aspects", signal)

    def _note_controls(self, now_s: float, controls: Controls) -> None:
        before, self._controls, seen = self._controls, controls, self._station.field.seen
        throws = self._station.interlocking.throws
        self._told.update(throws.items())
        self._throws_s = {s: self._throws_s.get(s, now_s) for s in throws if seen.switches[s] is not None}
        if controls.aspects is not before.aspects:
            for signal, (was, told) in enumerate(zip(before.aspects, controls.aspects, strict=True)):
                if told is not was:
                    self._aspects_s.pop(signal, None)
                    self._told_s[signal] = now_s
                    if seen.aspects[signal] not in (told, None):
                        self._aspects_s[signal] = told, now_s

    def _time_answers(self, now_s: float) -> None:
        """A control may be as old as an indication. One that is never answered is an alarm of the diagnostics."""
        station, seen = self._station, self._station.field.seen
        in_time_s = now_s - 2 * station.settings.stale_after_s - 1e-6
        for switch in [switch for switch in self._throws_s if seen.switches[switch] is None]:
            if self._throws_s.pop(switch) < in_time_s:
                station.log.incident("switch-late", switch, switch=station.yard.switches[switch].id)
        for signal in [signal for signal, (told, _) in self._aspects_s.items() if seen.aspects[signal] is told]:
            if self._aspects_s.pop(signal)[1] < in_time_s:
                station.log.incident("signal-late", signal, signal=station.yard.signals[signal].id)

    def _watch_switches(self) -> None:
        """Either the blades or their detection are wrong if a switch comes over untold, so nothing may run over it."""
        station, seen = self._station, self._station.field.read
        for switch, lies in enumerate(seen.switches):
            if switch in seen.trailed:
                self._lay.pop(switch, None)
            elif lies is not None and lies != self._lay.setdefault(switch, lies):
                self._lay[switch] = lies
                if (switch, lies) not in self._told and switch not in station.topology.hump_switches:
                    station.log.alarm("switch-moved", switch, switch=station.yard.switches[switch].id)
                    station.close_for(("switch-moved", switch), station.topology.guards[switch])
                self._told.discard((switch, lies))
