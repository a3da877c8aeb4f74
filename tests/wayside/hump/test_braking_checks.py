"""The devices that braking relies on, each held against the others."""

import json
from dataclasses import replace

import pytest

from tests.wayside.hump.rig import DANGEROUS, EMPTY, LOADED, Rig, train_of
from wayside.hump.braking.fills import FillCheck
from wayside.hump.controller import HumpController
from yard.units import kmh

ONE_CUT = train_of((5, [LOADED]))


def rig_with(*faults, train=ONE_CUT, free_m=60.0, **others):
    return Rig(train, faults=faults, free_m=lambda _: free_m, head_before_crest_m=5.0, **others)


def alarms(rig):
    return [event.code for event in rig.events if event.alarm]


def hardest_kmh(rig):
    return max(kmh(fate.coupling_mps or 0.0) for fate in rig.fates)


@pytest.mark.verifies("HMP-15")
@pytest.mark.parametrize("way", ["late", "drifting", "weak", "stuck"])
@pytest.mark.parametrize("retarder", ["RT2-1", "RT3-5"])
def test_a_lying_radar_is_outvoted_and_its_retarder_is_not_blamed(way, retarder):
    rig = rig_with(f"{way}@1:of=radar,retarder={retarder}").finish()
    assert (alarms(rig), rig.violations) == (["device-outvoted"], [])
    assert retarder in rig.hump.record()["cuts"][0]["deviations"][0]


@pytest.mark.verifies("HMP-15")
def test_an_outvoted_radar_is_believed_again_after_a_passage_that_bears_it_out():
    rig = rig_with("late@1+45:of=radar,retarder=RT1-1", train=train_of((5, [LOADED]), (20, [LOADED] * 6), (9, [EMPTY])))
    rig.run_until(lambda: rig.hump.descent.radars.failed, 45)
    rig.run_until(lambda: rig.world.now_s > 47)
    assert rig.hump.descent.radars.failed
    rig.run_until(lambda: not rig.hump.descent.radars.failed, 90)


@pytest.mark.verifies("HMP-15")
def test_a_radar_that_smooths_its_readings_is_not_taken_for_frozen():
    rig = rig_with()
    rig.alter = lambda seen: replace(seen, radars_mps=tuple(round(each * 5) / 5 for each in seen.radars_mps))
    assert alarms(rig.finish()) == []


@pytest.mark.verifies("HMP-15")
@pytest.mark.parametrize("way", ["wrong", "drifting", "weak", "stuck", "late"])
def test_a_fill_sensor_that_the_wagons_on_its_track_contradict_is_not_aimed_by(way):
    rig = rig_with(f"{way}@5:of=fill,track=5")
    rig.run_until(lambda: "fill-sensor-failed" in rig.codes, 120)
    assert not rig.hump.descent.bowl.sensor_works(5)
    assert (rig.finish().tracks_reached, rig.violations) == ([5], [])


@pytest.mark.parametrize(("readings_m", "is_outvoted"), [((503, 493, 500), False), ((503, 493, 493), True)])
def test_one_stray_reading_does_not_outvote_a_fill_sensor(readings_m, is_outvoted):
    check = FillCheck(rig_with().hump.route_to(5))
    for now_s, reading_m in enumerate([500] * 100 + list(readings_m)):
        check.believed_m(now_s, reading_m, is_watched=True)
    assert check.is_outvoted is is_outvoted


@pytest.mark.verifies("HMP-15")
def test_a_track_that_is_being_drawn_out_may_empty_and_its_sensor_is_still_believed():
    rig = rig_with()
    rig.run_for(3)
    rig.hump.set_locomotive_tracks(frozenset(), frozenset({9}))
    rig.run_for(1)
    assert rig.world.bowl.clear(9)
    rig.hump.set_locomotive_tracks(frozenset())
    rig.run_for(10)
    assert alarms(rig) == []
    assert rig.world.bowl.clear(10)
    rig.run_for(2)
    assert alarms(rig) == ["fill-sensor-failed"]


@pytest.mark.verifies("HMP-13")
@pytest.mark.parametrize(
    ("way", "alarm"), [("dead", "weigher-disagrees"), ("wrong", "weigher-disagrees"), ("weak", "mass-differs")]
)
def test_a_weigher_is_checked_against_the_counter_and_the_list(way, alarm):
    rig = rig_with(f"{way}@1:of=weigher").finish()
    assert (alarms(rig), rig.violations) == ([alarm], [])


@pytest.mark.verifies("HMP-13")
def test_a_head_wind_that_only_the_meter_shows_lets_no_empty_wagon_run_too_fast():
    rig = rig_with("drifting@20:of=wind", train=train_of((5, [EMPTY]))).finish()
    assert (rig.violations, hardest_kmh(rig) <= 5) == ([], True)


@pytest.mark.verifies("HMP-15", "HMP-19")
@pytest.mark.parametrize("way", ["dead", "late"])
def test_a_retarder_that_does_not_follow_its_control_is_found_at_once_and_made_up_for(way):
    rig = rig_with(f"{way}@1:of=retarder-control,retarder=RT1-1")
    rig.run_until(lambda: any(rig.output.retarder_steps), 60)
    rig.run_until(lambda: "retarder-disobeys" in rig.codes, 1.6)
    rig.finish()
    assert (rig.hump.out_of_service, rig.violations) == (["RT1-1"], [])
    assert not {"braking-short", "cut-slippery"} & set(rig.codes)


@pytest.mark.verifies("HMP-19")
def test_a_retarder_that_reports_nothing_is_named_once_and_equipment_with_no_reports_not_at_all():
    rig, old = rig_with("dead@1:of=retarder-state,retarder=RT1-1,every=6"), rig_with()
    old.alter = lambda seen: replace(seen, retarder_steps=None)
    for each in (rig, old):
        each.run_for(30)
    assert (alarms(rig), alarms(old)) == (["retarder-report-failed"], [])
    assert "reported" not in old.hump.view()["retarders"][0]


@pytest.mark.verifies("HMP-15")
def test_the_first_retarder_shows_half_its_force_to_be_missing_under_the_first_cut():
    rig = rig_with("retarder-weak@0:retarder=RT1-1,share=0.5")
    rig.run_until(lambda: "braking-short" in rig.codes, 60)
    assert len(rig.fates[0].passages) == 1


@pytest.mark.verifies("HMP-15")
def test_with_no_radars_the_counters_show_a_dead_retarder():
    rig = rig_with("radar-fail@0", "retarder-weak@0:retarder=RT2-1,share=0")
    rig.run_until(lambda: "braking-short" in rig.codes, 60)
    assert rig.hump.out_of_service == ["RT2-1"]


@pytest.mark.verifies("HMP-15")
def test_no_cut_is_let_go_while_a_short_passage_may_be_every_retarders_trouble():
    rig = rig_with("slippery-wheels@1:share=0.45", train=train_of((5, [LOADED]), (20, [LOADED] * 8), (30, [LOADED])))
    rig.run_until(lambda: "braking-short" in rig.codes, 60)
    rig.run_for(1)
    rig.hump.set_signal(None)
    rig.run_for(2)
    assert "no other has been seen to since" in rig.hump.view()["held"]["reason"]


@pytest.mark.verifies("HMP-20")
def test_the_other_positions_make_up_for_a_step_set_by_hand_which_outlives_a_restart():
    rig = rig_with()
    rig.hump.set_retarder("RT2-1", 3)
    assert (rig.finish().violations, alarms(rig)) == ([], [])
    assert [passage["by_hand"] for passage in rig.hump.record()["cuts"][0]["retarders"]] == [False, True, False]
    assert rig.hump.view()["automatic_share"] == pytest.approx(2 / 3, abs=0.001)
    restarted = HumpController(rig.graph)
    restarted.restore(json.loads(json.dumps(rig.hump.state())))
    assert [each["id"] for each in restarted.view()["retarders"] if each["by_hand"]] == ["RT2-1"]


@pytest.mark.verifies("HMP-20", "HMP-16")
@pytest.mark.parametrize(
    ("wagon", "retarder", "step", "why"),
    [
        (EMPTY, "RT2-1", 8, "too hard"),
        (EMPTY, "RT2-1", 4, "would stall"),
        (LOADED, "RT3-5", 0, "too fast"),
        (DANGEROUS, "RT2-1", 3, "dangerous goods"),
    ],
)
def test_a_cut_waits_for_a_step_set_by_hand_that_would_harm_it(wagon, retarder, step, why):
    rig = Rig(train_of((5, [wagon])), head_before_crest_m=200.0)
    rig.hump.set_retarder(retarder, step)
    rig.run_for(3)
    assert why in rig.hump.view()["held"]["reason"]
