from random import Random

import pytest

from tests.wayside.hump.rig import DANGEROUS, EMPTY, LOADED, Rig, built_in_graph, train_of
from wayside.hump.braking.bowl import uncovered_after
from wayside.hump.model import HumpRefusal, RoutingMode
from yard.model import Aspect
from yard.trains.model import Mark, Wagon
from yard.trains.random_train import random_train
from yard.units import kmh


def couplings_kmh(rig):
    return [kmh(fate.coupling_mps or 0.0) for fate in rig.fates]


@pytest.mark.verifies("HMP-13", "HMP-14")
@pytest.mark.parametrize(("celsius", "wind_mps"), [(25.0, -1.0), (-25.0, 5.0)])
def test_a_mixed_train_leaves_each_retarder_as_calculated_and_couples_gently(celsius, wind_mps, unless_known):
    train = random_train(Random(5), 24, built_in_graph().bowl_tracks, longest_cut=4)
    rig = Rig(train, celsius=celsius, wind_mps=wind_mps).finish()
    assert rig.violations == []
    assert rig.tracks_reached == [cut.track for cut in train.cuts]
    assert max(couplings_kmh(rig)) <= 5
    with unless_known:
        assert sum(fate.coupling_mps is not None for fate in rig.fates) >= 0.8 * len(rig.fates)
    for fate, cut in zip(rig.fates, rig.hump.record()["cuts"], strict=True):
        assert cut["interval_s"] is None or cut["interval_s"] >= 1
        for true, passage in zip(fate.passages, cut["retarders"], strict=True):
            tolerance_kmh = 0.5 if passage["position"] == 3 else 1.0
            assert kmh(true.exit_mps) == pytest.approx(passage["calculated_kmh"], abs=tolerance_kmh)


@pytest.mark.verifies("HMP-13")
@pytest.mark.parametrize("track", [1, 32])
def test_a_good_runner_that_is_stiff_in_curves_is_not_taken_for_a_bad_one(track):
    rig = Rig(train_of((track, [LOADED])), free_m=lambda _: 300.0)
    wagon = rig.world.mechanics.vehicles[rig.world.ledger.trains[0].vehicles[0]]
    wagon["rolling_permille"], wagon["curve_factor"] = 1.1, 2.5
    assert max(couplings_kmh(rig.finish())) <= 5


@pytest.mark.verifies("HMP-14")
def test_a_track_with_its_wagons_near_is_filled_without_gaps():
    rig = Rig(train_of(*((track, [LOADED] * 2) for track in (5, 20, 5, 20))), free_m=lambda _: 100.0).finish()
    assert rig.world.bowl.fill() >= 0.95


@pytest.mark.verifies("HMP-13")
def test_the_weigher_corrects_a_list_that_calls_a_loaded_wagon_empty_and_the_reverse():
    rig = Rig(train_of((5, [EMPTY]), (20, [LOADED])), free_m=lambda _: 60.0)
    first, second = rig.world.ledger.trains[0].vehicles
    for name in ("mass_kg", "inertia_kg"):
        column = rig.world.mechanics.vehicles[name]
        column[[first, second]] = column[[second, first]]
    rig.finish()
    assert rig.violations == []
    assert all(0 < speed_kmh <= 5 for speed_kmh in couplings_kmh(rig))


@pytest.mark.verifies("HMP-13")
def test_a_cut_longer_than_the_room_is_braked_before_it_meets_the_wagons():
    rig = Rig(train_of((5, [LOADED] * 4)), free_m=lambda _: 35.0).finish()
    assert rig.tracks_reached == [5]
    assert 0 < couplings_kmh(rig)[0] <= 5


@pytest.mark.verifies("HMP-15")
def test_with_no_speed_meters_cuts_are_braked_by_calculation():
    rig = Rig(train_of((5, [LOADED]), (20, [EMPTY] * 2), (9, [LOADED] * 2)), faults=["radar-fail@0"]).finish()
    assert rig.codes.count("speed-meter-failed") == 1
    assert (rig.tracks_reached, rig.violations) == ([5, 20, 9], [])
    assert max(couplings_kmh(rig)) <= 5


@pytest.mark.verifies("HMP-15")
def test_with_no_fill_sensor_a_cut_leaves_the_retarder_at_the_coupling_speed():
    rig = Rig(
        train_of((5, [LOADED]), (20, [EMPTY])), faults=["fill-fail@1:track=5"], free_m=lambda _: 600.0, wind_mps=5.0
    )
    rig.run_until(lambda: rig.output.finished and not rig.hump.rolling)
    assert "fill-sensor-failed" in rig.codes
    blind_kmh, seeing_kmh = (kmh(fate.passages[-1].exit_mps) for fate in rig.fates)
    assert blind_kmh <= 5 < seeing_kmh


@pytest.mark.verifies("HMP-15")
def test_a_cut_stalled_in_a_retarder_is_released_and_the_signal_closes():
    rig = Rig(train_of((5, [LOADED]), (20, [LOADED] * 12)))
    rig.run_until(lambda: rig.hump.descent.cuts and rig.hump.descent.cuts[0].estimate.front_m > 136)
    rig.world.mechanics.vehicles["hold_n"][rig.world.ledger.trains[0].vehicles[0]] = 110e3
    rig.run_until(lambda: "cut-stalled" in rig.codes, 30)
    rig.run_for(1)
    assert "in retarder RT2-1" in rig.hump.record()["cuts"][0]["deviations"][-1]
    assert rig.output.retarder_steps[rig.hump.layout.routes[5].retarders[1].item] == 0
    assert rig.output.aspect is Aspect.STOP


@pytest.mark.verifies("HMP-16")
def test_dangerous_goods_and_the_cuts_behind_them_close_at_3_kmh_until_ten_wagons_cover_them():
    cover = [Wagon("", 40.0, 7.5, axles=2)] * 5
    cuts = ((5, [DANGEROUS]), (20, [LOADED] * 3), (5, cover), (21, [LOADED] * 5), (5, cover))
    rig = Rig(train_of(*cuts), free_m=lambda _: 140.0)
    rig.run_until(lambda: rig.hump.record()["cuts"][2]["state"] == "arrived")
    assert rig.hump.view()["tracks"][4]["cover_wagons_needed"] == 5
    speeds_kmh = couplings_kmh(rig.finish())
    assert rig.tracks_reached[::2] == [5, 5, 5]
    assert rig.violations == []
    assert 0 < max(speeds_kmh[::2]) <= 3 < min(speeds_kmh[1::2])
    assert rig.hump.view()["tracks"][4]["cover_wagons_needed"] == 0


@pytest.mark.verifies("HMP-16")
def test_cover_is_counted_in_harmless_wagons():
    careful = Wagon("", 30.0, 14.0, marks=frozenset({Mark.CAREFUL}))
    assert uncovered_after(0, [DANGEROUS, *[LOADED] * 9]) == 1
    assert uncovered_after(4, [LOADED, DANGEROUS]) == 10
    assert (uncovered_after(0, [careful]), uncovered_after(0, [careful, LOADED])) == (1, 0)


@pytest.mark.verifies("HMP-16")
def test_dangerous_goods_wait_until_their_route_is_sound_and_then_block_manual_control():
    rig = Rig(train_of((5, [DANGEROUS]), (20, [LOADED] * 2)), faults=["radar-fail@0+60:retarder=RT3-5"])
    rig.run_for(58)
    assert rig.output.wagons_gone == 0
    assert "speed meter of retarder RT3-5" in rig.hump.view()["held"]["reason"]
    rig.run_until(lambda: rig.output.wagons_gone, 60)
    for command in (
        lambda: rig.hump.throw_switch("131", 1),
        lambda: rig.hump.set_routing_mode(RoutingMode.HAND),
        lambda: rig.hump.set_signal(Aspect.GREEN),
        lambda: rig.hump.set_constant_speed(2.0),
    ):
        with pytest.raises(HumpRefusal, match="dangerous goods"):
            command()
    rig.hump.set_signal(Aspect.STOP)


@pytest.mark.verifies("HMP-16")
def test_dangerous_goods_that_would_gather_speed_in_the_bowl_are_held_in_the_retarder():
    rig = Rig(train_of((5, [DANGEROUS])), free_m=lambda _: 700.0, wind_mps=-2.0)
    rig.world.mechanics.vehicles["rolling_permille"][rig.world.ledger.trains[0].vehicles[0]] = 0.25
    rig.finish()
    assert "cut-kept" in rig.codes
    assert (rig.fates[0].coupling_mps, rig.fates[0].passages[-1].exit_mps, rig.violations) == (None, None, [])
