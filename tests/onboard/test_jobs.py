"""The table of a job's states, and the ways through it that a whole run does not take."""

import pytest

from link.telegrams.model import Job
from onboard.events import Code
from onboard.jobs import DONE, FIRST, TRANSITIONS, Cue, JobState
from tests.onboard.stand import CREST_M, HALF_M, Stand, hump_line, wagons, zone
from yard.units import kmh


def test_every_state_is_reached_and_only_finished_work_waits_for_the_next_job_alone():
    reached = {*FIRST.values(), *(state for exits in TRANSITIONS.values() for state in exits.values())}
    assert reached == set(TRANSITIONS) == set(JobState)
    assert {cue for exits in TRANSITIONS.values() for cue in exits} == set(Cue)
    assert {state for state, exits in TRANSITIONS.items() if not exits} <= {JobState.IDLE, *DONE}


def test_a_run_is_done_at_its_mark_until_the_mark_moves_on_or_another_job_comes():
    stand = Stand(zone=zone(500 + HALF_M + 3)).start().run(1)
    assert stand.status.job_done
    assert not stand.change(zone=zone(600)).run(0.2, 0.1).status.job_done
    assert stand.change(zone=zone(500 + HALF_M + 3)).run(1).status.job_done
    assert not stand.change(job_id=2, zone=zone(600)).tick().status.job_done


def test_a_last_cut_that_stays_on_is_waited_for_and_then_nudged_over():
    stand = Stand(graph=hump_line(), at_m=CREST_M - 30, job=Job.HUMP, consist=wagons(1)).start()
    stand.put(stand.scene.load.partings_m[0] + 1.6, 1)
    assert stand.status.target_mps == 0
    assert stand.put(stand.at_m, 0).run(3.5).status.target_mps == 0
    assert kmh(stand.run(1).status.target_mps) == pytest.approx(1.5)
    stand.shown = {}
    assert stand.change(consist=None).run(2).status.job_done and stand.codes.count(Code.JOB_DONE) == 1


def test_a_coupling_whose_zone_was_lost_in_the_test_is_made_anew():
    stand = Stand(job=Job.COUPLE, consist=wagons(3)).start()
    stand.shown, stand.speed_kmh = {"range_front_m": 0.0}, 0.4
    stand.run(1.5).speed_kmh = 0
    assert stand.run(1).status.test_coupling
    assert not stand.change(zone=None).run(1).status.test_coupling
    assert stand.change(zone=zone(1900)).run(8).status.test_coupling
