import csv
import io
import json
import math
import sqlite3
from contextlib import closing

import pytest

from files.errors import InputError
from journal.reader import Reader
from journal.records import Commanded, Motion, Notice, Record, Severity, Stream
from journal.reports.render import as_page
from journal.reports.summary import summarise, summarise_trip
from journal.reports.times import parse_period, parse_time
from journal.writers import new_journal
from runtime.health import Conditions

MORNING_S = 1_800_000_000
NASTY = "=cmd|<script>\x1b[2J Иванов"


@pytest.fixture
def path(tmp_path):
    """Two trips of 100 s at 2 m/s, as both sides saw them. In the second the speed is too high for 5 s."""
    with new_journal(tmp_path / "j.db") as sink:
        for second in range(400):
            time_s, moving = MORNING_S + second, 100 <= second % 200 < 200
            permitted_mps = 1.5 if 350 <= second < 355 else 3.0
            motion = Motion(
                7, "manual", "hump" if moving else "idle", 2.0 * moving, 2.0, permitted_mps, "e", 1, 1, "none"
            )
            sink.write(motion.record(time_s, "locomotive 7"))
            sink.write(motion.record(time_s, "wayside/7"))
            if second == 120:
                sink.write(
                    Commanded(NASTY, "restart", {"locomotive": 7}, False, "not stopped").record(time_s, "wayside")
                )
                sink.write(Notice("coupled", "Coupled", locomotive=7).record(time_s, "locomotive 7"))
                sink.write(Notice("overrun", "Overrun", Severity.ALARM, 8).record(time_s, "wayside"))
                sink.write(Record(time_s, Stream.DETAIL, "locomotive 7", "fix", {"lat": math.nan}))
    return tmp_path / "j.db"


@pytest.mark.verifies("WAY-6", "WAY-8", "WAY-11")
def test_a_shift_and_a_trip_are_summed_up_with_deviations_marked(path):
    with Reader(path) as reader:
        shift = summarise(reader)
        first, second = (summarise_trip(reader, shift, number) for number in (1, 2))
        with pytest.raises(InputError, match="no trip 3"):
            summarise_trip(reader, shift, 3)
        assert "Nothing was recorded" in as_page(summarise(reader, 0, 1), "empty")
    (work,) = shift.locomotives
    assert (work.distance_m, work.moving_s, work.over_permitted_s) == (400, 200, 5)
    assert [(trip.distance_m, trip.hump_s) for trip in shift.trips] == [(200, 100)] * 2
    assert [entry.code for entry in shift.entries if entry.deviation] == [
        "command-refused",
        "overrun",
        "over-permitted",
    ]
    assert first.counts == {"command-refused": 1, "coupled": 1}
    assert [entry.time_s - MORNING_S for entry in second.entries] == [350]
    page = as_page(shift, NASTY)
    assert "<script>" not in page and page.count('class="deviation"') == 3


def test_users_text_stays_text_in_exports_and_on_the_terminal(mals, path):
    table = path.with_name("out.csv")
    assert mals("journal", "export", path, "--stream", "event", "-o", table).returncode == 0
    rows = list(csv.DictReader(io.StringIO(table.read_text(encoding="utf-8-sig"))))
    assert [(row["user"], row["deviation"]) for row in rows] == [(f"'{NASTY}", "1"), ("", "0"), ("", "1")]
    period = ("--from", "2027-01-15T11:02+03:00", "--to", MORNING_S + 121)
    lines = mals("journal", "export", path, *period).stdout.splitlines()
    assert len([json.loads(line, parse_constant=pytest.fail) for line in lines]) == 6
    report = mals("journal", "report", path, "--deviations").stdout
    assert "\x1b" not in report and "Иванов" in report and "Coupled" not in report


def test_exit_statuses(mals, path):
    assert mals("journal", "export", path, "-o", path).returncode == 2
    assert mals("journal", "verify", path, "--anchor", "12:zz").returncode == 2
    whole = mals("journal", "verify", path, "--json")
    assert (whole.returncode, json.loads(whole.stdout)["whole"]) == (0, True)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE blocks SET body = x'ffff' WHERE id = 3")
    altered = mals("journal", "verify", path)
    assert altered.returncode == 1 and "block 3 was changed" in altered.stdout
    unreadable = mals("journal", "report", path)
    assert unreadable.returncode == 2 and "damaged" in unreadable.stderr


def test_times_are_utc_unless_they_say_and_nonsense_is_named():
    assert parse_time("2027-01-15 08:00", "x") == parse_time("2027-01-15T11:00+03:00", "x") == MORNING_S
    for text in ("nan", "-1", "inf", "01/02/2027", ""):
        with pytest.raises(InputError, match="--to"):
            parse_period(None, text)


@pytest.mark.verifies("WAY-11")
def test_a_condition_is_announced_when_it_begins_and_when_it_ends():
    conditions = Conditions()
    assert [notice.code for notice in conditions.update([Notice("slow", "300 ms")])] == ["slow"]
    assert conditions.update([Notice("slow", "310 ms")]) == []
    assert [notice.code for notice in conditions.update([])] == ["slow-ended"]
