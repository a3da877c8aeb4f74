"""Finds devices whose indications look sound, but do not agree with their controls or with a locomotive's position."""

import math

from wayside.dispatch.model import Engine
from wayside.dispatch.station import Station
from wayside.equipment import Controls
from wayside.supervision.tuning import TUNING
from yard.model import Aspect


class Contradictions:
    def __init__(self, station: Station, controls: Controls) -> None:
        self._station, self._controls = station, controls
        self._version, self._ticked_s = -1, -math.inf
        self._blind: set[int] = set()
        self._lay: dict[int, int] = {}
        """By switch: where it was last detected."""
        self._told: set[tuple[int, int]] = set()
        """The throws that have been ordered, and not yet seen. A switch finishes one though its control ends."""
        self._throws_s: dict[int, float] = {}
        self._aspects_s: dict[int, tuple[Aspect, float]] = {}
        """Both hold what has not been answered yet, and since when."""

    def hear(self, now_s: float, engine: Engine) -> None:
        """A circuit must show a consist that is surely on it."""
        station, holding, position = self._station, engine.holding, engine.report.position if engine.report else None
        if holding is None or position is None or not position.certain or engine.off_way_since_s is not None:
            return
        doubt_m = holding.farthest_head_m(now_s) - holding.head_m
        for start_m, end_m, section in holding.way.sections_between(holding.rear_m, holding.head_m):
            if station.field.clear(section) and section not in station.topology.below_crest:
                covered_m = min(end_m, holding.head_m - doubt_m) - max(start_m, holding.rear_m + doubt_m)
                if covered_m > TUNING.between_axles_m or start_m + doubt_m < holding.centre_m < end_m - doubt_m:
                    self._blind.add(section)
                    name = station.section_name(section)
                    station.log.alarm("section-blind", section, section=name, locomotive=engine.name)

    def tick(self, now_s: float, controls: Controls) -> None:
        station, field = self._station, self._station.field
        if not field.fresh or now_s > self._ticked_s + station.settings.stale_after_s:
            # An answer that nobody could have seen is not late.
            self._throws_s.clear()
            self._aspects_s.clear()
        self._ticked_s = now_s
        if field.station_version != self._version:
            self._version = field.station_version
            self._time_answers(now_s)
            if station.settings.own_interlocking:
                self._watch_switches()
            for section in [section for section in self._blind if field.occupied(section)]:
                self._blind.remove(section)
                station.log.clear("section-blind", section)
        if controls is not self._controls:
            self._note_controls(now_s, controls)

    def _note_controls(self, now_s: float, controls: Controls) -> None:
        before, self._controls, seen = self._controls, controls, self._station.field.seen
        throws = self._station.interlocking.throws
        self._told.update(throws.items())
        self._throws_s = {s: self._throws_s.get(s, now_s) for s in throws if seen.switches[s] is not None}
        if controls.aspects is not before.aspects:
            for signal, (was, told) in enumerate(zip(before.aspects, controls.aspects, strict=True)):
                if told is not was:
                    self._aspects_s.pop(signal, None)
                    if told is not seen.aspects[signal]:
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
        station, seen = self._station, self._station.field.seen
        for switch, lies in enumerate(seen.switches):
            if switch in seen.trailed:
                self._lay.pop(switch, None)
            elif lies is not None and lies != self._lay.setdefault(switch, lies):
                self._lay[switch] = lies
                if (switch, lies) not in self._told and switch not in station.topology.hump_switches:
                    station.log.alarm("switch-moved", switch, switch=station.yard.switches[switch].id)
                    station.close_for(("switch-moved", switch), station.topology.guards[switch])
                self._told.discard((switch, lies))
