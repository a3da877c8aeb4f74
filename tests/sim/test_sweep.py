import json

import pytest

from files.errors import InputError
from sim.catalogue.rows import ROWS
from sim.findings import Check, Violation
from sim.sweep.page import render_sweep
from sim.sweep.plan import Sweep
from sim.sweep.running import run_sweep
from sim.sweep.summary import Summary
from sim.sweep.trial import Result
from sim.sweep.works import STAGES
from tools.known_failures import differences, failures_in
from yard.generate.station import Layout, generate_yard
from yard.store import save_yard


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "small yard.json"
    save_yard(generate_yard(Layout(receiving_tracks=2, receiving_wagons=12, bowl_tracks=2, sidings=2)), path)
    return Sweep(1, path)


def test_a_sweep_holds_every_row_at_every_stage_of_its_part_and_a_sample_takes_each_row_first():
    trials = Sweep().trials()
    singles = {trial.id for trial in trials if len(trial.rows) == 1}
    stages = [(work, stage) for work, own in STAGES.items() for stage in own]
    assert singles == {
        f"{w}/{stage.name}/{row.id}" for w, stage in stages for row in ROWS.values() if row.scope in stage.scopes
    }
    rows = {trial.row for trial in trials}
    assert len(rows) > len(ROWS) + 100 and {trial.row for trial in trials[: len(rows)]} == rows
    assert Sweep().trials(50) == trials[:50] != Sweep(2).trials(50)


@pytest.mark.verifies("ONB-8", "ONB-9", "WAY-13")
def test_a_branch_comes_to_the_same_as_the_command_that_repeats_it_and_as_a_cluster(small, mals):
    names = ["manual/driving/dead-order", "manual/driving/dead-uncouple", "manual/driving/withdraw-train"]
    trials = [small.find(name) for name in names]
    summary = run_sweep(small, trials, jobs=1)
    lost, hidden, pointless = summary.results
    assert (lost.alarm.code, lost.reaction) == ("link-down", "stopped for link-break") and lost.alarm_after_s < 3
    assert lost.lost_s > 40 and not (lost.unsafe or lost.stuck or lost.unnoticed)
    assert (bool(hidden.done), hidden.struck, pointless.done) == (True, False, ())
    line = next(line for line in summary.lines() if line.row == "dead-order")
    assert line.command == f"mals sim sweep --seed 1 --yard '{small.yard}' --only {names[0]}"
    repeated = mals("sim", "sweep", "--yard", small.yard, "--only", names[0], "--json")
    assert (repeated.returncode, json.loads(repeated.stdout)["rows"]) == (0, [line._asdict()])
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **options) as cluster:
        assert run_sweep(small, trials, 1, cluster.scheduler_address).lines() == summary.lines()


def test_a_program_that_fails_in_a_trial_is_stuck_and_the_sweep_goes_on(small, monkeypatch):
    monkeypatch.setattr("sim.run.post.Post.restart", lambda *_: 1 / 0)
    (entry,) = run_sweep(small, [small.find("manual/stopping/wayside-restart")], jobs=1).as_json()["stuck"]
    assert "ZeroDivisionError" in entry["found"][0]["text"]


def test_each_row_stands_by_its_worst_trial_and_the_list_of_known_failures_is_held_both_ways():
    sweep = Sweep()
    summary, blow = Summary(sweep, []), Violation(9.0, Check.BLOW, "<b>a blow</b>")
    summary.results = [
        Result(sweep.find("hump/crest/dead-radars"), ("x",), True, unnoticed=True),
        Result(sweep.find("hump/first-cut/dead-radars"), ("x",), True, unsafe=(blow,)),
        Result(sweep.find("hump/crest/stop"), ("x",), True),
    ]
    assert [(line.row, line.grade, line.trials) for line in summary.lines()] == [
        ("dead-radars", "unsafe", 2),
        ("stop", "safe", 1),
    ]
    page = render_sweep(summary)
    assert "--only hump/first-cut/dead-radars" in page and "<b>" not in page and not summary.passed
    found = failures_in(summary.as_json())
    assert differences({"hump/first-cut/dead-radars": ["blow"], "hump/crest/stop": ["latch"]}, found) == [
        "hump/crest/dead-radars: unnoticed is not listed",
        "hump/crest/stop: latch no longer happens; take it off the list",
    ]


@pytest.mark.parametrize(("name", "cause"), [("nothing", "WORK/STAGE/ROW"), ("hump/crest/meteor", "no row")])
def test_an_unknown_trial_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        Sweep().find(name)
