"""Asks of every section that becomes occupied what explains it. A vehicle can only come from a section beside it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from wayside.dispatch.model import Engine
from wayside.dispatch.station import Station
from wayside.supervision.leading_axles import LeadingAxles
from wayside.supervision.tuning import TUNING
from wayside.tasks.holding import Holding
from wayside.track.field import PROCEED
from wayside.track.topology import NO_SECTION


class Entry(NamedTuple):
    """A way into a section."""

    origin: int
    node: int
    signal: int | None


class Stray(NamedTuple):
    """Something that nothing explains has entered a section, by one of these ways."""

    section: int
    entries: list[Entry]


class Occupancy:
    def __init__(self, station: Station, axles: LeadingAxles) -> None:
        self._station, self._topology, self._axles = station, station.topology, axles
        self._entries: dict[int, list[Entry]] = defaultdict(list)
        self._at_edge: set[int] = set()
        """Here the yard file, or its track circuits, end."""
        pieces = station.topology.pieces
        for node, following in enumerate(station.topology.following):
            origin = pieces[node >> 1].section
            beyond = [(onto, pieces[onto >> 1].section) for onto, _ in following]
            if not beyond or any(section == NO_SECTION for _, section in beyond):
                self._at_edge.add(origin)
            for onto, section in beyond:
                if origin not in (section, NO_SECTION):
                    self._entries[section].append(Entry(origin, onto, station.topology.signal_after.get(node)))
        self._watched = [s for s in range(len(station.yard.sections)) if s not in station.topology.below_crest]
        self._crossed: list[int] = []
        """The hump's own sections on the way of a shunting move. No cut rolls there meanwhile."""
        self._version: object = None
        self._known: dict[int, bool] = {}
        """The last reading of each circuit while it worked."""
        self._before = station.field.seen
        self._cleared_s: dict[int, float] = {}
        self._visited_s: dict[int, float] = {}
        """When a train or a locomotive from outside the system last entered."""
        self._suspects: dict[int, tuple[float, list[Entry]]] = {}
        self._unexplained_s: dict[int, float] = {}
        """For occupancy that nothing has run into, or that a consist has made: when it was last explained."""
        self._look_at_s = -math.inf

    def strays(self, now_s: float) -> Collection[Stray]:
        """Call it before the interlocking releases anything for these indications."""
        field = self._station.field
        if now_s >= self._look_at_s and field.fresh:
            self._follow_crossings()
        version = field.version if self._crossed else field.station_version, self._crossed
        if version != self._version and field.fresh:
            self._version = version
            self._compare(now_s)
        if now_s >= self._look_at_s and field.fresh:
            self._look_at_s = now_s + TUNING.look_every_s
            self._watch_standing(now_s)
        if not self._suspects:
            return ()
        due = [section for section, (since_s, _) in self._suspects.items() if now_s >= since_s + TUNING.stays_s]
        return [Stray(section, self._suspects.pop(section)[1]) for section in due]

    def _follow_crossings(self) -> None:
        topology = self._topology
        ways = (each.holding.way for each in self._station.engines.values() if each.holding and each.crosses_hump)
        on_ways = (stretch.item for way in ways for stretch in way.sections)
        crossed = [each for each in on_ways if each in topology.below_crest and each not in topology.track_of]
        for section in set(self._crossed).difference(crossed):
            self._known.pop(section, None)
        self._crossed = crossed

    def _watch_standing(self, now_s: float) -> None:
        """A false indication, or a wagon that has been left behind. Nothing is sent into either."""
        station = self._station
        for section, since_s in list(self._unexplained_s.items()):
            track = self._topology.track_of.get(section)
            if station.field.clear(section) or (track is not None and station.waiting_train(track.id)):
                del self._unexplained_s[section]
                station.log.clear("section-unexplained", section)
            elif (
                self._has_consist(now_s, section, set())
                or self._has_cut(section)
                or not station.field.occupied(section)
            ):
                self._unexplained_s[section] = now_s
            elif now_s > since_s + TUNING.clears_s:
                station.log.alarm("section-unexplained", section, section=station.section_name(section))

    def _has_cut(self, section: int) -> bool:
        """One that has parted from a train which then stopped is slow to roll off the top."""
        station = self._station
        pushed = (each.holding for each in station.engines.values() if (push := each.push) and push.past_signal)
        ahead = (s.item for each in pushed if each for s in each.way.sections_between(each.head_m, each.way.length_m))
        return bool(station.hump and station.hump.rolling) and section in ahead

    def _has_consist(self, now_s: float, section: int, origins: set[int]) -> bool:
        return any(self._accounts_for(now_s, engine, section, origins) for engine in self._station.engines.values())

    def _accounts_for(self, now_s: float, engine: Engine, section: int, origins: set[int]) -> bool:
        """A consist that overruns its way, or leaves it at a switch, has alarms of its own."""
        holding, position = engine.holding, engine.report.position if engine.report else None
        adrift = position if holding is None or engine.off_way_since_s is not None else None
        if adrift and self._station.graph.section_at(adrift.element, adrift.offset_m) in (section, *origins):
            return True
        if holding is None:
            return False
        from_m, to_m = _reach_m(now_s, holding)
        if any(stretch.item == section for stretch in holding.way.sections):
            axle = self._axles.place(engine)
            return any(
                each.item == section for each in holding.way.sections_between(from_m, axle.high_m if axle else to_m)
            )
        near = [stretch.item for stretch in holding.way.sections_between(from_m, to_m)]
        return not origins.isdisjoint(_ways_off(holding, near, from_m, to_m))

    def _learn(self, now_s: float, section: int) -> None:
        for engine in self._station.engines.values():
            if (holding := engine.holding) and holding.wagons_ahead and holding.wagons_m and holding.speed_mps > 0:
                reach_m = _reach_m(now_s, holding)[1] - holding.head_m
                for start_m, _, item in holding.way.sections:
                    if item == section and start_m > holding.centre_m and abs(start_m - holding.head_m) < reach_m:
                        self._axles.entered(engine, start_m)

    def _compare(self, now_s: float) -> None:
        seen, known = self._station.field.seen, self._known
        watched = (*self._watched, *self._crossed)
        changed = {s: shown for s in watched if (shown := seen.occupied[s]) not in (None, known.get(s))}
        for section, occupied in changed.items():
            if not occupied:
                flickered = self._suspects.pop(section, None) is not None
                self._cleared_s[section] = now_s if section in known and not flickered else -math.inf
            elif section in known and now_s > self._cleared_s[section] + TUNING.shunt_lost_s:
                entries = [each for each in self._entries[section] if self._held_vehicle(each.origin)]
                self._account_for(now_s, section, entries)
        known.update({section: bool(occupied) for section, occupied in changed.items()})
        self._before = seen

    def _held_vehicle(self, section: int) -> bool:
        """A failed circuit may hide one."""
        return self._known.get(section, False) or not self._station.field.clear(section)

    def _account_for(self, now_s: float, section: int, entries: list[Entry]) -> None:
        by_consist = self._has_consist(now_s, section, {entry.origin for entry in entries})
        if by_consist and self._before.occupied[section] is False:
            self._learn(now_s, section)
        if by_consist or not self._is_allowed(now_s, section, entries):
            if entries and not by_consist:
                self._suspects[section] = now_s, entries
            else:
                self._unexplained_s[section] = now_s

    def _is_allowed(self, now_s: float, section: int, entries: list[Entry]) -> bool:
        station, origins = self._station, {entry.origin for entry in entries}
        if section in station.keeper.holders:
            return False
        route = station.interlocking.routes.get(station.interlocking.locks.get(section, 0))
        if route is not None:
            return route.owner is None and route.starts_at(origins)
        if not self._is_visitor(now_s, section, entries):
            return False
        beside = (entry.origin for entry in self._entries[section] if self._topology.kind_of(entry.origin) == "bowl")
        self._visited_s.update(dict.fromkeys((section, *beside), now_s))
        return True

    def _is_visitor(self, now_s: float, section: int, entries: list[Entry]) -> bool:
        """Trains arrive, and bowl tracks are drawn out, with no route of this server's."""
        station, track = self._station, self._topology.track_of.get(section)
        if track is not None and station.waiting_train(track.id):
            return True
        if not entries:
            return section in self._at_edge or self._topology.kind_of(section) == "receiving"
        return any(self._may_leave(now_s, entry, section) for entry in entries)

    def _may_leave(self, now_s: float, entry: Entry, section: int) -> bool:
        station, track = self._station, self._topology.track_of.get(entry.origin)
        if track is not None and any(r.locomotive is None and r.track == track.id for r in station.requests.open):
            return True
        if not station.settings.own_interlocking:
            # Only the wagons that this server knows of can be told from the station's own traffic.
            is_ours = entry.origin in station.keeper.holders or (track is not None and station.waiting_train(track.id))
            return not is_ours or (entry.signal is not None and self._before.aspects[entry.signal] in PROCEED)
        if track is not None and track.kind == "receiving" and section not in self._topology.track_sections[track.id]:
            return False
        return now_s < self._visited_s.get(entry.origin, -math.inf) + TUNING.visit_s


def _reach_m(now_s: float, holding: Holding) -> tuple[float, float]:
    """Between these the consist lies. Of one that is not heard, only the reservation is known."""
    doubt_m = holding.doubt_m
    if not holding.standstill:
        doubt_m += TUNING.near_consist_m + abs(holding.speed_mps) * TUNING.unheard_s
    if now_s > holding.heard_at_s + TUNING.unheard_s:
        return min(holding.behind.at_m, holding.rear_m) - doubt_m, max(holding.held_m, holding.head_m) + doubt_m
    return holding.rear_m - doubt_m, holding.head_m + doubt_m


def _ways_off(holding: Holding, near: list[int], from_m: float, to_m: float) -> Iterator[int]:
    yield from holding.way.topology.switch_sections.intersection(near)
    if from_m < 0:
        yield holding.way.sections[0].item
    if to_m > holding.way.length_m:
        yield holding.way.sections[-1].item
