import json

import pytest

from sim.campaign import running
from sim.campaign.draw import Campaign, Draw
from sim.campaign.page import render_campaign
from sim.catalogue.rows import ROWS
from sim.run.scenario import Expectation, Scenario
from sim.runner import run_scenario
from sim.world.signals import Way


class Brief(Campaign):
    """Runs that are cut off long before they can finish."""

    def draw(self, run):
        cut_off = {"duration_s": 20, "expect": Expectation(completed=run == 2 or None)}
        return Draw(super().draw(run).scenario.model_copy(update=cut_off))


def test_the_draws_cover_the_stated_ranges_and_repeat():
    campaign = Campaign(1)
    draws = [campaign.draw(run) for run in range(1, 400)]
    scenarios, rows = [draw.scenario for draw in draws], [ROWS[row] for draw in draws for _, row in draw.mishaps]
    assert draws[7] == Campaign(1).draw(8) != Campaign(2).draw(8)
    assert {1, 75} <= {scenario.trains[0].wagons for scenario in scenarios}
    assert len({(s.locomotives[0].type, s.locomotives[0].mode) for s in scenarios}) == 9
    assert 0.4 < sum(bool(draw.mishaps) for draw in draws) / len(draws) < 0.6
    assert {row.way for row in rows} == {*Way, ""} and {"restart", "cancel-work"} <= {row.part for row in rows}
    assert any(s.trains[0].gross_t and s.receiving_fall_permille for s in scenarios)
    assert any(s.trains[0].marked_share for s in scenarios)


def test_a_drawn_row_strikes_at_its_time():
    draw = Draw(Scenario(duration_s=12), ((5, "dead-order"),))
    assert [alarm.code for alarm in run_scenario(draw.scenario, watch=draw.strike).alarms] == ["link-down"]


@pytest.mark.verifies("ONB-3", "ONB-4", "ONB-5", "ONB-10")
def test_a_small_campaign_passes(mals, unless_known):
    done = mals("sim", "campaign", "--runs", 3, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["runs"], result["completed"]) == (bool(result["violations"]), 3, 3)
    with unless_known:
        assert result["violations"] == []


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
