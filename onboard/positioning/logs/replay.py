"""Feeds a log to the locator in order of time, so that each row depends only on what came before it."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from onboard.positioning.locator import Locator
from onboard.positioning.logs.gnss import GnssLog
from onboard.positioning.readings import Estimate, Fix, FixQuality, OdometerReading, Position, Refusal, SensorSetup
from yard.graph import Graph, Leg
from yard.reading.quoting import safe_cell

PLACED_CONFIDENCE = 0.5
_EXTRAPOLATION_LINGERS_S = 10.0
_CLOCK_SET_BACK_S = 3.0


@dataclass(frozen=True, slots=True)
class Located:
    estimate: Estimate
    refusal: Refusal | None
    position: Position | None
    """The estimate's position, if it is good enough to name a track."""


class _Naming:
    """Names a track if it is likelier than not. A receiver's extrapolation alone never names a diverging move."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._extrapolated_s = -math.inf
        self._certain_on: int | None = None
        self._normal_way: set[int] = set()

    def of(self, fix: Fix, position: Position | None) -> Position | None:
        if fix.quality is FixQuality.EXTRAPOLATED:
            self._extrapolated_s = fix.time_s
        if position is None or position.confidence <= PLACED_CONFIDENCE:
            return None
        if position.certain and position.element != self._certain_on:
            self._certain_on, self._normal_way = position.element, self._normal_way_from(position.element)
        guessing = 0 <= fix.time_s - self._extrapolated_s < _EXTRAPOLATION_LINGERS_S
        return None if guessing and position.element not in self._normal_way else position

    def _normal_way_from(self, element: int) -> set[int]:
        graph, reached, pending = self._graph, set[Leg](), [Leg(element, 1), Leg(element, -1)]
        while pending:
            if (leg := pending.pop()) not in reached:
                reached.add(leg)
                ways = graph.successors(leg)
                pending += [w for w in ways if len(ways) == 1 or not any(p for _, p in graph.settings(leg, w))]
        return {leg.element for leg in reached}


def replay(
    graph: Graph, fixes: Sequence[Fix], readings: Sequence[OdometerReading] = (), setup: SensorSetup | None = None
) -> Iterator[Located]:
    locator, latest_s, read = Locator(graph, setup), None, 0
    naming = _Naming(graph)
    for fix in fixes:
        if latest_s is not None and fix.time_s < latest_s - _CLOCK_SET_BACK_S:
            locator, latest_s = Locator(graph, setup), None
        latest_s = fix.time_s if latest_s is None else max(latest_s, fix.time_s)
        while read < len(readings) and readings[read].time_s <= latest_s:
            locator.add_odometer(readings[read])
            locator.estimate(readings[read].time_s)  # As on board: this carries the position through a gap.
            read += 1
        refusal = locator.add_fix(fix)
        estimate = locator.estimate(latest_s)
        yield Located(estimate, refusal, naming.of(fix, estimate.position))


def as_csv(log: GnssLog, graph: Graph | None, rows: Sequence[Located]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    more = ("element", "offset_m", "bound_m", "certain", "refused") if graph else ()
    writer.writerow(("time", "lat", "lon", *more))
    for number, (time, fix) in enumerate(zip(log.times, log.fixes, strict=True)):
        cells = [safe_cell(time), f"{fix.lat:.9f}", f"{fix.lon:.9f}"]
        if graph:
            position, refusal = rows[number].position, rows[number].refusal
            if position:
                element = safe_cell(graph.yard.elements[position.element].id)
                cells += (element, f"{position.offset_m:.2f}", f"{position.bound_m:.2f}", f"{position.certain:d}")
            else:
                cells += ("", "", "", "0")
            cells.append(refusal.name.lower() if refusal else "")
        writer.writerow(cells)
    return text.getvalue()


def summary(log: GnssLog, rows: Sequence[Located] | None) -> dict[str, object]:
    figures: dict[str, object] = {"fixes": len(log.fixes), "dropped": {d.value: n for d, n in log.drops.items()}}
    if rows is not None:
        figures["placed"] = sum(row.position is not None for row in rows)
        figures["certain"] = sum(row.position is not None and row.position.certain for row in rows)
        figures["refused"] = dict(Counter(row.refusal.value for row in rows if row.refusal))
    return figures
