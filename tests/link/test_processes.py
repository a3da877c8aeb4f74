"""Real processes and a real Mosquitto. UDP passes through `mals link proxy`, so that it can be cut."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import pytest

from link.bench.broker import Mosquitto, free_port
from link.keys.folder import create_keys
from link.settings import LinkSettings, MqttSettings, UdpSettings

pytestmark = pytest.mark.realtime


def wait_for(condition, within_s=40.0):
    give_up_s = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < give_up_s, "the condition did not come true"
        time.sleep(0.2)


class Node:
    def __init__(self, stack, log, *arguments):
        self.log = log
        with log.open("w") as out:
            self.process = stack.enter_context(
                subprocess.Popen([sys.executable, *arguments], stdin=subprocess.PIPE, stdout=out)
            )
        stack.callback(self.process.kill)

    def events(self, kind):
        lines = self.log.read_text().split("\n")[:-1]
        return [event for event in map(json.loads, lines) if event["event"] == kind]

    @property
    def status(self):
        deliveries = self.events("Delivery")
        return deliveries[-1]["status"]["peers"]["1"] if deliveries else None

    def heard(self, channel):
        counts = self.status["channels"][channel] if self.status else {"accepted": 0, "duplicates": 0}
        return counts["accepted"] + counts["duplicates"]


class Station:
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        self.broker = stack.enter_context(Mosquitto(folder))
        self.near, self.far = (f"127.0.0.1:{free_port()}" for _ in range(2))
        key_file = create_keys(folder, [1])[1]
        self.start_udp()
        self.start_wayside()
        self.locomotive = self.start_node("locomotive", key_file, UdpSettings(servers=[self.near]))
        self.wait_for_both_channels()

    def start_node(self, role, keys, udp):
        settings = LinkSettings(keys=keys, channels=[udp, MqttSettings(broker=self.broker.address)])
        script = Path(__file__).with_name("node.py")
        return Node(self.stack, self.folder / f"{role}.log", script, role, settings.model_dump_json())

    def start_wayside(self):
        self.wayside = self.start_node("wayside", self.folder, UdpSettings(listen=self.far))

    def start_udp(self):
        options = ["--listen", self.near, "--wayside", self.far, "--seconds", "300", "--json"]
        self.udp = Node(self.stack, self.folder / "proxy.log", "-m", "mals", "link", "proxy", *options)

    def wait_for_both_channels(self):
        paths = [(node, channel) for node in (self.locomotive, self.wayside) for channel in ("udp", "mqtt")]
        before = [node.heard(channel) for node, channel in paths]
        wait_for(
            lambda: all(node.heard(channel) > count + 1 for (node, channel), count in zip(paths, before, strict=True))
        )

    def wait_for_warning(self, channel):
        wait_for(
            lambda: all(f"({channel})" in (node.status["warning"] or "") for node in (self.locomotive, self.wayside))
        )

    def assert_control_was_unbroken(self):
        for node in (self.locomotive, self.wayside):
            deliveries = node.events("Delivery")
            assert node.events("LinkBreak") == []
            assert max(one["at_s"] - one["sent_s"] for one in deliveries) <= 1.0
            assert all(0 < later["sent_s"] - earlier["sent_s"] < 2.0 for earlier, later in pairwise(deliveries))


@pytest.fixture
def station(tmp_path, needs_mosquitto):
    with ExitStack() as stack:
        yield Station(stack, tmp_path)


def freeze_for_five_seconds(process):
    process.send_signal(signal.SIGSTOP)
    time.sleep(5.0)
    process.send_signal(signal.SIGCONT)


@pytest.mark.verifies("LNK-2", "LNK-6")
def test_control_is_unbroken_when_either_channel_freezes_dies_and_returns(station):
    freeze_for_five_seconds(station.broker.process)
    station.wait_for_both_channels()
    station.broker.kill()
    station.wait_for_warning("udp")
    station.broker.start()
    station.wait_for_both_channels()

    freeze_for_five_seconds(station.udp.process)
    station.wait_for_both_channels()
    assert station.locomotive.status["channels"]["udp"]["refusals"]["late"] >= 5
    station.udp.process.terminate()
    assert station.udp.process.wait() == 0
    assert json.loads(station.udp.log.read_text())["frames"]["udp"]["forwarded"] > 50
    station.wait_for_warning("mqtt")
    station.start_udp()
    station.wait_for_both_channels()
    station.assert_control_was_unbroken()


@pytest.mark.verifies("LNK-4", "LNK-8")
def test_no_order_of_a_killed_wayside_takes_effect_later_though_the_broker_held_some(station):
    station.broker.process.send_signal(signal.SIGSTOP)
    time.sleep(1.0)
    station.wayside.process.kill()
    wait_for(lambda: station.locomotive.events("LinkBreak"))
    station.start_wayside()
    station.broker.process.send_signal(signal.SIGCONT)
    station.wait_for_both_channels()

    (broken,) = station.locomotive.events("LinkBreak")
    later = [one for one in station.locomotive.events("Delivery") if one["at_s"] > broken["at_s"]]
    assert {one["sender"] for one in later} == {station.wayside.process.pid}
    assert station.locomotive.status["channels"]["mqtt"]["refusals"]["unknown_session"] >= 1


def test_the_bench_reports_its_contract(mals):
    result = mals("link", "bench", "--locomotives", 3, "--seconds", 1.5, "--json")
    figures = json.loads(result.stdout)
    assert (result.returncode, result.stderr) == (0, "")
    assert (figures["overhead_bytes"], figures["false_breaks"], figures["links_up"]) == (27, 0, 3)
    assert figures["p99_ms"] > 0 and len(figures["frames"]) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bench --seconds nan", "--seconds"),
        ("bench --locomotives 0", "--locomotives"),
        ("proxy", "--listen"),
    ],
)
def test_a_bad_option_exits_with_2(mals, arguments, cause):
    result = mals("link", *arguments.split())
    assert result.returncode == 2 and cause in result.stderr
