import json

import pytest

from sim.campaign import running
from sim.campaign.draw import Campaign
from sim.campaign.page import render_campaign
from sim.run.scenario import Expectation
from tests.sim.runs import Run


class Brief(Campaign):
    """Runs that are cut off long before they can finish."""

    def scenario(self, run):
        return (
            super()
            .scenario(run)
            .model_copy(update={"duration_s": 20, "expect": Expectation(completed=run == 2 or None)})
        )


def test_the_draws_cover_the_stated_ranges_and_repeat():
    scenarios = [Campaign(1).scenario(run) for run in range(1, 400)]
    assert scenarios[7] == Campaign(1).scenario(8) != Campaign(2).scenario(8)
    assert {1, 75} <= {scenario.trains[0].wagons for scenario in scenarios}
    assert len({(s.locomotives[0].type, s.locomotives[0].mode) for s in scenarios}) == 9
    assert 0.4 < sum(bool(scenario.faults) for scenario in scenarios) / len(scenarios) < 0.6


@pytest.mark.verifies("ONB-3", "ONB-4", "ONB-5", "ONB-10")
def test_a_small_campaign_passes(mals):
    done = mals("sim", "campaign", "--runs", 3, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["runs"], result["completed"], result["violations"]) == (0, 3, 3, [])


def test_a_failure_comes_with_the_command_that_repeats_it():
    summary = running.run_campaign(Brief(5), runs=2, jobs=1)
    assert [failure.command for failure in summary.failures] == ["mals sim campaign --seed 5 --only 2"]
    assert "--only 2" in render_campaign(summary)


def test_a_cluster_gives_the_same_result_as_one_core():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **options) as cluster:
        remote = running.run_campaign(Brief(5), runs=2, jobs=1, cluster=cluster.scheduler_address)
    assert remote.as_json() == running.run_campaign(Brief(5), runs=2, jobs=1).as_json()


def test_a_zone_that_grows_back_during_the_shortest_stop_is_no_overrun():
    faults = ("field-loss@356+12.9", "radio-loss@117.4+21.3")
    run = Run(Campaign(2).scenario(121).model_copy(update={"faults": faults}))
    rows = run.advance(380)
    beyond_m = [-row.to_limit_m for row in rows[3560:] if row.true_speed_kmh > 1]
    assert max(beyond_m) - 10 > beyond_m[-1] > 0
    assert run.found() == set() and run.simulation.judges[1].stops_short_m == []


def test_a_cut_that_rolls_back_after_a_hard_stop_is_met_gently():
    run = Run(Campaign(1).scenario(255))
    run.advance(680)
    assert any("parted short of the crest" in line.text for line in run.simulation.log)
    assert run.found() == set()
