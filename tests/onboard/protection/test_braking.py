"""The unfavourable figures of docs/driving.md, worked by hand for a TEM2."""

import pytest
from pytest import approx

from onboard.protection import braking
from onboard.protection.braking import SureBrake
from tests.onboard.stand import FEEBLE, TEM2, Stand, line, wagons

PERMILLE_MPS2 = 0.00981
SHOES_KN = 6 * 8.7 * 9.81
NO_PROFILE = ()


def load(consist=None, grades=((0, 0),), locomotive=TEM2):
    return Stand(graph=line(grades), consist=consist, locomotive=locomotive).tick().scene.load


def cannot_hold_at_m(load, from_m, to_m):
    return SureBrake(load, 3, 5.0).cannot_hold_at_m(load.index(from_m), load.index(to_m))


def slack_at_stop(load, top_mps=0.0):
    return braking.slack_at_stop(SureBrake(load, 4, top_mps), load.index(500))


def test_four_fifths_of_the_brake_force_are_counted_on():
    assert braking.sure_force_kn(load(), 4, 0.0) == approx(0.8 * SHOES_KN * 0.27)
    at_36_kmh = 0.27 * 136 / 280
    assert braking.sure_force_kn(load(), 3, 10.0) == approx(0.8 * SHOES_KN * at_36_kmh * 0.27 / 0.37)
    ten_wagons_kn = 10 * 0.7 * 20 * 9.81 * 0.27
    with_air = load(wagons(10, air_brakes=True))
    assert braking.sure_force_kn(with_air, 4, 0.0) == approx(0.8 * (SHOES_KN * 0.27 + ten_wagons_kn))


def test_strong_shoes_count_only_up_to_45_percent_of_dry_adhesion():
    strong = TEM2.model_copy(update={"shoe_force_tf_per_axle": 25.0})
    assert braking.sure_force_kn(load(locomotive=strong), 4, 0.0) == approx(0.45 * (0.118 + 5 / 27.5) * 122.4 * 9.81)


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(
    ("grades", "ahead_permille", "back_permille"), [(((0, 6),), 6, -6), (((0, -20),), -20, 20), (NO_PROFILE, -40, -40)]
)
def test_the_deceleration_takes_heavier_wagons_and_the_least_resistance(grades, ahead_permille, back_permille):
    def by_hand(rise_permille):
        return approx((0.8 * SHOES_KN * 0.27 / (122.4 + 1.18 * 800) + (rise_permille + 0.5) * PERMILLE_MPS2) / 1.06)

    brake = SureBrake(load(wagons(10), grades), 4, 0.0)
    assert brake.work.deceleration_at(520) == by_hand(ahead_permille)
    assert brake.backward_work.deceleration_at(520) == by_hand(back_permille)


def test_a_stop_from_a_creep_gets_the_friction_of_shoes_at_rest_and_one_from_above_the_top_speed_gains_nothing():
    fast, slow = SureBrake(load(), 4, 16.0), SureBrake(load(), 4, 2.0)
    assert fast.stoppable_mps(500, 0.1) == approx(SureBrake(load(), 4, 0.0).stoppable_mps(500, 0.1), rel=0.025)
    assert slow.stoppable_mps(500, 100) ** 2 == approx(2 * slow.work.deceleration_at(500) * 100)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("share", "found_m"), [(0.995, None), (1.005, 500)])
def test_a_train_is_held_up_to_the_gradient_that_balances_the_full_brake(way, share, found_m):
    balance_permille = 0.7 + 0.8 * SHOES_KN * 0.27 / ((122.4 + 1.18 * 1600) * PERMILLE_MPS2)
    sloping = load(wagons(20), ((0, way * share * balance_permille),))
    assert cannot_hold_at_m(sloping, 500, 900) == found_m


def test_track_with_no_profile_holds_one_wagon_and_not_two():
    assert cannot_hold_at_m(load(wagons(1), NO_PROFILE), 500, 900) is None
    assert cannot_hold_at_m(load(wagons(2), NO_PROFILE), 500, 900) == 500


def test_only_the_way_between_the_two_places_counts_and_the_first_bad_metre_is_named():
    steep = load(grades=((0, 0), (800.5, 30), (850.5, 0)), locomotive=FEEBLE)
    ways = [(500, 800), (500, 801), (500, 1000), (850, 1000), (851, 1000)]
    assert [cannot_hold_at_m(steep, *way) for way in ways] == [None, 801, 801, 850, None]


def test_the_delay_is_that_of_the_slowest_brake_in_use():
    assert SureBrake(load(wagons(5)), 4, 5.0).delay_s == approx(0.5 + 1.3 * 1.9)
    assert SureBrake(load(wagons(5, air_brakes=True)), 4, 5.0).delay_s == approx(0.5 + 1.3 * 4)


def test_only_pushed_wagons_stretch_toward_the_end():
    assert slack_at_stop(load(wagons(20)))[0] == approx(20 * 0.025)
    assert slack_at_stop(load(wagons(20, ahead=False)))[0] == slack_at_stop(load())[0] == 0


@pytest.mark.parametrize("rise_permille", [20, 40])
def test_wagons_that_a_rise_holds_back_against_the_strongest_brake_stay_bunched(rise_permille):
    """The far ten of sixty are on the rise. They hold back as many wagons as their weight can slow."""
    held_back_kn = 800 * rise_permille * PERMILLE_MPS2
    deceleration_mps2 = (1.18 * SHOES_KN * 0.27 / 0.8 + held_back_kn) / (122.4 + 4800)
    bunched = int(held_back_kn / (80 * deceleration_mps2))
    stretch_m = slack_at_stop(load(wagons(60), ((0, 0), (1208, rise_permille))))[0]
    assert stretch_m == approx(0.025 * (60 - bunched) - 0.025 * bunched)


@pytest.mark.parametrize(("share", "does"), [(1.005, True), (0.995, False)])
def test_a_rise_does_half_if_it_matches_the_brake_even_for_lighter_wagons(share, does):
    matching_permille = 0.8 * SHOES_KN * 0.27 / (1.18 * 1722.4 * PERMILLE_MPS2) - 0.7
    assert slack_at_stop(load(wagons(20), ((0, share * matching_permille),)))[1] is does


@pytest.mark.verifies("ONB-5")
def test_far_wagons_on_the_level_run_their_slack_out_though_a_rise_bunches_those_behind_them():
    mixed = load(wagons(60), ((0, 0), (928, 20), (1208, 0)))
    # The far 10 pull with 1.0 in all. Each of the next 20 holds back with 0.096, and each after them pulls with 0.1.
    assert mixed.bunched_wagons(mixed.index(500), 0.1) == 10 + 9


@pytest.mark.parametrize(("from_m", "does"), [(536, False), (522, True)])
def test_a_rise_must_bunch_more_than_half_of_the_wagons(from_m, does):
    """The locomotive is on a rise, and so are the far two, or three, of its four wagons."""
    assert slack_at_stop(load(wagons(4, 20), ((0, 20), (505, 0), (from_m, 20)), FEEBLE))[1] is does


def test_errors_of_length_add_up_like_chance():
    assert [braking.length_error_m(count) for count in (0, 1, 25, 100)] == approx([0.1, 0.14, 0.3, 0.5])
