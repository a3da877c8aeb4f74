import csv
import gzip
import json
import math
from collections import Counter
from datetime import datetime, timedelta

import pytest

from benchmarks.positioning_logs import judge_path, through_a_gap
from files.errors import InputError
from onboard.positioning.logs.gnss import read_gnss_log
from onboard.positioning.logs.odometer import read_odometer_log
from onboard.positioning.logs.replay import replay
from onboard.positioning.readings import Fix, FixQuality, SensorSetup
from sim.sensors.nmea import sentences
from tests.onboard.positioning.tracks import LONE, SPACING_M, STATION
from yard.geo import Projection
from yard.graph import Graph
from yard.importing.importer import import_yard
from yard.store import save_yard

PROJECTION = Projection(STATION.yard.origin)


def along_the_lone_track(count, start_s=0.0):
    places = (PROJECTION.to_lat_lon(200 + 2.0 * n, -SPACING_M) for n in range(count))
    return [Fix(start_s + n, lat, lon, FixQuality.RTK_FIXED) for n, (lat, lon) in enumerate(places)]


def written(tmp_path, content, name="log.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def test_locate_places_an_nmea_log_with_its_odometer_and_draws_it(mals, tmp_path):
    start = datetime(2026, 3, 1, 12)
    nmea = b"".join(sentences(fix, start + timedelta(seconds=fix.time_s)) for fix in along_the_lone_track(59))
    pulses = "".join(f"2026-03-01T12:00:{n / 5:04.1f},{int(0.4 * n / 0.0785398 / 0.98)}\n" for n in range(295))
    save_yard(STATION.yard, tmp_path / "yard.json")
    written(tmp_path, gzip.compress(nmea), "a$_b$.nmea.gz")
    written(tmp_path, "time,pulses\n" + pulses, "wheel.csv")
    options = ("--yard", "yard.json", "--odometer", "wheel.csv", "--plot", "run.png", "--json")
    done = mals("locate", "a$_b$.nmea.gz", "-o", "out.csv", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["wheel_scale"] == pytest.approx(0.98, abs=0.005)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert list(rows[0])[:7] == ["time", "lat", "lon", "element", "offset_m", "bound_m", "certain"]
    assert (len(rows), rows[0]["time"], rows[0]["certain"]) == (59, "2026-03-01T12:00:00.000Z", "0")
    assert (rows[-1]["element"], rows[-1]["certain"]) == ("'=lone", "1")
    assert float(rows[-1]["offset_m"]) == pytest.approx(216, abs=0.2)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "cause"),
    [(("-o", "log.csv"), "also an input"), (("-o", "out.csv", "--antenna-ahead-m", "nan"), "--antenna-ahead-m")],
)
def test_locate_refuses_bad_options(mals, tmp_path, options, cause):
    written(tmp_path, "time,lat,lon\n0,55.7,37.6\n")
    done = mals("locate", "log.csv", *options, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr


@pytest.mark.parametrize(
    "table",
    [
        "timestamp,latitude,longitude\n2022-01-14T23:59:59,55.7,37.6\n2022-01-15T00:00:00.500,55.7,37.6\n",
        "Время;Широта;Долгота\n14.01.2022 23:59:59;55,7;37,6\n15.01.2022 00:00:00,5;55,7;37,6\n",
        "time,lat,lon\n23:59:59,55.7,37.6\n00:00:00.5,55.7,37.6\n",
        "time,lat,lon\n1642204799000,55.7,37.6\n1642204800500,55.7,37.6\n",
        "t_s,lat,lon,quality\n1,55.7,37.6,4\n1.5,,,\n2,55.7,37.6,0\n2.2,55.7,37.6,8\n2.5,55.7,37.6,1\n",
    ],
)
def test_reads_tables_as_people_write_them(tmp_path, table):
    first, second = read_gnss_log(written(tmp_path, table)).fixes
    assert (second.time_s - first.time_s, second.lat, second.lon) == (1.5, 55.7, 37.6)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("lat,lon\n55.7,37.6\n", "no time column"),
        ("time,lat,lon\n0,5542.1,37.6\n", 'row 2, column "lat".*decimal degrees'),
        ("time,lat,lon\n01/02/2024 10:00:00,55.7,37.6\n", "row 2.*either way round"),
        ("time,lat,lon\n44575.38390,55.7,37.6\n44575.38391,55.7,37.6\n", "day numbers"),
        ("time,lat,lon\n0,55.7,37.6\n,55.7,37.6\n", "row 3.*needs a time"),
    ],
)
def test_names_the_place_and_cause_in_a_bad_table(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        read_gnss_log(written(tmp_path, table))


def test_an_odometer_log_on_another_clock_is_refused(tmp_path):
    log = read_odometer_log(written(tmp_path, "t_s,speed_kmh\n5000,3.6\n5010,3.6\n"), SensorSetup())
    assert log.readings[-1].pulses * math.pi * log.setup.wheel_diameter_m == pytest.approx(10)
    with pytest.raises(InputError, match="do not overlap"):
        log.readings_during(along_the_lone_track(5))


def test_starts_afresh_when_the_clock_of_a_log_is_set_back():
    last = list(replay(STATION, along_the_lone_track(20, 1000) + along_the_lone_track(10))).pop().position
    assert (last.element, last.certain) == (LONE, True) and last.offset_m == pytest.approx(118, abs=0.3)


@pytest.fixture(scope="module")
def airport(shared_data):
    folder = shared_data / "infrabel-gnss"
    graph = Graph(import_yard(folder / "network_airport.geojson.gz").yard)
    cases = json.loads((folder / "reference_paths.json").read_text()).values()
    fixes = [read_gnss_log(folder / case["log"]).fixes for case in cases]
    return graph, [(case, log, list(replay(graph, log))) for case, log in zip(cases, fixes, strict=True)]


@pytest.mark.verifies("POS-1")
def test_follows_real_trains(airport):
    graph, runs = airport
    total = Counter()
    for case, _, rows in runs:
        counts = judge_path(graph, rows, case["netelements"])
        assert counts["jumps"] == 0
        total.update(counts if case["grade"] != "D" else {})
    assert total["placed"] >= 0.85 * total["fixes"] and total["on path"] >= 0.97 * total["placed"]
    assert total["certain"] > total["fixes"] / 3 and total["certain, off path"] <= 0.005 * total["certain"]


def test_a_row_depends_only_on_the_rows_before_it(airport):
    graph, runs = airport
    _, fixes, rows = runs[1]
    assert list(replay(graph, fixes[:450])) == rows[:450]


@pytest.mark.verifies("POS-5")
def test_learns_a_real_wheel_and_keeps_the_reference_in_its_bound_through_a_gap(shared_data):
    figures = through_a_gap(shared_data / "comma2k19-odometry", gap_from_s=20)
    assert figures["wheel error, %"] == pytest.approx(-0.95, abs=0.2)
    assert figures["outside the bound"] == 0 and figures["worst error in the gap, m"] < 5
    # The gap is some 500 m long, and each bump in the road widens the bound as a possible skid.
    assert 0 < figures["widest bound in the gap, m"] < 50
