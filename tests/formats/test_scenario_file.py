import tomllib
from pathlib import Path

import pytest

from files.errors import InputError
from sim.run.scenario import load_scenario
from sim.run.simulation import Simulation

SAMPLE = Path(__file__).with_name("samples") / "scenario-1.toml"


def test_version_1_opens_whole_and_can_be_staged():
    scenario, written = load_scenario(SAMPLE), tomllib.loads(SAMPLE.read_text())
    written["yard"] = str(SAMPLE.with_name("yard-1.json"))
    written["arrivals"] = {key: str(SAMPLE.with_name(name)) for key, name in written["arrivals"].items()}
    read = scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    assert read == written
    assert Simulation(scenario).step()[0].mode == "manual"


def test_a_newer_version_is_refused_by_name(tmp_path):
    (tmp_path / "new.toml").write_text(SAMPLE.read_text().replace("version = 1", "version = 2"))
    with pytest.raises(InputError, match=r"new\.toml.*version 2"):
        load_scenario(tmp_path / "new.toml")
