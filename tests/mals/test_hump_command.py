import json

import pytest
import typer
from typer.testing import CliRunner

from files.errors import InputError
from mals.commands.hump import register

LIST = "cut,track,gross_t,length_m,axles\n1,3,80,14,4\n1,3,80,14,4\n2,4,23,13.92,4\n3,5,85,13.92,4\n4,20,85,14,4\n"


def plan(*arguments):
    app = typer.Typer()
    register(app)
    return CliRunner().invoke(app, ["hump", "plan", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "list.csv").write_text(LIST)
    return tmp_path / "list.csv"


@pytest.mark.verifies("HMP-4")
def test_json_is_one_object_with_a_speed_for_each_cut(mals, listed):
    done = mals("hump", "plan", listed, "--loco", "chme3", "--json")
    result = json.loads(done.stdout)
    assert done.returncode == 0
    assert [(cut["cut"], cut["track"], cut["wagons"]) for cut in result["cuts"]] == [
        (1, 3, 2),
        (2, 4, 1),
        (3, 5, 1),
        (4, 20, 1),
    ]
    assert all(3 <= cut["speed_kmh"] <= 10 for cut in result["cuts"])
    assert 0 < result["time_s"] <= result["constant_time_s"]


def test_the_table_names_what_limits_each_cut_and_the_plot_is_drawn(listed, tmp_path):
    text = plan(listed, "--plot", tmp_path / "plan.png")
    assert "interval between cuts 2 and 3" in text
    assert "Best constant speed" in text
    assert text.splitlines()[1].startswith("   1      3       2     160 ")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_russian_spreadsheet_gives_the_same_plan(shared_data):
    plain, russian = (
        plan(shared_data / "trains" / name, "--json") for name in ("mixed-60.csv", "mixed-60-excel-ru.csv")
    )
    assert json.loads(russian) | {"notices": []} == json.loads(plain) | {"notices": []}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--tempo", "fast"], "--tempo"),
        (["--wind", "nan"], "--wind"),
        (["--celsius", "-273"], "--celsius"),
        (["--loco", "mallard"], "mallard"),
        (["--plot", "plan.bmp"], "must end in"),
    ],
)
def test_a_bad_option_is_named(listed, options, cause):
    with pytest.raises(InputError, match=cause):
        plan(listed, *options)
