import csv
import json
import re

import pytest

from mals import Scenario, run_scenario

CONTRACT_COLUMNS = (
    "t_s loco phase target_kmh permitted_kmh true_speed_kmh along_error_m along_bound_m right_track notch brake "
    "link_up wagons to_limit_m"
)


@pytest.mark.verifies("WAY-6", "WAY-9")
def test_a_run_writes_its_json_trace_report_and_journal(mals, tmp_path):
    (tmp_path / "train.csv").write_text("cut;track;gross_t;length_m;axles\n1;3;80,5;13,92;4\n2;20;24;13,92;4\n")
    (tmp_path / "run.toml").write_text('name = "<b>$bold$</b>"\n[[trains]]\nfile = "train.csv"\n')
    outputs = ("--trace", "t.csv", "--report", "r.html", "--journal", "j.db")
    done = mals("sim", "run", "run.toml", "--loco", "ChME3", "--json", *outputs, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads(done.stdout)
    assert (result["completed"], result["violations"], result["wagons_humped"]) == (True, [], 2)
    assert [(cut["track_planned"], cut["track_reached"]) for cut in result["cuts"]] == [(3, 3), (20, 20)]
    rows = list(csv.DictReader((tmp_path / "t.csv").open()))
    assert set(CONTRACT_COLUMNS.split()) <= set(rows[0]) and len(rows) == round(result["sim_time_s"] * 10)
    assert {row["phase"] for row in rows} >= {"idle", "couple", "push", "hump", "return"}
    page = (tmp_path / "r.html").read_text()
    assert "&lt;b&gt;$bold$" in page and "<b>" not in page
    assert {source[:10] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:image"}
    assert mals("journal", "verify", tmp_path / "j.db").returncode == 0
    assert mals("journal", "replay", tmp_path / "j.db").returncode == 0


def test_a_run_shows_what_its_reader_filled_in(tmp_path):
    (tmp_path / "train.csv").write_text("cut,track,gross_t,type\n1,3,80,gondola\n")
    scenario = Scenario(trains=[{"file": str(tmp_path / "train.csv")}], duration_s=1)
    assert any("length" in notice for notice in run_scenario(scenario).as_json()["notices"])


def test_a_violation_gives_exit_status_1(mals, tmp_path):
    (tmp_path / "run.toml").write_text("duration_s = 5\n[expect]\ncompleted = true\n")
    done = mals("sim", "run", tmp_path / "run.toml")
    assert done.returncode == 1 and "FAIL" in done.stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--hump-speed", "nan"), "--hump-speed"),
        (("--fault", "radio-loss@x"), "radio-loss@x"),
        (("--loco", "steam"), "steam"),
        (("--yard", "train.csv"), "train.csv"),
        (("--train", "train.csv"), "row 2"),
        (("--train", "train.csv", "--trace", "train.csv"), "train.csv"),
        (("--report", "no/such/folder.html"), "folder.html"),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(mals, tmp_path, options, cause):
    text = "cut,track,gross_t,length_m,axles\n1,99,80,13.92,4\n"
    (tmp_path / "train.csv").write_text(text)
    done = mals("sim", "run", *options, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["train.csv"] and (tmp_path / "train.csv").read_text() == text
