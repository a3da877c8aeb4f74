"""Puts a holding into the terms of an order: the zone, its restrictions, and hints for the locator."""

import math
from collections.abc import Mapping
from itertools import pairwise

from link.telegrams.model import Hints, Limit, Position, Report, Restriction, Zone
from link.telegrams.passages import with_passage
from wayside.tasks.holding import Holding
from wayside.tasks.passages import PassageWatch
from wayside.tasks.tuning import TUNING
from wayside.track.field import Field
from yard.graph import Graph

_MOST_RESTRICTIONS = 16
_MOST_HINTS = 10
_MOST_REMEMBERED = 200


def zone_of(holding: Holding) -> tuple[Zone, float]:
    """The zone, and the distance along the holding's way from which its own distances run."""
    way, behind, ahead = holding.way, holding.behind, holding.ahead
    first = way.path.leg_number_at(behind.at_m)
    last = max(way.path.leg_number_at(ahead.at_m - 0.05), first)
    zero_m, occupied_m = way.path.starts_m[first], holding.occupied_from_m
    zone = Zone(
        *way.legs[first],
        tuple([turn for turn in way.turns[first:last] if turn is not None]),
        Limit(max(behind.at_m - zero_m, 0.0), behind.kind, behind.item),
        Limit(max(min(ahead.at_m, way.path.starts_m[last + 1]) - zero_m, 0.0), ahead.kind, ahead.item),
        None if occupied_m is None or occupied_m >= ahead.at_m else max(occupied_m - zero_m, 0.0),
    )
    return zone, zero_m


def restrictions_of(holding: Holding, limits_mps: Mapping[int, float], zero_m: float) -> tuple[Restriction, ...]:
    found = [
        Restriction(max(start_m - zero_m, 0.0), end_m - zero_m, limits_mps[section])
        for start_m, end_m, section in holding.way.sections_between(holding.behind.at_m, holding.ahead.at_m)
        if section in limits_mps
    ]
    if len(found) > _MOST_RESTRICTIONS:
        rest = found[_MOST_RESTRICTIONS - 1 :]
        found[_MOST_RESTRICTIONS - 1 :] = [
            Restriction(rest[0].start_m, rest[-1].end_m, min(item.speed_mps for item in rest))
        ]
    return tuple(found)


class HintGiver:
    def __init__(self, graph: Graph, field: Field) -> None:
        self._graph, self._field = graph, field
        self._search_at_s = -math.inf
        self._nearby: dict[tuple[int, int], list[int]] = {}
        self._passages = PassageWatch(field)

    def hints(self, now_s: float, holding: Holding | None, report: Report | None) -> Hints | None:
        hints = self._indications(now_s, holding, report)
        passage = self._passages.latest(now_s, holding, report) if holding and report else None
        return with_passage(hints, passage) if passage else hints

    def _indications(self, now_s: float, holding: Holding | None, report: Report | None) -> Hints | None:
        position = report.position if report and report.standstill else None
        if position is not None and not position.certain:
            clear = [section for section in self._sections_near(now_s, position) if self._field.clear(section)]
            return Hints(self._switches(holding) if holding else (), tuple(clear[:_MOST_HINTS]))
        switches = self._switches(holding) if holding else ()
        return Hints(switches) if switches else None

    def _switches(self, holding: Holding) -> tuple[tuple[int, int], ...]:
        lying, centre_m = self._field.seen.switches, holding.centre_m
        near = [each.switch for each in holding.way.path.switches if abs(each.at_m - centre_m) < TUNING.hints_around_m]
        return tuple([(switch, lies) for switch in near if (lies := lying[switch]) is not None][:_MOST_HINTS])

    def _sections_near(self, now_s: float, position: Position) -> list[int]:
        """Nearest first. The search is slow, so only one locomotive gets a new one in a tick."""
        key = position.element, round(position.offset_m / 10)
        if key not in self._nearby:
            if now_s < self._search_at_s:
                return []
            self._search_at_s = now_s + 0.05
            if len(self._nearby) >= _MOST_REMEMBERED:
                self._nearby.clear()
            x_m, y_m, *_ = self._graph.pose(position.element, position.offset_m)
            near = sorted(
                (away_m, section)
                for element in range(len(self._graph.lengths_m))
                for away_m, offset_m in [self._nearest(element, x_m, y_m)]
                if away_m < TUNING.neighbours_within_m
                and (section := self._graph.section_at(element, offset_m)) is not None
            )
            self._nearby[key] = list(dict.fromkeys(section for _, section in near))
        return self._nearby[key]

    def _nearest(self, element: int, x_m: float, y_m: float) -> tuple[float, float]:
        """How far away the element is, and at which offset."""
        points, best, run_m = self._graph.yard.elements[element].points, (math.inf, 0.0), 0.0
        if math.dist(points[0], (x_m, y_m)) > self._graph.lengths_m[element] + TUNING.neighbours_within_m:
            return best
        for (x0, y0), (x1, y1) in pairwise(points):
            length_m = math.hypot(x1 - x0, y1 - y0) or 1e-9
            share = min(max(((x_m - x0) * (x1 - x0) + (y_m - y0) * (y1 - y0)) / length_m**2, 0.0), 1.0)
            away_m = math.hypot(x0 + share * (x1 - x0) - x_m, y0 + share * (y1 - y0) - y_m)
            best = min(best, (away_m, run_m + share * length_m))
            run_m += length_m
        return best
