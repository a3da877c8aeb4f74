import json

import pytest

from tests.wayside.hump.rig import LOADED, TEM2, Rig, train_of
from wayside.hump.controller import HumpController
from wayside.hump.model import HumpRefusal
from yard.model import Aspect
from yard.units import kmh, mps

TRAIN = train_of((22, [LOADED]), (5, [LOADED] * 2), (9, [LOADED] * 4), (23, [LOADED] * 3), (3, [LOADED]))


def rig_with(*faults, train=TRAIN):
    return Rig(train, faults=faults, free_m=lambda _: 150.0)


def blows_kmh(rig):
    return [kmh(fate.coupling_mps or 0.0) for fate in rig.fates]


@pytest.mark.verifies("HMP-15")
def test_the_first_cut_shows_that_no_retarder_brakes_and_reopening_the_signal_lets_no_more_go():
    rig = rig_with("retarder-weak@0:share=0")
    rig.run_until(lambda: "braking-short" in rig.codes, 80)
    assert rig.fates[0].passages[-1].exit_mps is None
    rig.run_for(1)
    assert rig.output.aspect is Aspect.STOP
    rig.run_until(lambda: rig.speed_mps < 0.01, 60)
    rig.run_for(10)
    gone = rig.world.ledger.wagons_humped
    for _ in range(12):
        rig.run_for(10)
        rig.hump.set_signal(None)
    rig.run_for(1)
    assert rig.world.ledger.wagons_humped == gone < len(TRAIN.wagons)
    assert rig.waits_for == "held"


@pytest.mark.verifies("HMP-15")
def test_a_weak_retarder_is_made_up_for_and_bars_its_tracks_until_a_person_returns_it():
    rig = rig_with("retarder-weak@0+100:share=0,retarder=RT1-2")
    rig.run_until(lambda: "retarder-weak" in rig.codes, 80)
    assert rig.hump.out_of_service == ["RT1-2"]
    rig.hump.set_signal(None)
    rig.run_for(100)
    assert rig.hump.view()["held"]["cut"] == 4
    with pytest.raises(HumpRefusal, match="RT1-2 does not brake as asked"):
        rig.hump.reroute(5, 30)
    with pytest.raises(HumpRefusal, match="not out of service"):
        rig.hump.return_retarder("RT1-1")
    rig.hump.return_retarder("RT1-2")
    assert (rig.finish().tracks_reached, rig.violations) == ([22, 5, 9, 23, 3], [])


@pytest.mark.verifies("HMP-15")
def test_the_evidence_outlives_a_restart():
    rig = rig_with("retarder-weak@0:share=0,retarder=RT1-2", train=train_of((22, [LOADED])))
    rig.run_until(lambda: "braking-short" in rig.codes, 80)
    restarted = HumpController(rig.graph)
    restarted.restore(json.loads(json.dumps(rig.hump.state())))
    rig.hump = restarted
    rig.run_for(1)
    restarted.load(train_of((5, [LOADED])), TEM2)
    with pytest.raises(HumpRefusal, match="RT1-2 does not brake as asked"):
        restarted.reroute(1, 22)


@pytest.mark.verifies("HMP-15")
def test_a_slippery_wagon_is_told_from_weak_retarders():
    rig = rig_with("slippery-wheels@1:share=0.4,cut=1")
    rig.run_until(lambda: "cut-slippery" in rig.codes, 250)
    assert ("retarder-weak" in rig.codes, rig.hump.out_of_service) == (False, [])
    assert rig.waits_for == "closed-by-fault"


@pytest.mark.verifies("HMP-15")
def test_the_cut_behind_a_slippery_one_is_braked_higher_up():
    rig = rig_with("slippery-wheels@1:share=0.45", train=train_of((22, [LOADED]), (5, [LOADED] * 2))).finish()
    assert blows_kmh(rig)[1] <= 5 < blows_kmh(rig)[0]


@pytest.mark.verifies("HMP-15")
def test_a_cut_held_fast_is_seen_within_seconds_and_its_follower_waits_at_the_position_above():
    train = train_of((5, [LOADED]), (6, [LOADED] * 2), (20, [LOADED] * 6))
    rig = rig_with("cut-stuck@0+110:retarder=RT2-1", train=train)
    rig.hump.set_constant_speed(mps(5))
    rig.run_until(lambda: len(rig.fates[0].passages) == 2)
    rig.run_until(lambda: "cut-stalled" in rig.codes, 3.5)
    rig.run_until(lambda: rig.world.now_s > 109)
    assert (list(rig.world.ledger.impacts), rig.fates[1].passages[-1].exit_mps) == ([], None)
    rig.run_until(lambda: rig.fates[1].passages[0].exit_mps, 60)
