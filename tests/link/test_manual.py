"""What the manual shows is what the code does."""

import json
import re
import tomllib
from pathlib import Path

from link.events import Refusal
from link.faults.script import END_FAULTS, FRAME_FAULTS
from link.protocol.states import state_diagram
from link.settings import LinkSettings

TESTS = Path(__file__).parents[1]
PAGE = (TESTS.parent / "docs" / "link.md").read_text(encoding="utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)\n```", PAGE, re.S)[1]


def test_the_diagram_is_that_of_the_transition_table():
    assert block("mermaid") == state_diagram()


def test_the_vectors_are_the_frozen_ones():
    sample = json.loads((TESTS / "formats" / "samples" / "link-wire-1.json").read_text())
    assert dict(map(str.split, block("text").splitlines())) == sample["frames"] | {"serial": sample["serial_data_up"]}


def test_the_configuration_is_valid():
    assert len(LinkSettings(**tomllib.loads(block("toml"))["link"]).channels) == 3


def test_the_example_passes(link_rig):
    names = {}
    exec(block("python"), names)
    names["test_a_one_way_outage_is_noticed_and_heals"](link_rig)


def test_every_threat_names_a_test_that_exists():
    source = "".join(path.read_text(encoding="utf-8") for path in (TESTS / "link").glob("test_*.py"))
    assert [f"def {name}(" in source for name in re.findall(r"`(test_\w+)`", PAGE)] == [True] * 7


def test_every_refusal_and_fault_is_listed():
    assert [name for name in [*Refusal, *FRAME_FAULTS, *END_FAULTS] if f"`{name}`" not in PAGE] == []
