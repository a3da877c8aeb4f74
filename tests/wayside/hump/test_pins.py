import json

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
