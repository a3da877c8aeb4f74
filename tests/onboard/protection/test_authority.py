import math

import pytest
from pytest import approx

from link.telegrams.model import Job, LimitKind, Restriction
from onboard.protection.authority import Authority
from onboard.protection.guards import FruitlessOrienting
from onboard.situation.jobs import Stage
from tests.onboard.protection.staged import DELAY_S, FEEBLE, PERMILLE_MPS2, Staged
from tests.onboard.stand import BOUND_M, HALF_M, TEM2, hump_line, line, wagons, zone
from yard.units import kmh, mps

LIGHT_MARGIN_M = BOUND_M + 0.1
TWENTY_MARGIN_M = BOUND_M + 0.1 + 0.04 * math.sqrt(20)


def judged(scene, authority=None, manual=False):
    authority = authority or Authority()
    authority.update(scene, manual=manual)
    return authority


def sure_mps2(speed_mps, count=0, step=4, rise=0):
    """From the unfavourable figures of docs/driving.md, apart from the code under test."""
    brake_kn = 0.8 * TEM2.brake_force_kn(TEM2.step_pressure_mpa(step), speed_mps)
    return (brake_kn / (122.4 + 1.18 * 80 * count) + (rise + 0.5) * PERMILLE_MPS2) / 1.06


def stopping_distance_m(speed_mps, count=0, step=4, rise=0, delay_s=DELAY_S):
    gained_mps = max(-(rise + 0.5), 0) * PERMILLE_MPS2 / 1.06 * delay_s
    slice_mps = (speed_mps + gained_mps) / 40
    speeds_mps = [(number + 0.5) * slice_mps for number in range(40)]
    braked_m = sum(each_mps * slice_mps / sure_mps2(each_mps, count, step, rise) for each_mps in speeds_mps)
    return (speed_mps + gained_mps / 2) * delay_s + braked_m


def with_room(room_m, count=0, rise=0, **settings):
    margin_m = BOUND_M + 0.1 + 0.04 * math.sqrt(count) + 0.025 * count
    ahead_m = 500 + HALF_M + 14 * count + margin_m + room_m
    return Staged(graph=line(((0, rise),)), consist=wagons(count), zone=zone(ahead_m), **settings)


def test_with_no_zone_yet_no_command_stands_and_no_brake_is_counted_on():
    fresh = Authority()
    assert not (fresh.pull_up or fresh.wagons_in_sight or fresh.force_kn or fresh.delay_s)
    assert fresh.deceleration_mps2 == fresh.runaway_mps2 == 0


def test_nothing_is_allowed_before_the_first_zone_or_after_the_last():
    scene = Staged(facing=None, locomotive=FEEBLE, graph=line(((0, 0), (800, 30))))
    lost = judged(scene)
    assert lost.valid and lost.stopping_mps and lost.backward_mps and lost.cannot_hold_m
    unplaced = Staged().set(load=None)
    for authority in (Authority(), judged(scene.give(zone=None), lost), judged(unplaced)):
        assert not authority.valid and authority.cannot_hold_m is authority.vehicle_m is None
        assert authority.ceiling_mps == authority.stopping_mps == authority.backward_mps == 0


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(("manual", "step"), [(False, 4), (True, 3)])
@pytest.mark.parametrize(
    ("count", "rise", "room_m"), [(0, 0, 0.5), (0, 0, 10), (0, -20, 40), (5, 0, 100), (40, 0, 8), (40, -1, 300)]
)
def test_the_curve_stops_the_unfavourable_consist_in_time_and_wastes_little(manual, step, count, rise, room_m):
    authority = judged(with_room(room_m, count, rise), manual=manual)
    assert 0.8 * room_m < stopping_distance_m(authority.stopping_mps, count, step, rise) < 1.005 * room_m
    braked_m = stopping_distance_m(authority.stoppable_mps(500, room_m), count, step, rise, delay_s=0)
    assert 0.8 * room_m < braked_m < 1.005 * room_m


def test_a_stop_from_a_creep_gets_nearly_all_the_friction_that_the_shoes_have_at_rest():
    assert 0.098 < stopping_distance_m(judged(Staged()).stoppable_mps(500, 0.1), delay_s=0) < 0.1005


@pytest.mark.parametrize("past_m", [0, 5])
def test_no_speed_is_left_at_the_very_end_nor_past_it_on_a_fall(past_m):
    locomotive = FEEBLE.model_copy(update={"length_m": 16.0})
    scene = Staged(500 + past_m, graph=line(((0, -30),)), locomotive=locomotive, bound_m=0.9, zone=zone(509))
    assert judged(scene).stopping_after(0) == 0


def test_above_the_top_speed_nothing_is_gained_from_the_friction_of_a_slow_stop():
    authority = judged(Staged(limit_mps=2.0))
    assert authority.stoppable_mps(500, 100) == approx(math.sqrt(2 * sure_mps2(0.7 * 2.0) * 100))


@pytest.mark.parametrize("room_m", [-5, -0.001])
def test_no_speed_is_left_with_no_room(room_m):
    scene = with_room(40, rise=-20)
    authority = judged(scene.put(540 - room_m, 1.0), judged(with_room(40, rise=-20)))
    assert authority.stopping_mps == authority.stopping_after(0) == authority.stopping_after(3) == 0


def test_no_speed_is_left_where_the_brake_cannot_hold():
    authority = judged(with_room(40, rise=-30, locomotive=FEEBLE))
    assert authority.stoppable_mps(500, 40) == authority.stopping_mps == 0


@pytest.mark.parametrize(("rise", "gain_permille"), [(-20, 19.5), (0, 0), (10, 0)])
def test_deceleration_and_the_gain_on_a_fall_are_those_of_the_place(rise, gain_permille):
    authority = judged(Staged(graph=line(((0, 0), (490, rise))), limit_mps=mps(20)))
    assert authority.deceleration_mps2 == approx(sure_mps2(0.7 * mps(20), rise=rise))
    assert authority.runaway_mps2 == approx(gain_permille * PERMILLE_MPS2 / 1.06)


@pytest.mark.parametrize("rise_ahead", [30, -30])
def test_a_delay_costs_at_least_the_way_run_in_it_where_the_gradient_changes(rise_ahead):
    scene = Staged(graph=line(((0, 0), (501, rise_ahead))), zone=zone(540 + HALF_M + LIGHT_MARGIN_M))
    authority = judged(scene)
    firmest_mps2 = max(authority.stopping_after(0) ** 2 / (2 * 40), authority.deceleration_mps2)
    late_mps = authority.stopping_after(2)
    assert late_mps**2 + 2 * firmest_mps2 * 2 * late_mps == approx(authority.stopping_after(0) ** 2)


@pytest.mark.parametrize("locomotive", [TEM2, FEEBLE])
@pytest.mark.parametrize("way", [1, -1])
def test_the_curve_is_never_above_the_exact_one_and_is_exact_in_the_last_50_m(locomotive, way):
    hilly = line(((0, 0), (500, -25), (506, 30), (520, 0)))
    scene = Staged(graph=hilly, locomotive=locomotive, zone=zone(600 + HALF_M + LIGHT_MARGIN_M))
    authority = Authority()
    for room_m in [100 - 0.3 * number for number in range(200)][::way]:
        judged(scene.put(600 - room_m, 1.0), authority)
        share = authority.stopping_after(0) / authority.stoppable_mps(600 - room_m, room_m)
        assert 0.95 < share < (1.0001 if way > 0 else 1.02) if room_m > 50 else share == approx(1)


def test_far_from_the_end_the_curve_is_reckoned_once_for_each_hundredth_of_the_way():
    scene = with_room(1000)
    authority = judged(scene)
    speeds_mps = [judged(scene.put(at_m, 1.0), authority).stopping_mps for at_m in (500, 509, 490.5, 511)]
    assert speeds_mps[0] == speeds_mps[1] == speeds_mps[2] > speeds_mps[3]
    speeds_mps = [judged(scene.put(at_m, 1.0), authority).stopping_mps for at_m in (1449.5, 1449.8, 1450.1, 1450.2)]
    assert speeds_mps[0] == speeds_mps[1] > speeds_mps[2] > speeds_mps[3]


@pytest.mark.verifies("POS-5")
def test_the_margin_holds_the_bound_the_scatter_and_the_slack_of_leading_wagons():
    pushed = judged(Staged(consist=wagons(20), bound_m=BOUND_M + 3).set(bunched=True))
    assert (pushed.margin_m, pushed.last_margin_m) == approx([TWENTY_MARGIN_M + 3 + 0.5] * 2)
    hauled = judged(Staged(consist=wagons(20, ahead=False)))
    assert (pushed.stretch_m, hauled.stretch_m, hauled.margin_m) == approx((0.5, 0, LIGHT_MARGIN_M))


def on_the_rise(*moments):
    """Twenty wagons. Each moment gives the room that is left, and whether they are bunched."""
    scene = Staged(graph=line(((0, 10),)), consist=wagons(20), zone=zone(600 + HALF_M + 280 + TWENTY_MARGIN_M))
    authority = Authority()
    for room_m, bunched in moments:
        judged(scene.put(600 - room_m, 1.0).set(bunched=bunched), authority)
    return approx(
        (authority.margin_m - TWENTY_MARGIN_M, authority.last_margin_m - TWENTY_MARGIN_M, authority.stretch_m)
    )


@pytest.mark.parametrize(("room_m", "slack_m"), [(30, 0.5), (12, 0.5), (6, 0.25), (0.6, 0.025), (-3, 0)])
def test_the_slack_of_a_bunched_train_fades_out_over_the_last_12_m_of_a_rise(room_m, slack_m):
    assert on_the_rise((room_m, True)) == (slack_m, 0, -0.25)
    assert on_the_rise((room_m, False)) == (0.5, 0.5, 0.5)


def test_a_train_counts_as_bunched_through_braking_only_in_those_last_metres():
    assert on_the_rise((30, True), (6, False)) == (0.25, 0, -0.25)
    assert on_the_rise((30, True), (13, False), (6, False)) == (0.5, 0.5, 0.5)


def test_a_train_that_the_rise_keeps_shorter_than_declared_gains_nothing_more():
    scene = Staged(400, graph=line(((0, 0), (1208, 40))), consist=wagons(60), zone=zone(500 + HALF_M + 840))
    loose, bunched = judged(scene), judged(scene.set(bunched=True))
    assert loose.stretch_m < 0
    assert (bunched.stretch_m, bunched.last_margin_m) == (loose.stretch_m, loose.last_margin_m)


@pytest.mark.parametrize(
    ("order", "found_m"),
    [
        *(({"job": job}, 801) for job in (Job.RUN, Job.COUPLE, Job.PUSH, Job.HUMP)),
        *(({"job": job}, None) for job in (Job.STAND, Job.UNCOUPLE)),
        ({"zone": zone(800 + HALF_M)}, None),
        ({"zone": zone(801 + HALF_M)}, 801),
        ({"stop_mark_m": 800 + HALF_M}, None),
        ({"stop_mark_m": 801 + HALF_M}, 801),
    ],
)
def test_a_place_where_the_brake_cannot_hold_counts_if_the_move_gets_there(order, found_m):
    scene = Staged(graph=line(((0, 0), (800.5, 30))), locomotive=FEEBLE)
    authority = judged(scene)
    assert judged(scene.give(**order), authority).cannot_hold_m == found_m


def test_the_place_where_it_stands_counts_even_past_its_mark():
    assert judged(Staged(graph=line(((0, 30),)), locomotive=FEEBLE, stop_mark_m=480)).cannot_hold_m == 500


def test_a_driver_is_held_15_m_before_a_signal_until_he_pulls_up():
    scene = Staged(zone=zone(900, kind=LimitKind.SIGNAL))
    assert judged(scene).end_m == approx(900 - HALF_M)
    authority = judged(scene, manual=True)
    assert authority.end_m == approx(885 - HALF_M)
    authority.pull_up = True
    assert (judged(scene, authority, True).end_m, kmh(authority.ceiling_mps)) == approx((900 - HALF_M, 5))


def test_wagons_in_sight_raises_the_limit_on_occupied_track():
    scene = Staged(zone=zone(900, occupied_from_m=400))
    authority = judged(scene, manual=True)
    assert kmh(authority.ceiling_mps) == approx(5)
    authority.wagons_in_sight = True
    assert kmh(judged(scene, authority, True).ceiling_mps) == approx(20)


@pytest.mark.parametrize(
    ("change", "manual", "kept"),
    [
        ({"set_speed_mps": 1.0}, True, True),
        ({"zone": zone(1900, behind_m=400)}, True, True),
        ({"job_id": 2}, True, False),
        ({"zone": zone(900, kind=LimitKind.SIGNAL)}, True, False),
        ({"zone": None}, True, False),
        ({}, False, False),
    ],
)
def test_a_drivers_commands_last_until_the_job_the_end_of_the_zone_or_the_mode_changes(change, manual, kept):
    scene = Staged()
    authority = judged(scene, manual=True)
    authority.pull_up = authority.wagons_in_sight = True
    judged(scene.give(**change), authority, manual)
    assert authority.pull_up is authority.wagons_in_sight is kept


@pytest.mark.verifies("ONB-4", "POS-5")
@pytest.mark.parametrize(("bound_m", "allowed_m"), [(0.5, 2), (2.0, 2), (2.1, 4), (9.0, 10)])
def test_a_limit_is_widened_by_the_bound_and_met_a_brake_delay_early(bound_m, allowed_m):
    scene = Staged(bound_m=bound_m, limit_mps=5.0, restrictions=(Restriction(700, 750, 2.0),))
    authority = Authority()
    start_m, end_m = 700 - HALF_M - allowed_m - 2.0 * DELAY_S, 750 + HALF_M + allowed_m
    places_m = (500, start_m - 5, start_m + 0.01, end_m - 0.01, end_m + 0.01)
    ceilings_mps = [judged(scene.put(at_m, 1.0), authority).ceiling_mps for at_m in places_m]
    assert ceilings_mps == approx([5, math.sqrt(2**2 + 2 * sure_mps2(0.7 * 5) * 5), 2, 2, 5])


@pytest.mark.verifies("ONB-10")
def test_wagons_to_be_coupled_are_met_at_three_kmh_and_others_not_at_all():
    scene = Staged(job=Job.COUPLE, limit_mps=5.0).see(10.0)
    braking_m = 10 - 0.4 - mps(3) * DELAY_S
    assert judged(scene).ceiling_mps == approx(math.sqrt(mps(3) ** 2 + 2 * sure_mps2(0.7 * 5) * braking_m))
    assert kmh(judged(scene.see(0.0)).ceiling_mps) == approx(3)
    passing = judged(scene.see(10.0).give(job=Job.RUN))
    assert (passing.end_m, passing.ceiling_mps) == (509, 5)


def test_a_vehicle_keeps_its_place_through_the_sensors_noise():
    scene, authority = Staged(), Authority()
    readings = [(500, 30.0), (510, 20.39), (520, 9.61), (520, 9.59), (520, 10.0), (520, None)]
    places_m = [judged(scene.put(at_m, 1.0).see(range_m), authority).vehicle_m for at_m, range_m in readings]
    assert places_m == approx([530, 530, 530, 529.59, 530, None])


def test_the_last_cut_is_no_obstacle_as_it_rolls_away():
    assert judged(Staged(1480, graph=hump_line(), job=Job.HUMP).see(2.0)).vehicle_m is None


def test_it_may_go_back_at_three_kmh_only_to_find_the_orientation_or_test_a_coupling():
    assert kmh(judged(Staged(facing=None)).backward_mps) == approx(3)
    for stage in Stage:
        allowed_kmh = 3 if stage in (Stage.TESTING, Stage.TESTED) else 0
        assert kmh(judged(Staged().set(progress__stage=stage)).backward_mps) == approx(allowed_kmh)


def test_it_may_search_for_the_orientation_for_12_m():
    scene, guard = Staged(facing=None), FruitlessOrienting()
    moments = ((500, 0.0), (511.9, 0.4), (512.1, 0.4))
    assert [guard(scene.put(*moment), judged(scene)) is None for moment in moments] == [True, True, False]


@pytest.mark.parametrize(("count", "ahead", "rise"), [(0, True, 0), (16, True, 0), (16, False, 0), (16, False, -3)])
def test_going_back_stops_before_the_rear_of_the_zone(count, ahead, rise):
    trailing = 0 if ahead else count
    tail_m = 500 - HALF_M - 14 * trailing - (BOUND_M + 0.1 + 0.04 * math.sqrt(trailing) + 0.025 * trailing)
    scene = Staged(graph=line(((0, rise),)), facing=None, consist=wagons(count, ahead=ahead), limit_mps=1.0)
    speed_mps = judged(scene.give(zone=zone(1900, tail_m - 1.5))).backward_mps
    assert speed_mps * DELAY_S + speed_mps**2 / (2 * sure_mps2(0.7, count, rise=-rise)) == approx(1.5)
    assert judged(scene.give(zone=zone(1900, tail_m + 0.01))).backward_mps == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda scene: scene.give(job=Job.RUN, consist=wagons(8, ahead=False)),
        lambda scene: scene.give(limit_mps=2.0),
        lambda scene: scene.give(job=Job.RUN, consist=None),
        lambda scene: scene.give(restrictions=(Restriction(520, 600, 1.0),)),
        lambda scene: scene.give(zone=zone(1000, 490, occupied_from_m=510)),
        lambda scene: scene.give(zone=zone(1001, 490, occupied_from_m=600)),
        lambda scene: scene.see(20.0),
        lambda scene: scene.set(placement__bound_m=3.0),
    ],
)
@pytest.mark.parametrize("manual", [False, True])
def test_nothing_that_was_worked_out_outlives_what_it_rests_on(change, manual):
    scene = Staged(job=Job.COUPLE, consist=wagons(5), zone=zone(1000, 490, occupied_from_m=600))
    used = judged(scene.set(progress__stage=Stage.TESTING))
    change(scene)
    scene.progress.stage = Stage.TESTING
    used, fresh = judged(scene, used, manual), judged(scene, manual=manual)
    assert (used.limits, used.ceiling_mps, used.backward_mps) == (fresh.limits, fresh.ceiling_mps, fresh.backward_mps)
    assert used.stopping_mps == approx(fresh.stopping_mps, rel=0.01)


def test_the_tables_are_kept_while_nothing_changes():
    scene = Staged()
    authority = judged(scene)
    work, found = authority.work, authority.limits
    assert judged(scene.put(510, 1.0).give(zone=zone(1800)), authority).limits is found
    assert judged(scene.see(20.0), authority).work is work


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize("step_m", [0.5, 1.0])
def test_an_end_that_moves_along_with_the_consist_onto_a_fall_lowers_the_curve(step_m):
    scene = Staged(650, graph=line(((0, 0), (900, -8))), consist=wagons(5, ahead=False), zone=zone(850))
    authority = judged(scene)
    on_the_level_mps = authority.stopping_mps
    for step in range(1, round(250 / step_m)):
        judged(scene.put(650 + step * step_m, 2.0).give(zone=zone(850 + step * step_m)), authority)
        assert authority.stopping_mps == judged(scene).stopping_mps
    assert authority.stopping_mps < 0.7 * on_the_level_mps


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize("room_m", [0.05, 3.0])
def test_a_move_back_down_a_rise_allows_for_the_speed_that_it_gains_before_the_brake_acts(room_m):
    behind_m = 500 - HALF_M - LIGHT_MARGIN_M - room_m
    speed_mps = judged(Staged(graph=line(((0, 12),)), facing=None, zone=zone(1900, behind_m))).backward_mps
    assert speed_mps == 0 if room_m < 1 else 0.5 * room_m < stopping_distance_m(speed_mps, rise=-12) <= room_m


@pytest.mark.verifies("ONB-5")
def test_far_wagons_on_the_level_run_their_slack_out_though_a_rise_bunches_those_behind_them():
    load = Staged(graph=line(((0, 0), (928, 20), (1208, 0))), consist=wagons(60)).load
    # The far 10 pull with 1.0 in all. Each of the next 20 holds back with 0.096, and each after them pulls with 0.1.
    assert load.bunched_wagons(500, 0.1) == 10 + 9
