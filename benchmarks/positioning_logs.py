"""The locator on real logs: gpsd's receivers, Infrabel's trains beside tp-lib, and a car's wheels through a gap."""

import argparse
import csv
import gzip
import json
import math
import subprocess
import sys
import tempfile
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path

import shapely

from onboard.positioning.locator import Locator
from onboard.positioning.logs.gnss import read_gnss_log
from onboard.positioning.logs.odometer import OdometerLog, read_odometer_log
from onboard.positioning.logs.replay import Located, as_csv, replay
from onboard.positioning.readings import SensorSetup
from yard.geo import Projection
from yard.graph import Graph, Leg
from yard.model import Element, Origin, Yard
from yard.store import load_yard

_PEER = """
import json, sys, time, tp_lib
began_s = time.process_time()
result = tp_lib.calculate_train_path(gnss_file=sys.argv[1], gnss_crs="EPSG:4326", network_file=sys.argv[2])
print(json.dumps([time.process_time() - began_s, [s.to_dict() for s in result.path.segments]]))
"""


def compare_with_gpsd(log: Path) -> Counter[str]:
    """Matches by time of day. gpsd gives no time before it has a date, so such fixes match by position alone."""
    timed: dict[str, list[tuple[float, float]]] = {}
    for line in gzip.decompress(log.with_name(log.name + ".chk.gz").read_bytes()).splitlines():
        report = json.loads(line) if line.startswith(b'{"class":"TPV"') else {}
        if "lat" in report and report["mode"] >= 2 and report.get("status", 1) not in (5, 8):
            timed.setdefault(report.get("time", "")[-13:], []).append((report["lat"], report["lon"]))
    decoded, counts = read_gnss_log(log), Counter[str]()
    for moment, fix in zip(decoded.times, decoded.fixes, strict=True):
        expected = timed.get(moment[-13:], []) + timed.get("", [])
        agrees = any(max(abs(lat - fix.lat), abs(lon - fix.lon)) <= 1e-6 for lat, lon in expected)
        counts["agree" if agrees else "not in gpsd's output"] += 1
    counts["only in gpsd's output"] = len(timed.keys() - {""} - {moment[-13:] for moment in decoded.times})
    return counts


def judge_path(graph: Graph, rows: list[Located], reference: list[str]) -> Counter[str]:
    counts = Counter({"fixes": len(rows)})
    for row in rows:
        if position := row.position:
            on_path = graph.yard.elements[position.element].id in reference
            counts.update({"placed": 1, "on path": int(on_path), "certain": int(position.certain)})
            counts["certain, off path"] += position.certain and not on_path
    certain = [(row.estimate.time_s, p) if (p := row.position) and p.certain else None for row in rows]
    for before, after in pairwise(certain):
        if before and after and before[1].element != after[1].element:
            counts["jumps"] += not _reachable(graph, before[1].element, after[1].element, 50 * (after[0] - before[0]))
    return counts


def _reachable(graph: Graph, start: int, goal: int, within_m: float) -> bool:
    ways = (graph.shortest_way(Leg(start, way), lambda leg: leg.element == goal) for way in (1, -1))
    return any(way and sum(graph.lengths_m[leg.element] for leg in way[1:-1]) <= within_m for way in ways)


def infrabel(folder: Path, yard_file: Path, peer_python: Path | None, scratch: Path) -> None:
    network = scratch / "network.geojson"
    network.write_bytes(gzip.decompress((folder / "network_airport.geojson.gz").read_bytes()))
    total, peer = Counter[str](), Counter[str]()
    own_s = peer_s = 0.0
    all_fixes = 0
    for name, case in json.loads((folder / "reference_paths.json").read_text()).items():
        plain = scratch / f"{name}.csv"
        plain.write_bytes(gzip.decompress((folder / case["log"]).read_bytes()))
        began_s = time.process_time()
        graph, log = Graph(load_yard(yard_file)), read_gnss_log(plain)
        rows = list(replay(graph, log.fixes))
        as_csv(log, graph, rows)
        own_s += time.process_time() - began_s
        all_fixes += len(rows)
        counts = judge_path(graph, rows, case["netelements"])
        print(f"  {name} grade {case['grade']}: {dict(counts)}")
        if case["grade"] != "D":
            total.update(counts)
        if peer_python:
            command = [str(peer_python), "-c", _PEER, str(plain), str(network)]
            spent_s, segments = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            peer_s += spent_s
            if case["grade"] != "D":
                elements = {
                    fix: segment["netelement_id"]
                    for segment in segments
                    for fix in range(int(segment["gnss_start_index"]), int(segment["gnss_end_index"]) + 1)
                }
                peer.update(
                    {"placed": len(elements), "on path": sum(e in case["netelements"] for e in elements.values())}
                )
    placed, on_path = total["placed"] / total["fixes"], total["on path"] / total["placed"]
    certain, astray = total["certain"] / total["fixes"], total["certain, off path"] / max(total["certain"], 1)
    print(f"  mals, grades A to C: {placed:.1%} placed, {on_path:.1%} of those on the path")
    print(f"  mals, grades A to C: {certain:.1%} certain, {astray:.2%} of those off the path")
    print(f"  mals: {all_fixes / own_s:.0f} fixes a CPU second, with loading the yard and the log")
    if peer_python:
        print(f"  tp-lib: {all_fixes / peer_s:.0f} fixes a CPU second, with loading the network and the log")
        print(f"  tp-lib, which sees the whole log and drew the references: {dict(peer)} of {total['fixes']} fixes")


def through_a_gap(folder: Path, gap_from_s: float, gap_s: float = 30.0) -> dict[str, float]:
    """The reference line is the track, drawn on straight for 50 m at each end."""
    with (folder / "reference.csv").open() as file:
        reference = [(float(row["t_s"]), float(row["lat"]), float(row["lon"])) for row in csv.DictReader(file)]
    origin = Origin(lat=reference[0][1], lon=reference[0][2])
    projection = Projection(origin)
    points = [projection.to_xy(lat, lon) for _, lat, lon in reference]
    line = shapely.LineString([_beyond(points[20], points[0]), *points, _beyond(points[-20], points[-1])])
    yard = Yard(name="reference", origin=origin, elements=(Element(id="line", points=tuple(line.coords)),))
    fixes, wheel = read_gnss_log(folder / "gnss_ublox.csv").fixes, _rear_wheels(folder / "wheel_speed.csv")
    start_s, locator = reference[0][0] + gap_from_s, Locator(Graph(yard), wheel.setup)
    events = [(r.time_s, 0, r) for r in wheel.readings] + [
        (t, 2, p) for (t, _, _), p in zip(reference, points, strict=True)
    ]
    events += [(fix.time_s, 1, fix) for fix in fixes if not start_s <= fix.time_s < start_s + gap_s]
    figures = dict.fromkeys(("outside the bound", "worst error in the gap, m", "widest bound in the gap, m"), 0.0)
    for time_s, kind, event in sorted(events, key=lambda event: event[:2]):
        if kind < 2:
            (locator.add_odometer, locator.add_fix)[kind](event)
        elif position := (estimate := locator.estimate(time_s)).position:
            error_m = abs(position.offset_m - line.project(shapely.Point(event)))
            figures["outside the bound"] += error_m > position.bound_m
            if start_s <= time_s < start_s + gap_s:
                figures["worst error in the gap, m"] = max(figures["worst error in the gap, m"], error_m)
                figures["widest bound in the gap, m"] = max(figures["widest bound in the gap, m"], position.bound_m)
            figures["wheel error, %"] = 100 * (1 / estimate.wheel_scale - 1)
    return figures


def _rear_wheels(path: Path) -> OdometerLog:
    with path.open() as file, tempfile.TemporaryDirectory() as scratch:
        rows = [f"{row['t_s']},{row['rl_mps']},{row['rr_mps']}" for row in csv.DictReader(file)]
        rear = Path(scratch, "rear.csv")
        rear.write_text("\n".join(("t_s,left_mps,right_mps", *rows)))
        return read_odometer_log(rear, SensorSetup(max_acceleration_mps2=3.0))


def _beyond(inner: tuple[float, float], end: tuple[float, float]) -> tuple[float, float]:
    share = 50 / math.dist(inner, end)
    return end[0] + share * (end[0] - inner[0]), end[1] + share * (end[1] - inner[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--peer-python", type=Path, help="a Python 3.12 that has tp-lib 0.0.6")
    options = parser.parse_args()
    if not options.data.is_dir():
        print(f"skipped: the outside data sets are not in {options.data}")
        return
    print("gpsd's logs")
    for log in sorted((options.data / "nmea-gpsd").glob("*.log")):
        print(f"  {log.name}: {dict(+compare_with_gpsd(log))}")
    print("Infrabel")
    folder = options.data / "infrabel-gnss"
    with tempfile.TemporaryDirectory() as scratch:
        yard_file = Path(scratch, "airport.json")
        command = ["-m", "mals", "yard", "import", str(folder / "network_airport.geojson.gz"), "-o", str(yard_file)]
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        infrabel(folder, yard_file, options.peer_python, Path(scratch))
    print("comma2k19")
    for label, from_s in (("no gap", math.inf), ("gap from 5 s", 5), ("gap from 15 s", 15), ("gap from 25 s", 25)):
        figures = through_a_gap(options.data / "comma2k19-odometry", from_s)
        print(f"  {label}: " + ", ".join(f"{name} {value:.2f}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
