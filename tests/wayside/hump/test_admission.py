"""One rule says whether a track may take a cut, whichever way the cut comes to it."""

from dataclasses import replace

import pytest

from tests.sim.runs import Run
from tests.wayside.hump.rig import LOADED, NO_HUMP, TEM2, Rig, train_of
from wayside.hump.model import HumpRefusal, RoutingMode
from yard.model import Aspect

LONG = [LOADED] * 12


def fence(rig, track):
    rig.hump.request_fence(track)
    rig.hump.consent_fence(track)


def show_free(rig, free_m):
    rig.alter = lambda seen: replace(seen, free_m={**seen.free_m, **free_m})


def last_switch_section(rig, track):
    return rig.graph.yard.sections[rig.hump.layout.routes[track].switches[-1].section].id


BARS_OF_TRACK_9 = {
    "it is fenced": lambda rig: fence(rig, 9),
    "a locomotive is on it": lambda rig: rig.hump.set_locomotive_tracks(frozenset({9})),
    "being drawn out": lambda rig: rig.hump.set_locomotive_tracks(frozenset(), frozenset({9})),
    "section B9 is closed": lambda rig: rig.close("B9"),
    "section S1.. is closed": lambda rig: rig.close(last_switch_section(rig, 9)),
    "it has no room": lambda rig: show_free(rig, {9: 20.0}),
    "barrier group": lambda rig: show_free(rig, {9: 900.0}),
}


@pytest.mark.verifies("HMP-8", "HMP-12")
@pytest.mark.parametrize("reason", BARS_OF_TRACK_9)
def test_a_barred_track_gets_no_cut_by_command_or_by_diversion(reason):
    # Track 9 has the most room, so it would be the first choice.
    rig = Rig(train_of((20, LONG)), free_m=lambda track: 600.0 if track == 9 else 300.0, head_before_crest_m=200.0)
    BARS_OF_TRACK_9[reason](rig)
    rig.run_for(1)
    with pytest.raises(HumpRefusal, match=reason):
        rig.hump.reroute(1, 9)
    passage = rig.hump.layout.routes[20].switches[-1]
    rig.hump.throw_switch(rig.hump.layout.switch_name(passage.switch), 1 - passage.position)
    rig.run_for(1)
    assert "cut-diverted" in rig.codes
    assert rig.output.leading_track not in (9, 20)
    rig.hump.set_routing_mode(RoutingMode.TYPED)
    with pytest.raises(HumpRefusal, match=reason):
        rig.hump.type_tracks([9])


@pytest.mark.verifies("HMP-12")
@pytest.mark.parametrize("section", ["B2", "S102"])
def test_the_train_waits_before_a_cut_whose_way_is_closed_until_it_is_given_another(section):
    rig = Rig(train_of((20, [LOADED] * 2), (2, [LOADED] * 2)))
    rig.close(section)
    rig.run_for(70)
    assert (rig.output.wagons_gone, rig.output.aspect, rig.output.uncoupler.next_cuts) == (2, Aspect.STOP, ())
    waiting = rig.hump.waits_for()
    assert (waiting["code"], waiting["params"]["cause"]) == ("held", "section-closed")
    assert waiting["text"] == f"The train waits before cut 2: track 2 is closed, as section {section} is closed."
    rig.hump.reroute(2, 30)
    assert (rig.finish().tracks_reached, rig.violations) == ([20, 30], [])


@pytest.mark.verifies("HMP-12")
def test_a_rolling_cut_is_turned_away_from_a_closed_section_ahead_and_ignores_one_behind():
    rig = Rig(train_of((1, [LOADED] * 2)))
    rig.run_until(lambda: rig.hump.rolling and rig.hump.view()["rolling"][0]["past_crest_m"] > 90)
    rig.close("S101", last_switch_section(rig, 1))
    assert rig.finish().tracks_reached[0] in range(3, 17)
    assert "cut-diverted" in rig.codes and "cut-without-track" not in rig.codes


@pytest.mark.verifies("HMP-8", "HMP-12")
def test_a_cut_that_misses_its_switch_goes_to_no_track_that_could_not_stop_it():
    rig = Rig(train_of((14, LONG)), faults=["switch-wrong@0:switch=102"], free_m=lambda _: 300.0)
    show_free(rig, dict.fromkeys(set(range(1, 9)) - {3}, 900.0))
    assert rig.finish().tracks_reached == [3]


@pytest.mark.verifies("HMP-12")
def test_a_cut_with_no_track_left_goes_where_harm_is_least_and_nothing_more_is_let_go():
    tracks = [1, 20, 30, 22, 28, 24, 18]
    rig = Rig(train_of(*((track, [LOADED] * 2) for track in tracks)))
    rig.run_until(lambda: rig.hump.rolling and rig.hump.view()["rolling"][0]["past_crest_m"] > 60)
    rig.hump.set_locomotive_tracks(frozenset(range(1, 17)) - {7})
    show_free(rig, {7: 5.0})
    rig.run_until(lambda: "cut-without-track" in rig.codes, 60)
    gone = rig.output.wagons_gone
    rig.run_for(1)
    assert (rig.output.aspect, rig.waits_for) == (Aspect.STOP, "closed-by-fault")
    rig.run_for(90)
    assert (rig.output.aspect, rig.output.uncoupler.next_cuts) == (Aspect.STOP, ())
    assert rig.world.ledger.wagons_humped <= gone + 2, "only the leading cut's pin may have been out"
    rig.hump.set_signal(None)
    assert (rig.finish().tracks_reached, rig.violations) == ([7, *tracks[1:]], [])
    assert rig.codes.count("cut-without-track") == 1


def test_a_train_too_heavy_to_stop_for_a_cut_with_no_track_pushes_no_coupled_cuts_in_among_the_switches():
    tracks = [1, 32, 20, 24, 28, 18]
    cuts = [(track, [LOADED] * 2) for track in tracks] + [(track, [LOADED] * 16) for track in (22, 26, 30)]
    rig = Rig(train_of(*cuts), free_m=lambda _: 300.0)
    rig.run_until(lambda: rig.output.wagons_gone == 4)
    rig.hump.set_locomotive_tracks(frozenset(range(1, 17)))
    rig.run_for(80)
    assert "cut-without-track" in rig.codes
    assert (rig.speed_mps, rig.output.uncoupler.next_cuts) == (pytest.approx(0, abs=0.02), ())
    assert rig.hump.seen.axle_counts[rig.hump.layout.length_check].axles == 4 * rig.world.ledger.wagons_humped
    rig.hump.set_signal(None)
    rig.run_until(lambda: rig.hump.record()["cuts"][5]["state"] == "arrived", 300)
    assert [cut["track_reached"] for cut in rig.hump.record()["cuts"][1:6]] == tracks[1:]


def test_a_sensor_that_fails_after_it_showed_the_barrier_group_holds_no_cut_but_refuses_the_next_train():
    rig = Rig(train_of((5, LONG)), faults=["fill-fail@3:track=5"], free_m=lambda _: 400.0).finish()
    assert (rig.tracks_reached, "hump-held" in rig.codes) == ([5], False)
    with pytest.raises(HumpRefusal, match="its sensor has failed"):
        rig.hump.load(train_of((5, LONG)), TEM2)


@pytest.mark.verifies("HMP-12")
def test_no_cut_is_set_down_on_a_track_that_has_been_closed_meanwhile():
    rig = Rig(train_of((9, [NO_HUMP])))
    rig.run_until(lambda: rig.output.set_down)
    rig.close("B9")
    with pytest.raises(HumpRefusal, match="section B9 is closed"):
        rig.hump.borrow_route(9)
    rig.closed.clear()
    rig.run_until(lambda: rig.hump.borrow_route(9), 10)


@pytest.mark.verifies("HMP-8", "HMP-12")
def test_a_long_cut_that_a_hand_set_switch_diverts_keeps_off_a_closed_empty_track(tmp_path):
    rows = [
        f"{cut},{track},80,13.92,4"
        for cut, track, wagons in ((1, 5, 2), (2, 20, 16), (3, 12, 2))
        for _ in range(wagons)
    ]
    (tmp_path / "long.csv").write_text("\n".join(["cut,track,gross_t,length_m,axles", *rows]))
    commands = [
        {"at_s": 5, "command": {"kind": "close-section", "section": "B9"}},
        {"at_s": 200, "command": {"kind": "throw-hump-switch", "switch": "131", "position": 0}},
    ]
    train = {"file": str(tmp_path / "long.csv")}
    outcome = Run(trains=[train], locomotives=[{"gap_m": 20}], empty_tracks=[9], commands=commands).finish()
    assert outcome.completed
    assert outcome.cuts[1].track_reached not in (9, 20, None)


@pytest.mark.verifies("HMP-12")
def test_the_server_says_why_a_train_stands_before_a_closed_section_and_goes_on_once_it_is_opened(tmp_path):
    (tmp_path / "two.csv").write_text("cut,track,gross_t,length_m,axles\n1,20,80,13.92,4\n2,2,80,13.92,4\n")
    commands = [
        {"at_s": 5, "command": {"kind": "close-section", "section": "S102"}},
        {"at_s": 450, "command": {"kind": "open-section", "section": "S102"}},
    ]
    run = Run(trains=[{"file": str(tmp_path / "two.csv")}], locomotives=[{"gap_m": 20}], commands=commands)
    run.advance(445)
    waiting = run.simulation.post.server.overview()["hump_signal"]["waits_for"]
    assert waiting["text"] == "The train waits before cut 2: track 2 is closed, as section S102 is closed."
    outcome = run.finish()
    assert ([cut.track_reached for cut in outcome.cuts], outcome.violations) == ([20, 2], ())
