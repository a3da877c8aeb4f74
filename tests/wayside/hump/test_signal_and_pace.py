from dataclasses import replace
from itertools import groupby, pairwise

import pytest

from tests.wayside.hump.rig import EMPTY, LOADED, NO_HUMP, TEM2, Rig, train_of
from wayside.hump.breakup import BREAKUP_TRANSITIONS, BREAKUP_WAITS_FOR
from wayside.hump.model import HumpRefusal, Tempo
from wayside.hump.programme import CUT_TRANSITIONS, CUT_WAITS_FOR
from yard.model import Aspect
from yard.units import kmh, mps

PAIRS = train_of((1, [LOADED] * 2), (32, [LOADED] * 2), (9, [EMPTY]), (10, [LOADED]), (20, [LOADED] * 3))


def opened(train=PAIRS, **options):
    rig = Rig(train, **options)
    rig.run_until(lambda: rig.output.set_speed_mps, 10)
    return rig


@pytest.mark.verifies("HMP-1")
def test_the_push_runs_at_full_speed_and_is_down_to_the_first_cuts_speed_at_the_crest():
    rig = Rig(PAIRS, head_before_crest_m=150.0)
    rig.hump.set_constant_speed(mps(4))
    rig.step()
    assert kmh(rig.output.set_speed_mps) == pytest.approx(10)
    (step,) = rig.output.steps
    assert kmh(step.speed_mps) == pytest.approx(4)
    assert step.before_crest_m == pytest.approx(PAIRS.length_m, abs=5)
    assert not rig.output.humping
    rig.run_until(lambda: rig.output.humping)
    assert kmh(rig.output.set_speed_mps) == pytest.approx(4)
    assert kmh(rig.speed_mps) == pytest.approx(4, abs=0.6)


@pytest.mark.verifies("HMP-2", "HMP-3")
def test_by_hand_each_aspect_means_its_speed_on_the_sites_scale():
    rig = opened()
    rig.run_until(lambda: rig.output.humping)
    for aspect, speed_kmh in ((Aspect.YELLOW, 3), (Aspect.YELLOW_GREEN, 5), (Aspect.GREEN, 7), (Aspect.STOP, 0)):
        rig.hump.set_signal(aspect)
        rig.step()
        assert (rig.output.aspect, kmh(rig.output.set_speed_mps)) == (aspect, pytest.approx(speed_kmh))
    rig.hump.set_signal(None)
    rig.step()
    assert rig.output.set_speed_mps > 0


@pytest.mark.verifies("HMP-3", "HMP-4")
def test_left_to_the_system_the_aspect_covers_the_calculated_speed_and_both_speeds_are_shown():
    rig, seen = opened(), set()
    bands = {line.aspect: (line.lowest_kmh, line.highest_kmh) for line in rig.graph.yard.hump.scale}
    rig.run_until(lambda: rig.output.humping)
    view = rig.hump.view()
    assert view["set_kmh"] == round(kmh(rig.output.set_speed_mps))
    assert view["actual_kmh"] == pytest.approx(kmh(rig.speed_mps), abs=0.2)
    while not rig.output.finished:
        speed_kmh = round(kmh(rig.output.set_speed_mps), 6)
        assert bands[rig.output.aspect][0] <= speed_kmh <= bands[rig.output.aspect][1]
        seen.add(speed_kmh)
        rig.step()
    assert len(seen) >= 3
    assert all(speed == int(speed) for speed in seen)
    assert rig.output.aspect is Aspect.STOP


@pytest.mark.verifies("HMP-3")
def test_a_change_of_tempo_takes_effect_during_humping():
    rig = opened()
    rig.run_until(lambda: rig.output.wagons_gone)
    rig.hump.set_tempo(Tempo.SLOW)
    rig.run_for(3)
    assert rig.output.aspect is Aspect.YELLOW


@pytest.mark.verifies("HMP-7")
def test_a_cut_that_runs_badly_slows_the_train_and_the_cuts_behind_still_find_their_tracks(unless_known):
    tracks = [1, 20, 1, 30]
    train = train_of(*zip(tracks, ([EMPTY], [LOADED] * 4, [LOADED] * 5, [LOADED]), strict=True))
    rig = opened(train, free_m=lambda _: 90)
    rig.world.mechanics.vehicles["rolling_permille"][rig.world.ledger.trains[0].vehicles[0]] = 9.0
    rig.run_until(lambda: rig.output.finished)
    usual = opened(train, free_m=lambda _: 90)
    usual.run_until(lambda: usual.output.finished)
    assert "hump-speed-corrected" in rig.codes
    assert rig.world.now_s > usual.world.now_s + 0.3
    rig.finish()
    assert all(cut["interval_s"] >= 1 for cut in rig.hump.record()["cuts"][1:] if cut["interval_s"] is not None)
    assert rig.violations == []
    with unless_known:
        assert rig.tracks_reached == tracks


@pytest.mark.verifies("HMP-7")
def test_a_higher_speed_is_announced_only_after_the_cut_before_has_parted():
    rig = opened(train_of((3, [EMPTY]), (4, [LOADED]), (20, [LOADED] * 6), (9, [LOADED] * 2)))
    rig.run_until(lambda: rig.output.wagons_gone == 1)
    slow_mps = rig.output.set_speed_mps
    while rig.output.wagons_gone == 1:
        assert all(step.speed_mps <= slow_mps for step in rig.output.steps)
        rig.step()
    rig.run_until(lambda: rig.output.set_speed_mps > slow_mps, 20)
    assert rig.finish().violations == []


@pytest.mark.verifies("HMP-7", "HMP-8")
@pytest.mark.parametrize("red_at_m", [-6.0, 4.0, 12.0, 20.0])
def test_a_cut_that_hard_braking_parts_near_the_top_still_goes_to_its_track(red_at_m):
    rig = opened(train_of((24, [LOADED] * 4), (9, [LOADED])), free_m=lambda _: 90)
    rig.hump.set_constant_speed(mps(6))
    rig.run_until(lambda: rig.hump.humping.crest.front_m > red_at_m)
    rig.hump.set_signal(Aspect.STOP)
    rig.run_for(25)
    rig.hump.set_signal(None)
    assert rig.finish().tracks_reached == [24, 9]
    assert [cut["track_reached"] for cut in rig.hump.record()["cuts"]] == [24, 9]


@pytest.mark.verifies("HMP-10")
@pytest.mark.parametrize(
    ("fault", "closes_after_s", "reason"),
    [("switch-lost@3+20:switch=116", 5.0, "switch 116 has not been detected"), ("power-loss@3+20", 0.0, "main power")],
)
def test_a_fault_closes_the_signal_until_the_hump_master_opens_it(fault, closes_after_s, reason):
    rig = opened(faults=[fault], head_before_crest_m=200.0)
    rig.run_until(lambda: rig.output.aspect is Aspect.STOP, 20)
    assert rig.world.now_s - 3 == pytest.approx(closes_after_s, abs=0.35)
    assert reason in rig.hump.waits_for()["text"]
    with pytest.raises(HumpRefusal, match=reason):
        rig.hump.set_signal(None)
    rig.run_for(25)
    assert (rig.output.aspect, rig.output.set_speed_mps) == (Aspect.STOP, 0)
    rig.hump.set_signal(None)
    rig.run_for(1)
    assert rig.output.set_speed_mps > 0


@pytest.mark.verifies("HMP-10")
def test_a_trailed_switch_closes_the_signal():
    rig = opened()
    rig.alter = lambda seen: replace(seen, trailed=frozenset({rig.graph.switch_index["102"]}))
    rig.step()
    assert rig.output.aspect is Aspect.STOP
    assert "trailed" in rig.hump.view()["signal_closed_because"]


@pytest.mark.verifies("HMP-17")
def test_humping_is_announced_three_times_once_the_signal_opens_before_a_train():
    rig, sounded_s = Rig(PAIRS, head_before_crest_m=120.0), []
    rig.route_set = False
    rig.run_for(5)
    assert (rig.output.aspect, rig.output.announcements) == (Aspect.STOP, 0)
    rig.route_set = True
    for _ in range(300):
        rig.step()
        if rig.output.announcements > len(sounded_s):
            sounded_s.append(rig.world.now_s)
    assert len(sounded_s) == 3
    assert all(3 <= later - earlier <= 8 for earlier, later in pairwise(sounded_s))


def test_a_cut_that_is_not_seen_to_part_closes_the_signal():
    rig = opened(train_of((1, [LOADED] * 2), (20, [LOADED] * 8)))
    rig.alter = lambda seen: replace(seen, partings=0, crest_radar_mps=None)
    rig.run_until(lambda: rig.output.aspect is Aspect.STOP, 90)
    assert rig.hump.view()["signal_closed_because"] == "cut 1 has not parted from the train"
    assert rig.hump.humping.crest.front_m < 50


def test_a_no_hump_cut_stops_the_train_and_is_never_shown_to_the_uncoupler():
    rig = opened(train_of((1, [LOADED] * 2), (9, [NO_HUMP]), (20, [LOADED] * 2)), free_m=lambda _: 60)
    while rig.output.set_down is None:
        assert rig.output.uncoupler.wagons_gone + sum(rig.output.uncoupler.next_cuts) <= 2
        assert rig.world.now_s < 200
        rig.step()
    assert (rig.output.set_down.track, rig.output.aspect, rig.output.wagons_gone) == (9, Aspect.STOP, 2)
    assert rig.hump.rolling and not rig.hump.borrow_route(9)
    rig.run_until(lambda: rig.hump.borrow_route(9), 200)
    rig.step()
    assert rig.output.aspect is Aspect.WHITE
    for aspect, shown in ((Aspect.STOP, Aspect.STOP), (None, Aspect.WHITE)):
        rig.hump.set_signal(aspect)
        rig.step()
        assert rig.output.aspect is shown
    with pytest.raises(HumpRefusal, match="locked"):
        rig.hump.throw_switch("101", 1 - rig.hump.seen.switches[rig.graph.switch_index["101"]])
    rig.hump.return_route()
    rig.hump.set_down_done()
    rig.step()
    assert (rig.output.wagons_gone, rig.output.set_down, rig.output.leading_track) == (3, None, 20)
    assert rig.violations == []


@pytest.mark.parametrize("speed_mps", [0.0, -1.0, float("nan"), float("inf"), mps(16)])
def test_an_impossible_constant_speed_is_refused(speed_mps):
    with pytest.raises(HumpRefusal, match="from 1 to 15 km/h"):
        Rig(PAIRS).hump.set_constant_speed(speed_mps)


def test_a_train_is_refused_with_its_reason():
    rig = Rig(PAIRS)
    with pytest.raises(HumpRefusal, match="has not been humped to its end"):
        rig.hump.load(PAIRS, TEM2)
    rig.hump.unload()
    with pytest.raises(HumpRefusal, match="track 99"):
        rig.hump.load(train_of((99, [LOADED])), TEM2)
    rig.alter = lambda seen: replace(seen, free_m=dict.fromkeys(seen.free_m, 900.0))
    rig.step()
    with pytest.raises(HumpRefusal, match="barrier group"):
        rig.hump.load(train_of((5, [LOADED] * 12)), TEM2)


def test_whenever_the_set_speed_is_zero_the_reason_is_given():
    rig = Rig(train_of((1, [LOADED] * 2), (9, [NO_HUMP])), head_before_crest_m=60.0)
    codes = []

    def run_until(done):
        def watched():
            assert rig.waits_for is not None or rig.output.set_speed_mps > 0
            codes.append(rig.waits_for)
            return done()

        rig.step()
        rig.run_until(watched, 200)

    run_until(lambda: rig.waits_for is None)
    rig.route_set = False
    run_until(lambda: True)
    rig.route_set = True
    run_until(lambda: rig.waits_for is None)
    rig.hump.set_signal(Aspect.STOP)
    run_until(lambda: True)
    rig.hump.set_signal(None)
    run_until(lambda: rig.output.set_down)
    opening = ["not-shown", None]
    expected = ["planning", *opening, "no-push-route", *opening, "closed-by-hand", *opening, "held", "set-down"]
    assert [code for code, _ in groupby(codes)] == expected
    assert rig.hump.view()["waits_for"] == {
        "code": "set-down",
        "params": {"cut": 2, "track": 9},
        "text": "Waiting for the locomotive to set cut 2 down on track 9.",
    }
    rig.hump.unload()
    assert rig.waits_for is None


def test_a_signal_that_stays_red_though_it_was_opened_is_named_as_the_reason():
    rig = opened(faults=["signal-red@5+10"], head_before_crest_m=200.0)
    rig.run_for(8)
    assert rig.waits_for == "not-shown"
    rig.run_for(10)
    assert rig.waits_for is None


@pytest.mark.parametrize(
    ("transitions", "waits_for"), [(CUT_TRANSITIONS, CUT_WAITS_FOR), (BREAKUP_TRANSITIONS, BREAKUP_WAITS_FOR)]
)
def test_every_state_that_waits_has_a_way_out_and_every_state_can_be_reached(transitions, waits_for):
    assert {state for state, _ in transitions} == set(waits_for)
    assert set(transitions.values()) == set(type(next(iter(waits_for))))
