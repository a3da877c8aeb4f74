"""Feeds a log to the locator in order of time, so that each row depends only on what came before it."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from files.quoting import safe_cell
from onboard.positioning.locator import Locator
from onboard.positioning.logs.gnss import GnssLog
from onboard.positioning.readings import Discarded, Estimate, Fix, OdometerReading, Position, SensorSetup
from yard.graph import Graph

PLACED_CONFIDENCE = 2 / 3
_CLOCK_SET_BACK_S = 3.0


@dataclass(frozen=True, slots=True)
class Located:
    estimate: Estimate
    refusal: Discarded | None

    @property
    def position(self) -> Position | None:
        """None unless one track is clearly the likeliest."""
        position = self.estimate.position
        return position if position and position.confidence >= PLACED_CONFIDENCE else None


def replay(
    graph: Graph, fixes: Sequence[Fix], readings: Sequence[OdometerReading] = (), setup: SensorSetup | None = None
) -> Iterator[Located]:
    locator, latest_s, read = Locator(graph, setup), None, 0
    for fix in fixes:
        if latest_s is not None and fix.time_s < latest_s - _CLOCK_SET_BACK_S:
            locator, latest_s = Locator(graph, setup), None
        latest_s = fix.time_s if latest_s is None else max(latest_s, fix.time_s)
        while read < len(readings) and readings[read].time_s <= latest_s:
            locator.add_odometer(readings[read])
            locator.estimate(readings[read].time_s)  # As on board: this carries the position through a gap.
            read += 1
        refusal = locator.add_fix(fix)
        yield Located(locator.estimate(latest_s), refusal)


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
