from dataclasses import replace
from itertools import groupby

import pytest

from tests.wayside.hump.rig import EMPTY, LOADED, Rig, train_of
from wayside.hump.model import HumpRefusal, RoutingMode
from yard.model import Aspect
from yard.trains.model import Wagon
from yard.units import mps

THREE = train_of((1, [LOADED] * 2), (32, [LOADED] * 2), (9, [LOADED] * 2))


def rig_of(train=THREE, **options):
    return Rig(train, free_m=lambda _: 110.0, **options)


def counted_in_measuring_section(rig):
    return rig.world.field.detectors.axle_counts[rig.hump.layout.measuring].axles


@pytest.mark.verifies("HMP-8", "HMP-9", "HMP-11")
def test_by_programme_every_cut_reaches_its_track_and_the_uncoupler_sees_three_cuts_ahead():
    rig = rig_of(train_of((1, [LOADED] * 2), (2, [EMPTY]), (32, [LOADED] * 3), (31, [LOADED]), (1, [EMPTY] * 2)))
    rig.run_for(1)
    assert rig.output.uncoupler.next_cuts == (2, 1, 3)
    rig.run_until(lambda: rig.output.wagons_gone == 3)
    assert (rig.output.uncoupler.wagons_gone, rig.output.uncoupler.next_cuts) == (3, (3, 1, 2))
    assert not rig.output.finished
    rig.finish()
    assert (rig.tracks_reached, rig.violations) == ([1, 2, 32, 31, 1], [])
    assert "hump-last-cut" in rig.codes
    record = rig.hump.record()
    assert (record["finished"], record["deviations"], record["wagons_off_their_track"]) == (True, 0, 0)
    assert record["hump_time_s"] == pytest.approx(rig.fates[-1].parted_s - rig.fates[0].parted_s, abs=0.2)


@pytest.mark.verifies("HMP-8")
def test_a_typed_list_replaces_the_programme():
    rig = rig_of()
    with pytest.raises(HumpRefusal, match="not typed"):
        rig.hump.type_tracks([4])
    rig.hump.set_routing_mode(RoutingMode.TYPED)
    with pytest.raises(HumpRefusal, match="More tracks"):
        rig.hump.type_tracks([4, 5, 6, 7])
    rig.hump.type_tracks([4, 20, 12])
    assert rig.finish().tracks_reached == [4, 20, 12]


@pytest.mark.verifies("HMP-8")
def test_cut_by_cut_the_train_waits_for_each_track():
    rig = rig_of()
    rig.hump.set_routing_mode(RoutingMode.CUT_BY_CUT)
    rig.hump.type_tracks([6])
    rig.run_for(80)
    assert (rig.output.wagons_gone, rig.output.aspect, rig.speed_mps) == (2, Aspect.STOP, pytest.approx(0, abs=0.02))
    assert rig.hump.view()["held"] == {"cut": 2, "reason": "it has no track yet"}
    rig.hump.type_tracks([25])
    rig.hump.type_tracks([14])
    assert (rig.finish().tracks_reached, rig.violations) == ([6, 25, 14], [])


@pytest.mark.verifies("HMP-8")
def test_by_hand_cuts_go_where_the_switches_lead_and_are_still_followed():
    rig = rig_of(train_of((1, [LOADED] * 2)))
    rig.hump.set_routing_mode(RoutingMode.HAND)
    for passage in rig.hump.layout.routes[22].switches:
        rig.hump.throw_switch(rig.hump.layout.switch_name(passage.switch), passage.position)
    assert rig.finish().tracks_reached == [22]
    assert rig.hump.record()["cuts"][0]["track_reached"] == 22
    assert rig.fates[0].coupling_mps < mps(5)


@pytest.mark.verifies("HMP-8")
def test_a_route_changes_until_the_cut_reaches_the_measuring_section():
    rig = rig_of()
    rig.run_until(lambda: rig.hump.humping.crest.front_m > 8)
    rig.hump.reroute(1, 18)
    rig.run_until(lambda: counted_in_measuring_section(rig))
    rig.step()
    with pytest.raises(HumpRefusal, match="has reached the measuring section"):
        rig.hump.reroute(1, 5)
    assert rig.finish().tracks_reached == [18, 32, 9]


@pytest.mark.verifies("HMP-8", "HMP-11")
@pytest.mark.parametrize(("miscount", "counts"), [(1, [3, 1, 2]), (-1, [1, 1, 2, 2])])
def test_wrong_uncoupling_is_shown_and_later_cuts_keep_their_tracks(miscount, counts):
    rig = rig_of(faults=[f"wrong-uncoupling@1:wagons={miscount}"])
    rig.run_until(lambda: rig.output.uncoupler.wrong_uncoupling, 60)
    assert rig.output.uncoupler.wagons_gone == rig.world.ledger.wagons_humped
    rig.finish()
    record = rig.hump.record()
    assert [cut["wagons"] for cut in record["cuts"]] == counts
    assert [cut["track_reached"] for cut in record["cuts"]][-2:] == [32, 9]
    assert record["wagons_off_their_track"] == max(miscount, 0)
    assert (rig.tracks_reached[-1], rig.violations) == (9, [])


@pytest.mark.verifies("HMP-8", "HMP-9")
def test_after_a_catch_up_no_switch_moves_under_the_pair_and_the_next_cut_finds_its_track():
    rig = rig_of(train_of((1, [EMPTY]), (2, [LOADED]), (30, [LOADED] * 4)))
    rig.hump.set_constant_speed(mps(10))
    rig.world.mechanics.vehicles["rolling_permille"][rig.world.ledger.trains[0].vehicles[0]] = 13.0
    rig.finish()
    assert "cut-caught-up" in rig.codes
    assert rig.tracks_reached == [cut["track_reached"] for cut in rig.hump.record()["cuts"]] == [1, 1, 30]
    assert rig.violations == []


@pytest.mark.verifies("HMP-9")
def test_no_switch_moves_under_a_long_wagon_that_bridges_its_section():
    rig, bridged = rig_of(train_of((1, [Wagon("", 60.0, 26.0)]), (32, [LOADED] * 2))), False
    first = rig.hump.layout.routes[1].switches[0].section
    while not rig.output.finished:
        rig.step()
        seen = rig.hump.seen
        bridged |= seen.axle_counts[first].axles == 2 and not seen.occupied[first]
    assert bridged
    assert (rig.finish().tracks_reached, rig.violations) == ([1, 32], [])


@pytest.mark.verifies("HMP-9")
def test_a_jammed_switch_returns_after_1_2_s_and_its_cut_waits_until_it_throws():
    rig, commands = rig_of(train_of((2, [LOADED])), faults=["switch-jam@0+60:switch=116"]), []
    switch = rig.graph.switch_index["116"]
    for _ in range(30):
        rig.step()
        commands.append(rig.output.switches.get(switch))
    assert commands.count(1) == 12
    assert [command for command, _ in groupby(commands)][-3:] == [1, 0, None]
    assert "switch-returned" in rig.codes
    rig.run_for(50)
    assert rig.output.wagons_gone == 0
    assert (rig.finish().tracks_reached, rig.violations) == ([2], [])


@pytest.mark.verifies("HMP-9")
def test_a_throw_is_not_reversed_while_nothing_shows_that_the_switch_is_clear():
    rig = rig_of(train_of((2, [LOADED])))
    switch = rig.graph.switch_index["116"]
    rig.run_until(lambda: rig.output.switches.get(switch) == 1)
    rig.alter = lambda seen: replace(seen, switches=(None,) * len(seen.switches), occupied=(None,) * len(seen.occupied))
    rig.run_for(3)
    assert rig.output.switches[switch] == 1


@pytest.mark.verifies("HMP-12")
@pytest.mark.parametrize("fault", ["switch-jam@0:switch=116", "section-fail@0:section=S116"])
def test_no_cut_rolls_toward_a_fence_whose_switch_does_not_lie_away(fault):
    rig = rig_of(train_of((2, [LOADED])), faults=[fault], head_before_crest_m=60.0)
    rig.hump.request_fence(1)
    rig.hump.consent_fence(1)
    rig.run_for(70)
    assert rig.output.wagons_gone == 0
    assert rig.hump.view()["tracks"][0]["fence"] == "requested"


@pytest.mark.verifies("HMP-9")
def test_a_switch_under_a_wagon_cannot_be_thrown_by_hand():
    rig = rig_of()
    first = rig.hump.layout.routes[1].switches[0]
    rig.run_until(lambda: rig.hump.seen.occupied[first.section])
    with pytest.raises(HumpRefusal, match="section is occupied"):
        rig.hump.throw_switch("101", 1 - first.position)


@pytest.mark.verifies("HMP-9", "HMP-15")
def test_a_cut_that_stalls_foul_of_a_switch_closes_the_signal_and_keeps_others_off_its_side():
    rig = rig_of(train_of((1, [LOADED]), (20, [LOADED] * 9), (2, [LOADED]), (25, [LOADED])))
    rig.hump.set_constant_speed(mps(5))
    fouled_m = rig.hump.layout.routes[1].switches[-1].toe_m + 22.0
    rig.run_until(lambda: rig.hump.descent.cuts and rig.hump.descent.cuts[0].estimate.front_m > fouled_m - 26.0)
    rig.world.mechanics.vehicles["hold_n"][rig.world.ledger.trains[0].vehicles[0]] = 60e3
    rig.run_until(lambda: "cut-stalled" in rig.codes, 60)
    rig.run_for(1)
    assert rig.output.aspect is Aspect.STOP
    rig.hump.set_signal(None)
    rig.run_until(lambda: rig.waits_for == "held", 200)
    assert "cut 1 has stalled on the way" in rig.hump.view()["held"]["reason"]
    rig.hump.reroute(3, 9)
    rig.finish()
    assert rig.tracks_reached[2] not in (1, 2, None)
    assert rig.violations == []


@pytest.mark.verifies("HMP-12")
def test_fencing_needs_request_and_consent_locks_the_switch_and_holds_the_cut():
    rig = rig_of()
    with pytest.raises(HumpRefusal, match="Nobody has asked"):
        rig.hump.consent_fence(32)
    rig.hump.request_fence(32)
    rig.run_for(1)
    assert rig.hump.view()["held"] is None
    rig.hump.consent_fence(32)
    rig.run_for(70)
    last = rig.hump.layout.routes[32].switches[-1]
    assert rig.hump.seen.switches[last.switch] == 1 - last.position
    assert (rig.output.wagons_gone, rig.output.aspect) == (2, Aspect.STOP)
    with pytest.raises(HumpRefusal, match="locked"):
        rig.hump.throw_switch(rig.hump.layout.switch_name(last.switch), last.position)
    with pytest.raises(HumpRefusal, match="fenced"):
        rig.hump.reroute(3, 32)
    rig.hump.remove_fence(32)
    assert (rig.finish().tracks_reached, rig.violations) == ([1, 32, 9], [])


@pytest.mark.verifies("HMP-12")
def test_consent_is_refused_while_a_cut_is_on_its_way():
    rig = rig_of()
    rig.hump.request_fence(1)
    rig.run_until(lambda: rig.output.wagons_gone)
    with pytest.raises(HumpRefusal, match="Cut 1 is on its way"):
        rig.hump.consent_fence(1)


@pytest.mark.verifies("HMP-12")
def test_a_rolling_cut_is_turned_away_from_a_track_that_a_locomotive_has_entered():
    rig = rig_of(train_of((1, [LOADED] * 2)))
    rig.run_until(lambda: rig.output.wagons_gone)
    rig.run_for(12)
    rig.hump.set_locomotive_tracks(frozenset({1, 2}))
    assert rig.finish().tracks_reached[0] in range(3, 17)
    assert "cut-diverted" in rig.codes


def test_a_cut_for_a_full_track_goes_to_one_with_room():
    rig = Rig(train_of((5, [LOADED] * 4)), free_m=lambda track: 10.0 if track == 5 else 100.0)
    assert rig.finish().tracks_reached[0] not in (5, None)
    assert "no room" in rig.hump.record()["cuts"][0]["deviations"][0]


def test_cuts_are_followed_through_a_failed_axle_counter():
    rig = rig_of(train_of((1, [LOADED]), (3, [LOADED] * 3)))
    section = rig.hump.layout.routes[1].switches[1].section
    frozen = rig.hump.seen.axle_counts[section]
    rig.alter = lambda seen: replace(seen, axle_counts={**seen.axle_counts, section: frozen})
    assert (rig.finish().tracks_reached, rig.violations) == ([1, 3], [])


@pytest.mark.verifies("HMP-8")
def test_axles_counted_while_the_field_was_silent_go_to_their_own_cut():
    rig = rig_of(train_of((2, [LOADED] * 3), (25, [LOADED] * 3), (3, [LOADED])))
    rig.run_until(lambda: rig.world.field.detectors.axle_counts[rig.hump.layout.length_check].axles == 11)
    last = rig.hump.seen
    blanked = replace(last, crest_radar_mps=None)
    for shown, seconds in ((last, 1.5), (blanked, 1.0)):
        rig.alter = lambda _, shown=shown: shown
        rig.run_for(seconds)
    rig.alter = lambda seen: seen
    assert rig.finish().tracks_reached == [2, 25, 3]
    assert "wrong-uncoupling" not in rig.codes


@pytest.mark.verifies("HMP-8")
def test_a_cut_that_was_seen_to_part_but_coupled_again_is_uncoupled_anew():
    rig = rig_of(train_of((2, [LOADED] * 4), (25, [LOADED] * 3), (3, [LOADED])))
    rig.hump.set_constant_speed(0.9)
    rig.run_until(lambda: rig.hump.humping.crest.front_m > 6)
    rig.world.field.detectors.notice_parting(rig.world.now_s)
    assert rig.finish().tracks_reached == [2, 25, 3]
    assert "cut-loose" in rig.codes and "wrong-uncoupling" not in rig.codes


@pytest.mark.verifies("HMP-7")
def test_a_train_does_not_draw_back_from_under_a_loose_cut():
    rig = rig_of(train_of((2, [LOADED] * 4), (25, [LOADED] * 3)))
    rig.hump.set_constant_speed(0.9)
    rig.run_until(lambda: rig.hump.humping.crest.front_m > 6)
    rig.world.field.detectors.notice_parting(rig.world.now_s)
    rig.run_until(lambda: "cut-loose" in rig.codes)
    rig.hump.set_signal(Aspect.BACK)
    rig.run_for(0.5)
    assert (rig.output.aspect, rig.hump.signal.state) == (Aspect.STOP, "back-withheld")


@pytest.mark.verifies("HMP-8")
def test_cuts_stay_matched_when_a_switch_lies_otherwise_than_it_shows():
    rig = rig_of(train_of((14, [LOADED]), (4, [LOADED] * 2)), faults=["switch-wrong@0:switch=102"]).finish()
    assert rig.tracks_reached == [cut["track_reached"] for cut in rig.hump.record()["cuts"]]
    assert {"cut-astray", "switch-misleads"} <= set(rig.codes)
    assert "cut-stalled" not in rig.codes
