"""The real daemons as separate processes."""

import asyncio
import json
import os
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

import psutil
import pytest

from benchmarks import journal_kills, standby
from journal.reader import Reader
from journal.records import Stream
from journal.verify import verify
from sim.live.site import Ports
from sim.wiring import interfaces

pytestmark = pytest.mark.realtime


def wait_for(condition, within_s=120):
    give_up_s = time.monotonic() + within_s
    while not (result := condition()):
        assert time.monotonic() < give_up_s
        time.sleep(0.1)
    return result


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=20) as response:
        return response.read().decode()


@contextmanager
def live(scratch, *arguments):
    command = [sys.executable, "-m", "mals", "live", "--short", "--json", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"TMPDIR": str(scratch)}) as process:
        try:
            found = wait_for(lambda: process.poll() is not None or list(scratch.glob("*/site/live.json")))
            yield process, json.loads(found[0].read_text()), psutil.Process(process.pid).children()
        finally:
            process.kill()


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.verifies("LNK-6", "WAY-6")
def test_live_moves_a_locomotive_over_both_channels_and_clears_up(tmp_path):
    port = Ports.free(0).console[0]
    with live(tmp_path, "--port", port, "--duration", 150) as (process, access, daemons):
        assert len(daemons) == 2
        assert "/api/v1/programmes" in json.loads(fetch(f"http://127.0.0.1:{port}/openapi.json"))["paths"]

        def moving():
            lines = fetch(access["cabs"]["1"] + "metrics").splitlines()
            return any(line.startswith("mals_speed_mps ") and float(line.split()[1]) > 0.2 for line in lines)

        wait_for(moving)
        process.terminate()
        outcome = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == 0
    assert outcome["distance_m"] > 0.05
    assert outcome["frames"].keys() == {"udp", "mqtt"} and min(outcome["frames"].values()) > 3
    assert all(map(gone, daemons))
    assert not list(tmp_path.iterdir())


def test_daemons_and_keys_go_when_the_parent_is_killed(tmp_path):
    with live(tmp_path, "--manual-start") as (process, _, daemons):
        daemons[0].suspend()
        process.kill()
        wait_for(lambda: all(map(gone, daemons)), 30)
    assert not list(tmp_path.iterdir())


@pytest.mark.verifies("WAY-7", "WAY-9", "ONB-8", "ONB-9")
def test_kill_split_freeze_and_stop_never_give_two_commanders(tmp_path, monkeypatch):
    # On a loaded machine the real lease would run out, and command would move when the drill does not expect it.
    monkeypatch.setattr(interfaces, "LEASE_S", 3.0)
    found = asyncio.run(standby.drill(tmp_path, humping=False))
    assert list(found.takeovers_s) == ["kill", "split", "freeze", "clean stop"]
    assert 2 < len(found.radio_speakers) <= found.terms
    assert (found.returned_as, found.commanders_when_split) == ("standby", 1)
    assert found.stop_reason is not None and found.moved_while_latched_m < 0.1
    assert found.restrictions_kept and found.doubt_reported and found.stopped_in_doubt
    assert found.incidents == []
    for name in ("wayside", "standby", "locomotive-1"):
        assert verify(tmp_path / name / "journal.db").whole
        with Reader(tmp_path / name / "journal.db") as reader:
            codes = [record.data.get("code") for record in reader.records(streams=[Stream.EVENT])]
        assert codes[-1] == "daemon-stopped"
        assert all(json.loads(line)["source"] for line in (tmp_path / name / "log.jsonl").read_text().splitlines())


@pytest.mark.verifies("WAY-9")
def test_killed_daemons_leave_whole_journals_that_replay(tmp_path):
    found = asyncio.run(journal_kills.drill(tmp_path, kills=2, longest_s=3.0, seed=1))
    assert (found.faults, found.commands_lost, found.limits_lost) == ([], 0, 0)
    assert found.acknowledged > 0
    assert (found.replayed.runs, found.replayed.skipped, found.replayed.difference) == (2, 0, None)
