"""The hump master's commands for retarders, and for a cut that is to be set down."""

import json

import pytest

from tests.wayside.hump.rig import LOADED, NO_HUMP, Rig, train_of
from wayside.hump.controller import HumpController
from wayside.hump.model import HumpRefusal


def shown(hump, name):
    return next(each for each in hump.view()["retarders"] if each["id"] == name)


@pytest.mark.verifies("HMP-19", "HMP-20")
def test_a_retarder_keeps_the_step_given_by_hand_through_a_restart_until_it_is_handed_back():
    rig = Rig(train_of((9, [LOADED])))
    rig.hump.set_retarder("RT1-2", 2)
    rig.run_for(2)
    assert shown(rig.hump, "RT1-2").items() >= {"step": 2, "reported": 2, "by_hand": True}.items()
    restarted = HumpController(rig.graph)
    restarted.restore(json.loads(json.dumps(rig.hump.state())))
    rig.hump = restarted
    rig.run_for(2)
    assert shown(rig.hump, "RT1-2")["reported"] == 2
    rig.hump.set_retarder("RT1-2", None)
    rig.run_for(2)
    assert shown(rig.hump, "RT1-2").items() >= {"step": 0, "reported": 0, "by_hand": False}.items()


@pytest.mark.verifies("HMP-20")
def test_the_share_of_automatic_working_leaves_out_a_passage_by_hand():
    rig = Rig(train_of((9, [LOADED])))
    rig.hump.set_retarder(rig.hump.layout.retarder_name(rig.hump.route_to(9).retarders[0].item), 2)
    assert rig.finish().tracks_reached == [9]
    assert rig.hump.record()["automatic_share"] == pytest.approx(2 / 3, abs=0.01)


@pytest.mark.verifies("HMP-19", "HMP-20")
def test_no_retarder_is_applied_in_a_locomotives_way_or_beyond_its_steps():
    rig = Rig(train_of((9, [NO_HUMP])))
    rig.run_until(lambda: rig.output.set_down)
    rig.run_until(lambda: rig.hump.borrow_route(9), 10)
    own = rig.hump.layout.retarder_name(rig.hump.route_to(9).retarders[-1].item)
    for name, step, cause in ((own, 1, "locked released"), ("RT1-2", 9, "steps 0 to 8"), ("X", 1, "no retarder X")):
        with pytest.raises(HumpRefusal, match=cause):
            rig.hump.set_retarder(name, step)


@pytest.mark.verifies("WAY-13")
def test_a_cut_to_be_set_down_can_be_given_another_track_until_its_way_is_locked():
    rig = Rig(train_of((9, [NO_HUMP])))
    rig.run_until(lambda: rig.output.set_down)
    rig.hump.reroute(1, 11)
    rig.run_until(lambda: rig.hump.borrow_route(11), 10)
    assert rig.output.set_down.track == 11
    with pytest.raises(HumpRefusal, match="being set down"):
        rig.hump.reroute(1, 9)
