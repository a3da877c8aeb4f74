import json
from dataclasses import replace

import pytest

from tests.wayside.hump.rig import LOADED, Rig, train_of
from wayside.hump.controller import HumpController
from wayside.hump.model import HumpRefusal


@pytest.mark.verifies("HMP-9")
@pytest.mark.parametrize(
    "fault",
    [
        "late@0+25:of=detection,switch=101",
        "late@0+25:of=switch-control,switch=101,s=6",
        "dead@0+25:of=switch-control,switch=101",
        "stuck@0+25:of=detection,switch=101",
        "wrong@1+24:of=detection,switch=101",
    ],
)
def test_no_cut_is_let_go_over_a_switch_that_disobeys_until_it_has_passed_its_test(fault):
    rig = Rig(train_of((22, [LOADED])), faults=[fault], head_before_crest_m=50.0)
    rig.run_until(lambda: "switch-disobeys" in rig.codes, 2)
    rig.run_for(22)
    assert (rig.output.uncoupler.next_cuts, "switch-proved" in rig.codes) == ((), False)
    assert "switch 101 does not obey" in rig.hump.view()["held"]["reason"]
    rig.run_until(lambda: rig.hump.descent.cuts and rig.hump.descent.cuts[0].switches_left, 120)
    assert "switch-proved" in rig.codes
    assert ("cut-astray" in rig.codes, rig.violations) == (False, [])


@pytest.mark.verifies("HMP-9")
def test_a_switch_at_rest_is_not_driven_so_that_a_wrong_control_cannot_move_it():
    rig = Rig(train_of((22, [LOADED])), faults=["wrong@3:of=switch-control,switch=101"], head_before_crest_m=10.0)
    assert (rig.finish().tracks_reached, rig.violations) == ([22], [])


@pytest.mark.verifies("HMP-8")
def test_a_switch_that_misleads_a_cut_is_found_by_the_next_circuit_and_stays_barred_until_it_is_given_back():
    rig = Rig(train_of((16, [LOADED])), faults=["switch-wrong@0:switch=129"], head_before_crest_m=10.0)
    rig.run_until(lambda: "switch-misleads" in rig.codes, 60)
    (cut,) = rig.hump.descent.cuts
    assert cut.route.track == 15
    assert cut.estimate.front_m < cut.route.clear_m
    assert rig.finish().tracks_reached == [15]
    saved, rig.hump = json.loads(json.dumps(rig.hump.state())), HumpController(rig.graph)
    rig.hump.restore(saved)
    rig.run_for(1)
    with pytest.raises(HumpRefusal, match="129 has not been given back"):
        rig.hump.borrow_route(16)
    assert rig.hump.misleading_switches == ["129"]
    rig.hump.throw_switch("129", None)
    rig.run_until(lambda: rig.hump.borrow_route(16), 5)
    rig.run_for(1)
    assert not rig.hump.misleading_switches


@pytest.mark.verifies("HMP-8")
@pytest.mark.parametrize(("leg", "misleads"), [("T8", False), ("T6", True)])
def test_a_locomotive_loses_its_way_as_soon_as_it_enters_the_wrong_leg(leg, misleads):
    rig = Rig(train_of((5, [LOADED])), head_before_crest_m=90.0)
    rig.route_set = False
    rig.run_for(0.5)
    rig.run_until(lambda: rig.hump.borrow_route(16), 5)
    rig.run_for(0.5)
    under = {rig.graph.section_index[name] for name in ("S101", leg)}
    rig.alter = lambda seen: replace(seen, occupied=tuple(n in under or o for n, o in enumerate(seen.occupied)))
    rig.run_for(1)
    assert (rig.hump.way_misleads, rig.hump.borrow_route(16)) == (misleads, not misleads)
