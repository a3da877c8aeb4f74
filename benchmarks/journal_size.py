"""The size of each side's journal, and the time to read one hour out of a month.

A simulated shift gives the records. They are written as a daemon writes them, with the same commits. The
month is the shift's packed blocks over and over, chained anew. The hour that is read is written properly.
"""

import argparse
import gc
import os
import sqlite3
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from itertools import groupby
from pathlib import Path

from journal.chain import Anchor
from journal.reader import Reader
from journal.records import Stream
from journal.store import Store
from journal.verify import verify
from journal.writers import COMMIT_EVERY_S
from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.run.simulation import Simulation

HOUR_S = 3600
START_S = 1_800_000_000


class BySide:
    def __init__(self, sample_s):
        self._sample_s = sample_s
        self.records = defaultdict(list)

    def write(self, record):
        side = record.source.partition("/")[0]
        if side in ("wayside", "locomotive 1") and record.time_s < self._sample_s:
            self.records[side].append(record)


def simulate_hour(hump_locomotives, shunters, sample_s):
    plans = (LocomotivePlan(),) * hump_locomotives + (LocomotivePlan(work="shunt"),) * shunters
    trains = (TrainPlan(),) * hump_locomotives
    sink = BySide(sample_s)
    Simulation(Scenario(locomotives=plans, trains=trains, arrivals=TrainPlan(), duration_s=sample_s), sink).run(
        lambda _: None
    )
    shifts_s = range(0, HOUR_S, sample_s)
    return {
        side: [record._replace(time_s=record.time_s + shift_s) for shift_s in shifts_s for record in records]
        for side, records in sink.records.items()
    }


def write_hour(path, records, from_s):
    store = Store(path, durable=False)
    for _, batch in groupby(records, key=lambda record: record.time_s // COMMIT_EVERY_S):
        store.append(record._replace(time_s=from_s + record.time_s) for record in batch)
    store.close()


def pad(path, blocks, hours):
    Store(path).close()
    with closing(sqlite3.connect(path)) as database, database:
        head = Anchor(*database.execute("SELECT id, link FROM head").fetchone())
        for hour in hours:
            rows = []
            for minute, stream, body in blocks:
                minute = minute and minute + 60 * hour
                head = head.next(minute, stream, body)
                rows.append((head.id, minute, stream, body, head.link))
            database.executemany("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", rows)
        database.execute("UPDATE head SET id = ?, link = ?", head)


def timed_read(path, from_s, streams):
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    with Reader(path) as reader:
        count = sum(1 for _ in reader.records(from_s, from_s + HOUR_S, streams))
    return f"{count} records in {time.perf_counter() - wall_s:.2f} s ({time.process_time() - cpu_s:.2f} s of CPU)"


def measure(folder, side, records, days):
    hour, month = folder / "hour.db", folder / "month.db"
    cpu_s = time.process_time()
    write_hour(hour, records, START_S)
    share = (time.process_time() - cpu_s) / HOUR_S
    print(f"{side}: {hour.stat().st_size * 24 / 1e6:.0f} MB a day; writing takes {share:.2%} of a core")
    with closing(sqlite3.connect(hour)) as database:
        blocks = database.execute("SELECT minute, stream, body FROM blocks ORDER BY id").fetchall()
    middle = days * 12
    pad(month, blocks, range(middle))
    write_hour(month, records, START_S + middle * HOUR_S)
    pad(month, blocks, range(middle + 1, days * 24))
    print(f"  one hour out of {days} days ({month.stat().st_size / 1e9:.2f} GB), from a cold cache (target 1 s):")
    for name, streams in (("everything", tuple(Stream)), ("events and views", (Stream.EVENT, Stream.VIEW))):
        print(f"    {name}: {timed_read(month, START_S + middle * HOUR_S, streams)}")
    cpu_s = time.process_time()
    print(f"  the hour verifies: {verify(hour).whole}, at {(time.process_time() - cpu_s) * 24:.1f} s of CPU for a day")
    hour.unlink()
    month.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--minutes", type=int, choices=(10, 20, 30, 60), default=60, help="simulated, and repeated")
    parser.add_argument("--hump-locomotives", type=int, default=3)
    parser.add_argument("--shunters", type=int, default=5)
    options = parser.parse_args()
    sides = simulate_hour(options.hump_locomotives, options.shunters, 60 * options.minutes)
    # A reader's process does not hold a whole shift in memory, for the collector to walk.
    gc.collect()
    gc.freeze()
    print(f"a shift with {options.hump_locomotives + options.shunters} locomotives; locomotive 1 humps")
    with tempfile.TemporaryDirectory() as scratch:
        for side in sorted(sides):
            measure(Path(scratch), side, sides[side], options.days)


if __name__ == "__main__":
    main()
