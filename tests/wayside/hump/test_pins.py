import json
from dataclasses import replace

import pytest

from tests.wayside.hump.rig import LOADED, Rig, train_of
from wayside.hump.controller import HumpController
from wayside.hump.model import HumpRefusal
from yard.model import Aspect
from yard.units import mps


@pytest.mark.verifies("HMP-11")
def test_a_pin_that_stays_shut_stops_the_train_and_the_signal_opens_only_with_the_cut_back_on_the_rise():
    rig = Rig(train_of((5, [LOADED]), (20, [LOADED] * 8)), faults=["pin-stuck@0"])
    rig.hump.set_constant_speed(mps(5))
    rig.run_until(lambda: rig.hump.signal.latched, 90)
    rig.run_until(lambda: rig.speed_mps < 0.01, 30)
    assert rig.hump.humping.crest.front_m < rig.hump.layout.routes[5].switches[0].start_m
    assert (rig.hump.view()["cut_to_draw_back"], rig.output.uncoupler.next_cuts) == (1, ())
    saved, rig.hump = json.loads(json.dumps(rig.hump.state())), HumpController(rig.graph)
    rig.hump.restore(saved)
    rig.run_for(1)
    with pytest.raises(HumpRefusal, match="Cut 1 has not parted"):
        rig.hump.set_signal(None)
    rig.hump.set_signal(Aspect.BACK)
    rig.run_until(lambda: rig.hump.cut_to_draw_back is None, 90)
    rig.hump.set_signal(None)
    assert (rig.finish().tracks_reached, rig.violations) == ([5, 20], [])


@pytest.mark.verifies("HMP-11")
@pytest.mark.parametrize(("wagons", "short_by"), [(2, 1), (5, 2)])
def test_the_remainder_of_a_cut_uncoupled_short_is_shown_before_it_parts(wagons, short_by):
    train = train_of((5, [LOADED] * wagons), (20, [LOADED] * 4))
    rig = Rig(train, faults=[f"wrong-uncoupling@1:wagons={-short_by}"])
    rig.hump.set_constant_speed(mps(7))
    rig.run_until(lambda: rig.output.uncoupler.wrong_uncoupling, 90)
    shown = rig.output.uncoupler
    assert (shown.wagons_gone, shown.next_cuts) == (wagons - short_by, (short_by, 4))
    assert rig.world.ledger.wagons_humped == wagons - short_by


@pytest.mark.verifies("HMP-8", "HMP-11")
@pytest.mark.parametrize("front_m", [-10.0, 6.0])
def test_a_false_pulse_of_the_parting_detector_is_named_and_costs_no_pin(front_m):
    rig = Rig(train_of((5, [LOADED] * 2), (20, [LOADED]), (9, [LOADED])), head_before_crest_m=10.0)
    rig.hump.set_constant_speed(mps(5))
    rig.run_until(lambda: rig.output.wagons_gone and rig.hump.humping.crest.front_m > front_m, 60)
    rig.world.field.detectors.notice_parting(rig.world.now_s)
    assert (rig.finish().tracks_reached, rig.violations) == ([5, 20, 9], [])
    assert any("the parting detector" in event.text for event in rig.events)


@pytest.mark.verifies("HMP-11")
@pytest.mark.parametrize("way", ["dead", "wrong", "stuck"])
def test_a_display_that_does_not_show_what_it_is_sent_keeps_the_signal_closed_until_it_passes_a_test(way):
    rig = Rig(train_of((5, [LOADED]), (20, [LOADED])), faults=[f"{way}@0+20:of=display"], head_before_crest_m=60.0)
    rig.run_until(lambda: rig.hump.signal.latched, 14)
    rig.run_until(lambda: rig.world.now_s > 19)
    with pytest.raises(HumpRefusal, match="display does not show"):
        rig.hump.set_signal(None)
    rig.run_until(lambda: "display-proved" in rig.codes, 20)
    rig.step()
    rig.hump.set_signal(None)
    rig.run_until(lambda: rig.output.wagons_gone, 90)
    assert rig.world.ledger.wagons_humped == 1


def test_a_display_that_cannot_report_is_not_checked():
    rig = Rig(train_of((5, [LOADED])), faults=["dead@0:of=display"], head_before_crest_m=60.0)
    rig.alter = lambda seen: replace(seen, display=None)
    rig.run_for(5)
    assert rig.hump.signal.is_open


@pytest.mark.verifies("HMP-8", "HMP-11")
def test_a_cut_that_is_far_shorter_than_listed_is_known_for_that_before_its_remainder_is_counted():
    rig = Rig(train_of((5, [LOADED] * 5), (20, [LOADED])), faults=["wrong-uncoupling@0:wagons=-4"])
    rig.run_until(lambda: "wrong-uncoupling" in rig.codes, 90)
    assert rig.world.field.detectors.axle_counts[rig.hump.layout.measuring].axles == 4
    assert (rig.finish().tracks_reached, rig.violations) == ([5, 20], [])


@pytest.mark.verifies("HMP-11")
def test_a_long_cut_that_is_slow_to_leave_a_train_that_gathers_speed_is_not_taken_for_a_shut_pin():
    rig = Rig(train_of((5, [LOADED] * 16), (20, [LOADED] * 2)), head_before_crest_m=5.0, free_m=lambda _: 400.0)
    rig.hump.set_constant_speed(mps(10))
    rig.run_until(lambda: rig.output.wagons_gone, 120)
    assert rig.hump.signal.latched is None
