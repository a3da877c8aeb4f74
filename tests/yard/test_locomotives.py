from pathlib import Path

import pytest

from files.errors import InputError
from yard.locomotives import catalogue
from yard.locomotives.catalogue import load_locomotive_type
from yard.units import mps

TEM2_TEXT = Path(catalogue.__file__).with_name("tem2.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "speed_kmh", "continuous_kn", "starting_kn"),
    [("tem2", 11, 211, 372.8), ("ChME3", 11.4, 226, 362), ("TEM7A", 10.5, 343, 530)],
)
def test_the_built_in_types_give_their_published_efforts(name, speed_kmh, continuous_kn, starting_kn):
    found = load_locomotive_type(name)
    assert found.effort_kn(8, mps(speed_kmh)) == pytest.approx(continuous_kn, abs=1)
    assert found.effort_kn(8, 0) == starting_kn
    assert found.adhesion_kn(0) == pytest.approx(starting_kn, rel=0.04)
    assert found.effort_kn(0, 1) == found.brake_force_kn(found.step_pressure_mpa(0), 1) == 0


def test_the_brake_force_is_the_design_shoe_force_times_the_design_friction():
    assert load_locomotive_type("tem2").brake_force_kn(0.4, mps(10)) == pytest.approx(6 * 8.7 * 9.81 * 0.198)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_file_reads_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(TEM2_TEXT, encoding=encoding, newline="\r\n")
    assert load_locomotive_type(str(path)) == load_locomotive_type("tem2")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("version = 1", "version = 2", "version"),
        ("mass_t = 122.4", "mass_t = 122400", "mass_t"),
        ("mass_t = 122.4", "mass_t = nan", "mass_t"),
        ("[35, 80,", "[80, 35,", "starting_effort_kn"),
        ("[25, 70,", "[70,", "rail_power_kw"),
        ("[0.13,", "[0.02,", "dead_band"),
        ("axles =", "axels =", "axels"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_key(tmp_path, old, new, named):
    path = tmp_path / "mine.toml"
    path.write_text(TEM2_TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"mine.toml.*{named}"):
        load_locomotive_type(path)


@pytest.mark.parametrize("name", ["tem3", "", "x" * 5000])
def test_an_unknown_name_lists_the_known_ones(name):
    with pytest.raises(InputError, match="tem2, chme3, tem7a"):
        load_locomotive_type(name)
