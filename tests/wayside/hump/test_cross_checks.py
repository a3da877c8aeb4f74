import pytest

from sim.world.faults import parse_fault
from tests.wayside.hump.rig import EMPTY, LOADED, Rig, train_of
from wayside.hump.model import HumpRefusal

TRAIN = train_of((22, [LOADED]), (5, [LOADED] * 2), (23, [EMPTY]))


def rig_with(*faults):
    return Rig(TRAIN, faults=faults, free_m=lambda _: 150.0, head_before_crest_m=10.0)


def outvoted(rig):
    return [event.text for event in rig.events if event.code == "device-outvoted"]


@pytest.mark.verifies("HMP-18")
@pytest.mark.parametrize(
    ("fault", "device"),
    [
        ("axle-missed@0:section=S101,axle=3", "axle counter of section S101"),
        ("axle-missed@0:axle=3", "axle counter of section MEASURING"),
        ("weak@1:of=axles,section=S101", "axle counter of section S101"),
        ("wrong@1:of=axles,section=S101", "axle counter of section S101"),
        ("wrong@1:of=crest-radar", "speed meter at the crest"),
        ("drifting@1:of=crest-radar", "speed meter at the crest"),
        ("late@1:of=axles,section=MEASURING", "axle counter of section MEASURING"),
        ("weak@1:of=crest-radar", "speed meter at the crest"),
        ("dead@1:of=partings", "parting detector"),
        ("late@1:of=partings", "parting detector"),
        ("weak@1:of=radar,retarder=RT2-3", "speed meter of retarder RT2-3"),
        ("stuck@1:of=circuit,section=S101", "track circuit of section S101"),
    ],
)
def test_one_lying_device_is_named_and_every_cut_still_reaches_its_track(fault, device):
    rig = rig_with(fault).finish()
    assert (rig.tracks_reached, rig.violations) == ([22, 5, 23], [])
    assert outvoted(rig)
    assert all(device in text for text in outvoted(rig))


@pytest.mark.verifies("HMP-18")
def test_humping_stops_when_two_devices_disagree_about_one_cut_and_the_hump_master_may_go_on():
    rig = rig_with("dead@1:of=axles,section=S101", "dead@1:of=axles,section=S103")
    rig.run_until(lambda: rig.hump.signal.latched, 80)
    assert rig.hump.signal.latched == "the devices do not agree on where cut 1 is"
    rig.hump.set_signal(None)
    assert rig.hump.signal.latched is None


def test_no_cut_is_let_go_toward_a_switch_whose_section_is_occupied_by_no_known_cut():
    rig = Rig(TRAIN, faults=["wrong@0:of=circuit,section=S103"], head_before_crest_m=60.0)
    rig.run_for(60)
    assert rig.output.wagons_gone == 0
    assert "switch 103 is occupied by no known cut" in rig.hump.view()["held"]["reason"]


@pytest.mark.verifies("HMP-18")
def test_a_correction_of_a_cuts_place_between_two_axles_is_not_blamed_on_the_counter():
    rig = rig_with()
    rig.run_until(lambda: rig.hump.descent.cuts and rig.hump.descent.cuts[0].counted.get(rig.hump.layout.length_check))
    rig.hump.descent.cuts[0].estimate.front_m += 3.0
    rig.run_for(10)
    assert outvoted(rig) == []


@pytest.mark.verifies("HMP-10")
def test_a_switch_that_keeps_losing_its_detection_closes_the_signal_until_it_is_steady():
    rig = Rig(TRAIN, faults=["dead@0+20:of=detection,switch=101,every=6"], head_before_crest_m=90.0)
    rig.run_until(lambda: rig.hump.signal.latched, 20)
    assert rig.hump.signal.latched == "switch 101 keeps losing its detection"
    with pytest.raises(HumpRefusal, match="keeps losing"):
        rig.hump.set_signal(None)
    rig.run_for(40)
    rig.hump.set_signal(None)
    assert rig.finish().tracks_reached == [22, 5, 23]


@pytest.mark.verifies("HMP-18")
@pytest.mark.parametrize("past_m", [4.0, 10.0])
def test_a_false_axle_behind_a_cut_is_not_taken_for_another_wagon_or_for_the_next_cut(past_m):
    rig = rig_with()
    cuts, section = rig.hump.descent.cuts, rig.hump.layout.length_check
    at_m = rig.hump.layout.routes[22].counters_m[section] + past_m
    rig.run_until(lambda: cuts and cuts[0].estimate.front_m - cuts[0].course.last_axle_m > at_m)
    rig.world.faults.add(parse_fault(f"wrong@{rig.world.now_s}:of=axles,section=S101", rig.graph))
    assert (rig.finish().tracks_reached, rig.violations) == ([22, 5, 23], [])
    assert {event.code for event in rig.events if event.alarm} == {"device-outvoted"}


@pytest.mark.verifies("HMP-9")
def test_a_circuit_that_stays_occupied_behind_a_cut_is_found_though_the_next_is_near():
    rig = Rig(train_of(*((track, [LOADED]) for track in (22, 5, 23, 6, 24))), head_before_crest_m=10.0)
    rig.run_until(lambda: rig.hump.seen.occupied[rig.hump.layout.length_check])
    rig.world.faults.add(parse_fault(f"stuck@{rig.world.now_s}:of=circuit,section=S101", rig.graph))
    rig.run_until(lambda: "switch-occupied" in rig.codes, 7)
    for _ in range(100):
        rig.step()
        assert rig.output.uncoupler.next_cuts == ()
