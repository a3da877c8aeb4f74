"""Kills a process that only writes a journal, as the daemons do. It takes a fraction of the time of `journal_kills`."""

import argparse
import os
import random
import signal
import tempfile
import time
from itertools import count
from pathlib import Path

from journal.reader import Reader
from journal.records import Commanded, Record, Stream
from journal.store import Store
from journal.verify import verify
from journal.writers import BackgroundWriter


def write_until_killed(path, life, acknowledgements):
    writer, rng = BackgroundWriter(Store(path)), random.Random(life)
    for tick in count():
        writer.write(Record(time.time(), Stream.DETAIL, "bench", "tick", {"value": rng.random()}))
        if rng.random() < 0.02:
            writer.write(Commanded("bench", f"{life}-{tick}", {}, True).record(time.time(), "bench"))
            if writer.confirm().result():
                os.write(acknowledgements, f"{life}-{tick}\n".encode())
        time.sleep(0.01)


def live_and_die(path, life, seconds):
    """Returns the times of its start and its death, and the commands that it had acknowledged."""
    read_end, write_end = os.pipe()
    began_s = time.time()
    if not (child := os.fork()):
        try:
            write_until_killed(path, life, write_end)
        finally:
            os._exit(1)
    os.close(write_end)
    time.sleep(seconds)
    killed_s = time.time()
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    with os.fdopen(read_end) as pipe:
        return began_s, killed_s, pipe.read().split()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    rng, faults, lost_s, acknowledged = random.Random(1), [], [], set()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "journal.db"
        Store(path).close()
        for life in range(parser.parse_args().kills):
            began_s, killed_s, commands = live_and_die(path, life, rng.uniform(0.0, 2.5))
            acknowledged.update(commands)
            faults += filter(None, [verify(path).fault])
            with Reader(path) as reader:
                lost_s.append(killed_s - max((r.time_s for r in reader.records(began_s)), default=began_s))
        with Reader(path) as reader:
            recorded = {record.data["name"] for record in reader.records(streams=[Stream.EVENT])}
    print(f"{len(lost_s)} kills; journals that did not verify: {faults or 'none'}")
    print(f"lost at a kill: median {sorted(lost_s)[len(lost_s) // 2]:.2f} s, worst {max(lost_s):.2f} s (target 1 s)")
    print(f"acknowledged commands: {len(acknowledged)}, of which lost: {len(acknowledged - recorded)}")


if __name__ == "__main__":
    main()
