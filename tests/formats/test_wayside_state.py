import json
from pathlib import Path

from wayside.interface import Locomotive
from wayside.server import WaysideServer
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.store import load_yard, yard_check

SAMPLES = Path(__file__).parent / "samples"


def holds(whole, part):
    """A later version may add fields, but keeps every value."""
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def restored(name):
    yard, sample = load_yard(SAMPLES / "yard-1.json"), json.loads((SAMPLES / name).read_text())
    fleet = {address: Locomotive(f"TEM2-{address:03}", load_locomotive_type("tem2")) for address in (1, 2)}
    server = WaysideServer(Graph(yard), yard_check(yard), fleet)
    server.restore(sample, 0.0)
    return server, sample


def test_version_2_opens_whole():
    server, sample = restored("wayside-state-2.json")
    assert server.hump.out_of_service == list(sample["hump"]["weak_retarders"]) != []
    assert sample["hump"].pop("version") == 2
    del sample["last_ids"]
    assert holds(server.saved_state(), sample)


def test_version_1_opens_whole():
    server, sample = restored("wayside-state-1.json")
    view = server.view()
    assert (view["closed"], view["speed_limits_kmh"]) == (["H2"], {"RR2": 10})
    assert [each["stage"] for each in view["locomotives"]] == ["pushing", "moving"]
    assert server.order_for(2, 0.0).stop
    assert view["hump"]["train"] == view["trains"][0]["name"]
    del sample["version"], sample["last_ids"], sample["hump"]
    for engine, state in zip(sample["engines"], ("pushing", "running"), strict=True):
        assert (engine.pop("stage"), engine.pop("halting"), engine.pop("orienting")) == ("none", False, False)
        engine |= {"state": state, "pause": "none"}
    assert holds(server.saved_state(), sample)
