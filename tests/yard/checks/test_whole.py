import json
import random

import pytest

from files.errors import InputError
from tests.yard.layouts import small_yard
from wayside.server import WaysideServer
from yard.graph import Graph
from yard.store import load_yard, save_yard, yard_digest


def named(document, kind, name):
    return next(item for item in document[kind] if item["id"] == name)


def without(document, kind, name):
    document[kind].remove(named(document, kind, name))


def turn_round(item):
    for span in item["spans"]:
        span["from_m"], span["to_m"] = span["to_m"], span["from_m"]


def join(document, a, b):
    document["connections"].append({"a": {"element": a[0], "side": a[1]}, "b": {"element": b[0], "side": b[1]}})


@pytest.fixture
def loaded(tmp_path):
    def run(change):
        document = small_yard().model_dump(mode="json")
        change(document)
        (tmp_path / "yard.json").write_text(json.dumps(document))
        return load_yard(tmp_path / "yard.json")

    return run


FAULTS = {
    "version 2 is newer": lambda d: d.update(version=2),
    "speed_limit": lambda d: d.update(speed_limit=5),
    'id "R1" is used 2 times': lambda d: d["elements"].append(named(d, "elements", "R1")),
    "a control character": lambda d: d.update(name="a\x1b[2J"),
    'no element "R1"': lambda d: without(d, "elements", "R1"),
    "same point comes twice": lambda d: d["elements"][0].update(points=[[0, 0], [0, 0]]),
    "km from the origin": lambda d: d["elements"][0].update(points=[[0, 0], [1e308, -1e308]]),
    "order of growing": lambda d: named(d, "elements", "crest")["grades"].reverse(),
    "a grade starts beyond": lambda d: d["elements"][0]["grades"].append({"from_m": 9e3, "rise_permille": 1}),
    "a curve must": lambda d: d["elements"][0]["curves"].append({"from_m": 9, "to_m": 1, "radius_m": 200}),
    "9000 m lies beyond": lambda d: d["signals"][0]["place"].update(offset_m=9000),
    "has no length": lambda d: d["limits"][0]["span"].update(from_m=1, to_m=1),
    "already joined": lambda d: d["connections"].append(d["connections"][0]),
    "joined to itself": lambda d: join(d, ("H1", 0), ("H1", 1)),
    'm from side 0 of element "H2"': lambda d: join(d, ("H1", 0), ("H2", 0)),
    "have to reverse": lambda d: join(d, ("D1", 1), ("D2", 1)),
    "no switch has its toe": lambda d: d["switches"].pop(),
    "its legs are not": lambda d: d["connections"].pop(),
    "same toe": lambda d: d["switches"].append({**d["switches"][0], "id": "twin"}),
    "no section covers": lambda d: without(d, "sections", "R1"),
    "overlaps section": lambda d: d["sections"].append({**d["sections"][0], "id": "twin"}),
    "border of a section": lambda d: named(d, "signals", "R1-E")["place"].update(offset_m=200),
    "stand at one place": lambda d: d["signals"].append({**d["signals"][-1], "id": "twin"}),
    "the yard has no hump": lambda d: d.update(hump=None),
    "does not start where": lambda d: named(d, "tracks", "R1")["spans"].extend(named(d, "tracks", "R2")["spans"]),
    'it overlaps "twin"': lambda d: d["retarders"].append({**d["retarders"][0], "id": "twin"}),
    "needs a number": lambda d: named(d, "tracks", "B1").update(number=None),
    "has the number 2": lambda d: named(d, "tracks", "B1").update(number=2),
    "not an aspect for humping": lambda d: d["hump"]["scale"][0].update(aspect="red"),
    "lowest_kmh <=": lambda d: d["hump"]["scale"][0].update(speed_kmh=4.5),
    "yellow comes twice": lambda d: d["hump"]["scale"][1].update(aspect="yellow"),
    "a higher speed": lambda d: d["hump"]["scale"][2].update(speed_kmh=3, lowest_kmh=3),
    'no signal "HUMP"': lambda d: without(d, "signals", "HUMP"),
    "of the kind hump": lambda d: named(d, "signals", "R1-E").update(kind="hump"),
    "no section": lambda d: d["hump"].update(measuring_section="none"),
    "measuring section does not lie": lambda d: d["hump"].update(measuring_section="NECK"),
    "needs a receiving track": lambda d: d.update(tracks=[]),
    "no way leads": lambda d: turn_round(named(d, "tracks", "R1")),
    "cannot be reached": lambda d: turn_round(named(d, "tracks", "B1")),
    "without grades": lambda d: named(d, "elements", "B1").update(grades=[]),
    "do not run along": lambda d: turn_round(d["retarders"][0]),
    "order of their positions": lambda d: d["retarders"][0].update(position=3),
    "no retarder of position 3": lambda d: d["retarders"].pop(),
}


@pytest.mark.verifies("WAY-9")
@pytest.mark.parametrize("cause", FAULTS)
def test_a_broken_yard_is_refused_with_its_cause(loaded, cause):
    with pytest.raises(InputError, match=rf"yard\.json.*{cause}"):
        loaded(FAULTS[cause])


def test_any_one_changed_value_is_refused_cleanly_or_leaves_a_yard_that_the_server_loads(loaded):
    rng = random.Random(1)

    def change(holder):
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.9:
            change(holder[key])
        else:
            holder[key] = rng.choice([0, 1, -1, 0.01, 50, 1e300, None, [], "R1", "crest", "bowl"])

    refused = 0
    for _ in range(120):
        try:
            yard = loaded(change)
        except InputError:
            refused += 1
        else:
            assert (WaysideServer(Graph(yard), 1, {}).hump is None) == (yard.hump is None)
    assert 60 < refused < 120


def test_a_saved_yard_loads_the_same_and_its_digest_follows_the_content_alone(loaded, tmp_path):
    save_yard(small_yard(), tmp_path / "saved.json")
    assert load_yard(tmp_path / "saved.json") == small_yard()
    digest = yard_digest(small_yard())
    assert yard_digest(load_yard(tmp_path / "saved.json")) == digest
    assert yard_digest(loaded(lambda d: d.pop("credit"))) == digest
    assert yard_digest(loaded(lambda d: d.update(speed_limit_kmh=40))) == digest
    assert yard_digest(loaded(lambda d: d["limits"][0].update(speed_kmh=24))) != digest


@pytest.mark.parametrize(
    "emptied", [("limits",), ("hump", "signals"), ("hump", "signals", "sections", "tracks", "retarders")]
)
def test_the_server_loads_a_yard_that_lacks_whole_parts(loaded, emptied):
    yard = loaded(lambda document: [document.pop(key) for key in emptied])
    assert (WaysideServer(Graph(yard), 1, {}).hump is None) == ("hump" in emptied)
