import json
from pathlib import Path

from tests.wayside.hump.rig import built_in_graph
from wayside.hump.controller import HumpController

SAMPLE = Path(__file__).parent / "samples" / "hump-state-1.json"


def test_version_1_of_the_hump_controllers_state_opens_whole():
    hump = HumpController(built_in_graph())
    hump.restore(json.loads(SAMPLE.read_text(encoding="utf-8")))
    view = hump.view()
    assert (view["train"], view["tempo"], view["current"]) == ("test train", "normal", 2)
    assert [(cut["cut"], cut["track"]) for cut in view["rolling"]] == [(1, 1), (2, 32)]
    assert [cut["marks"] for cut in view["cuts"]] == [[], ["dangerous"], []]
    assert [track["fence"] for track in view["tracks"][3:5]] == ["requested", "requested"]
    assert hump.state()["fences"] == [4]
    assert "restarted" in view["signal_closed_because"]
