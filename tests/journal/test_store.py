import math
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

from files.errors import InputError
from journal import packing, writers
from journal.packing import Packer, unpack
from journal.reader import Reader
from journal.records import Record, Stream
from journal.store import Store
from journal.verify import verify
from journal.writers import BackgroundWriter, DiskTrouble, new_journal

DAY_S = 86_400


@dataclass(frozen=True)
class Sample:
    speed_mps: float
    name: str = "ТЭМ2"


def detail(time_s):
    return Record(time_s, Stream.DETAIL, "loco", "tick", Sample(time_s / 7))


def event(time_s):
    return Record(time_s, Stream.EVENT, "wayside", "command", {"at": time_s})


def read(path, *arguments):
    with Reader(path) as reader:
        return list(reader.records(*arguments))


def edit(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.fixture
def path(tmp_path):
    with new_journal(tmp_path / "j.db") as sink:
        for second in range(300):
            sink.write(detail(second))
            if second % 50 == 0:
                sink.write(event(second))
    return tmp_path / "j.db"


def test_records_come_back_exactly_by_time_and_stream(path):
    assert [r.data for r in read(path, 59, 61, [Stream.DETAIL])] == [
        {"speed_mps": 59 / 7, "name": "ТЭМ2"},
        {"speed_mps": 60 / 7, "name": "ТЭМ2"},
    ]
    assert [r.time_s for r in read(path, 1, 200, [Stream.EVENT])] == [50, 100, 150]
    with Reader(path) as reader:
        assert reader.span() == (0, 299)
    assert [file.name for file in path.parent.iterdir()] == ["j.db"]


values = st.none() | st.integers(2, 2**70) | st.floats(allow_nan=False) | st.text(max_size=5)
sixes = st.lists(st.sampled_from([None, 2, [3] * 6, [3] * 5 + [4]]), min_size=6, max_size=6)
values |= sixes | sixes.map(lambda items: dict(zip("uvwxyz", items, strict=True)))


@given(st.lists(st.tuples(st.sampled_from("xy"), st.dictionaries(st.sampled_from("ab"), values), st.booleans())))
def test_packing_loses_nothing(rows):
    packer, bodies = Packer(), []
    for kind, data, flush in rows:
        packer.add(Record(1.0, Stream.DETAIL, "s", kind, data))
        bodies.append(packer.take() if flush else b"")
    assert [(r.kind, r.data) for r in unpack(Stream.DETAIL, [*bodies, packer.take()])] == [row[:2] for row in rows]


def test_a_nan_is_kept_and_an_unwritable_record_is_noted(tmp_path):
    with new_journal(tmp_path / "j.db") as sink:
        sink.write(Record(0, Stream.DETAIL, "s", "fix", {"lat": math.nan}))
        sink.write(Record(0, Stream.DETAIL, "s", "odd", {"thing": object()}))
    first, second = read(tmp_path / "j.db")
    assert math.isnan(first.data["lat"])
    assert (second.kind, second.data["kind"]) == ("unwritable", "odd")


@pytest.mark.verifies("WAY-9")
@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE blocks SET body = body || x'00' WHERE id = 9",
        "UPDATE blocks SET body = zeroblob(9) WHERE id = 9",
        "UPDATE blocks SET body = 7 WHERE id = 9",
        "UPDATE blocks SET stream = 'view' WHERE id = 9",
        "UPDATE blocks SET minute = 77 WHERE id = 9",
        "UPDATE blocks SET minute = NULL WHERE id = 1",
        "UPDATE blocks SET link = 'x' WHERE id = 9",
        "UPDATE blocks SET id = 999 WHERE id = 9",
        "DELETE FROM blocks WHERE id = 9",
        "DELETE FROM blocks WHERE id < 9",
        "DELETE FROM blocks WHERE id > 9",
        "DELETE FROM blocks",
        "DELETE FROM head",
        "UPDATE head SET id = 3",
        "INSERT INTO blocks SELECT 0, minute, stream, body, link FROM blocks WHERE id = 2",
        "DROP INDEX segments",
        "DROP TABLE head",
    ],
)
def test_every_edit_shows(path, statement):
    assert verify(path).whole
    edit(path, statement)
    assert not verify(path).whole


def test_a_file_cut_short_is_not_whole(path):
    path.write_bytes(path.read_bytes()[:-4096])
    assert not verify(path).whole


@pytest.mark.verifies("WAY-9")
def test_an_anchor_exposes_a_rebuilt_or_rolled_back_chain(path, tmp_path):
    old = shutil.copy(path, tmp_path / "old.db")
    for file, time_s in ((path, 400), (shutil.copy(path, tmp_path / "forged.db"), 401)):
        store = Store(file)
        store.append([event(time_s)])
        store.close()
    anchor = verify(path).head
    assert verify(path, anchor).whole
    assert "rebuilt" in verify(tmp_path / "forged.db", anchor).fault
    assert "not among" in verify(old, anchor).fault


@pytest.mark.verifies("WAY-8")
def test_retention_keeps_over_a_year_and_the_chain_still_verifies(tmp_path):
    store = Store(tmp_path / "j.db", durable=False)
    for day in range(0, 500, 5):
        store.append([event(day * DAY_S)])
    store.close()
    assert 366 <= 495 - read(store.path)[0].time_s / DAY_S <= 405
    verdict = verify(store.path)
    assert verdict.whole and verdict.pruned_blocks > 0
    edit(store.path, "DELETE FROM blocks WHERE id = (SELECT min(id) FROM blocks)")
    assert not verify(store.path).whole


def test_a_clock_set_years_ahead_does_not_empty_the_journal(path):
    store = Store(path)
    store.append([event(9_000 * DAY_S)])
    store.close()
    assert read(path)[0].time_s == 180
    assert verify(path).whole


def test_other_files_are_refused_by_name(path, tmp_path):
    (tmp_path / "text").write_text("not a database, but long enough to have a header " * 5)
    edit(tmp_path / "other", "CREATE TABLE t (x)")
    edit(path, "PRAGMA user_version = 2")
    for file, cause in ((tmp_path / "text", "not a"), (tmp_path / "other", "not a mals"), (path, "version 2 is newer")):
        for opener in (verify, Reader, Store):
            with pytest.raises(InputError, match=cause):
                opener(file)


def test_a_failed_run_leaves_the_old_journal(path):
    with pytest.raises(RuntimeError), new_journal(path) as sink:
        sink.write(event(1))
        raise RuntimeError
    assert len(read(path)) == 306
    assert len(list(path.parent.iterdir())) == 1


@pytest.mark.verifies("WAY-9", "WAY-11")
def test_a_full_disk_raises_an_alarm_keeps_commands_and_notes_the_gap(tmp_path):
    store = Store(tmp_path / "j.db")
    store._database.execute("PRAGMA max_page_count = 1")
    writer = BackgroundWriter(store, queue_limit=10)
    writer.write(Record(0, Stream.DETAIL, "s", "big", {"numbers": [n**5 for n in range(9_000)]}))
    assert writer.confirm().result(20) is False
    assert "full" in writer.troubles()[DiskTrouble.FAILING]
    for second in range(1, 30):
        writer.write(detail(second))
    writer.write(event(30))
    assert writer.dropped == {"detail": 20}
    store._database.execute("PRAGMA max_page_count = 100000")
    assert writer.confirm().result(20) or writer.confirm().result(20)
    assert DiskTrouble.FAILING not in writer.troubles()
    writer.close()
    events = {r.kind: r.data for r in read(store.path, 0, 99, [Stream.EVENT])}
    assert events == {"command": {"at": 30}, "gap": {"from_s": 10, "records": 20}}
    assert verify(store.path).whole


def test_a_stalled_disk_holds_back_the_confirmation_and_not_the_caller(tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "SLOW_AFTER_S", 0.0)
    entered, released = threading.Event(), threading.Event()

    class StalledStore(Store):
        def append(self, records):
            entered.set()
            released.wait(20)
            super().append(records)

    writer = BackgroundWriter(StalledStore(tmp_path / "j.db"))
    writer.write(event(1))
    confirmation = writer.confirm()
    assert entered.wait(20)
    writer.write(event(2))
    time.sleep(0.01)
    assert DiskTrouble.SLOW in writer.troubles()
    assert not confirmation.done()
    released.set()
    assert confirmation.result(20)
    writer.close()
    assert len(read(tmp_path / "j.db")) == 2


def test_a_journal_opened_on_a_full_disk_is_written_once_there_is_room(tmp_path):
    program = """
import resource, sqlite3, sys
from pathlib import Path
from journal.records import Notice
from journal.store import Store

limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
store, records = Store(Path(sys.argv[1])), [Notice("a", "b").record(1, "c")]
try:
    store.append(records)
except sqlite3.Error:
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    store.append(records * 2)
store.close()
"""
    for records in (2, 4):
        subprocess.run([sys.executable, "-c", program, tmp_path / "j.db"], check=True, capture_output=True)
        assert len(read(tmp_path / "j.db")) == records
        assert verify(tmp_path / "j.db").whole


def test_an_empty_file_is_called_empty(tmp_path):
    (tmp_path / "j.db").touch()
    with pytest.raises(InputError, match="empty"):
        verify(tmp_path / "j.db")


def test_a_clock_that_steps_back_leaves_the_order_of_writing(tmp_path):
    with new_journal(tmp_path / "j.db") as sink:
        for record in (detail(5), event(6), detail(7), detail(3)):
            sink.write(record)
    assert [record.time_s for record in read(tmp_path / "j.db")] == [5, 6, 7, 3]


def test_a_damaged_minute_is_named_and_the_one_before_is_read_without_it(path):
    edit(path, "UPDATE blocks SET body = x'ff' WHERE minute = 1")
    assert len(read(path, 0, 60, [Stream.DETAIL])) == 60
    with pytest.raises(InputError, match="damaged"):
        read(path, 0, 60.001)


def test_the_size_limit_holds_for_a_segments_blocks_together(path, monkeypatch):
    monkeypatch.setattr(packing, "SEGMENT_LIMIT_BYTES", 2000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(path)
