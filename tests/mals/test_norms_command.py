import json

import pytest
import typer
from typer.testing import CliRunner

from files.errors import InputError
from mals.commands import norms

PROFILE = "length_m,fall_permille,standing\n100,2.5,1\n100,4,0\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p$x^$.csv").write_text(PROFILE)
    app = typer.Typer()
    norms.register(app)
    return lambda line: CliRunner().invoke(app, ["norms", *line.split()], catch_exceptions=False)


@pytest.mark.verifies("NRM-1", "NRM-2", "NRM-3", "NRM-4", "NRM-6")
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("skid --wagons 10 --speed-kmh 5 --rise-permille 0", {"skid_m": pytest.approx(20.75, abs=0.005)}),
        ("skid --wagons 30 --rise-permille -3", {"skid_m": None, "stops": False}),
        ("skid --wagons 9 --track 3", {"within_allowed": False, "most_wagons": 8}),
        (
            "barrier --cut-mass-t 2200 --speed-kmh 5 --rise-permille 0 --shift-m 20 --axle-load-t 6",
            {"shoes": 11, "wagons": 6},
        ),
        ("barrier --cut-mass-t 2200 --track 3", {"shoes": 12}),
        ("barrier --cut-mass-t 2200 --rise-permille -100", {"shoes": None, "stops": False}),
        ("longest-cut --shoes 11 --track 3", {"wagons": 20}),
        ("runaway p$x^$.csv", {"speeds_mps": pytest.approx([2.26, 3.91], abs=0.005), "protection_needed": True}),
        ("runaway --track 3 --backward", {"clause": "5.1.6", "derailer": "derailing shoe"}),
        ("securing --axles 80 --track R1", {"shoes": 2, "coefficients_confirmed": False}),
    ],
)
def test_results(run, line, expected):
    result = json.loads(run(f"{line} --json").stdout)
    assert {key: result[key] for key in expected} == expected
    text = run(line)
    assert text.exit_code == 0
    assert result["formula"][0] in text.stdout


def test_the_worksheet_tells_given_from_assumed(run):
    inputs = json.loads(run("skid --wagons 4 --track 3 --json").stdout)["inputs"]
    sources = {entry["name"]: entry["source"] for entry in inputs}
    assert [sources[name] for name in ("wagons", "rise_permille", "friction")] == ["given", "yard", "default"]
    assert "never stops" in run("skid --wagons 30 --rise-permille -3").stdout
    assert "unconfirmed" in run("securing --axles 80 --fall-permille 2").stdout


@pytest.mark.parametrize(
    "line",
    [
        "runaway p$x^$.csv --dead-end-m 0 --to-crossing-m 19",
        "profile --track 1 --head-wind-mps 20",
        "securing --axles 2 --fall-permille 0 --wind-mps 30",
    ],
)
def test_a_failed_check_is_exit_status_1(run, line):
    done = run(f"{line} --json")
    assert done.exit_code == 1
    assert json.loads(done.stdout)["answer"]


@pytest.mark.parametrize("line", ["runaway p$x^$.csv", "barrier --cut-mass-t 2200", "profile --track 1"])
def test_plots(run, line, tmp_path):
    run(f"{line} --plot out.png")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("skid --wagons 0", "^--wagons"),
        ("barrier --cut-mass-t nan", "^--cut-mass-t"),
        ("barrier --cut-mass-t 100 --plot out.doc", "out.doc"),
        ("longest-cut --train-wagons 50", "^--train-wagons"),
        ("longest-cut --track R1", "bowl"),
        ("runaway", "either"),
        ("runaway p$x^$.csv --rail R1", "^--rail"),
        ("profile --falls-permille 50,25", "^--falls-permille"),
        ("securing --axles 80 --track 99", 'no track "99"'),
    ],
)
def test_bad_input_is_named(run, line, message):
    with pytest.raises(InputError, match=message):
        run(line)
