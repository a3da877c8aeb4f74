"""The limits and the margins, on the whole computer."""

import math

import pytest
from pytest import approx

from link.telegrams.model import Job, LimitKind, Mode, Restriction, SpeedStep
from tests.onboard.stand import BOUND_M, CREST_M, FEEBLE, HALF_M, TEM2, Stand, by_hand, hump_line, line, wagons, zone
from yard.graph import Graph
from yard.units import kmh, mps

PERMILLE_MPS2 = 0.00981
DELAY_S = 0.5 + 1.3 * TEM2.brake_apply_s
TWENTY_MARGIN_M = BOUND_M + 0.1 + 0.04 * math.sqrt(20)


def sure_mps2(speed_mps, count=0, rise=0):
    """From the unfavourable figures of docs/driving.md, apart from the code under test."""
    brake_kn = 0.8 * TEM2.brake_force_kn(0.4, speed_mps)
    return (brake_kn / (122.4 + 1.18 * 80 * count) + (rise + 0.5) * PERMILLE_MPS2) / 1.06


@pytest.mark.verifies("ONB-11")
def test_the_lowest_of_task_yard_and_locomotive_holds():
    slow_yard = Graph(line().yard.model_copy(update={"speed_limit_kmh": 13}))
    slow_engine = TEM2.model_copy(update={"top_speed_kmh": 14})
    stands = (Stand(limit_mps=mps(12)), Stand(graph=slow_yard), Stand(locomotive=slow_engine))
    assert [stand.start().limit_kmh for stand in stands] == approx([12, 13, 14])


@pytest.mark.parametrize("order", [{"zone": None}, {"job": Job.STAND}, {"set_speed_mps": 0.0}])
def test_no_zone_no_job_or_no_set_speed_halts_it_without_a_latch(order):
    stand = by_hand(0, **order).run(1)
    assert (stand.actuation.notch, stand.permitted_kmh, bool(stand.reason)) == (0, 0, False)


@pytest.mark.parametrize(("job", "allowed_kmh"), [(Job.HUMP, 6.5), (Job.PUSH, 7.5), (Job.RUN, 7.5)])
def test_the_set_speed_may_be_exceeded_a_little_and_steps_mean_nothing_with_no_crest(job, allowed_kmh):
    stand = Stand(job=job, consist=wagons(1), set_speed_mps=mps(5), steps=(SpeedStep(2000, 0.0),)).start()
    assert stand.permitted_kmh == approx(allowed_kmh)


@pytest.mark.verifies("ONB-4", "POS-5")
@pytest.mark.parametrize(("bound_m", "allowed_m"), [(0.5, 2), (2.0, 2), (2.1, 4), (9.0, 10)])
def test_a_limit_is_widened_by_the_bound_and_met_a_brake_delay_early(bound_m, allowed_m):
    stand = Stand(limit_mps=5.0, restrictions=(Restriction(700, 750, 2.0),)).start()
    stand.bound_m = bound_m
    start_m, end_m = 700 - HALF_M - allowed_m - 2.0 * DELAY_S, 750 + HALF_M + allowed_m
    places_m = (500, start_m - 5, start_m + 0.01, end_m - 0.01, end_m + 0.01)
    expected_mps = [5, math.sqrt(2**2 + 2 * sure_mps2(0.7 * 5) * 5), 2, 2, 5]
    assert [mps(stand.put(at_m, 0).limit_kmh) for at_m in places_m] == approx(expected_mps)


@pytest.mark.parametrize(("rise", "room_m"), [(-20, -5), (-20, -0.001), (-30, 40)])
def test_no_speed_is_left_with_no_room_or_where_the_brake_cannot_hold(rise, room_m):
    ahead_m = 500 + HALF_M + BOUND_M + 0.1 + room_m
    stand = Stand(graph=line(((0, rise),)), zone=zone(ahead_m), locomotive=FEEBLE if room_m > 0 else TEM2).tick()
    assert stand.limit_kmh == stand.authority.stop.after(0) == 0


@pytest.mark.parametrize("rise_ahead", [30, -30])
def test_a_delay_costs_at_least_the_way_run_in_it_where_the_gradient_changes(rise_ahead):
    authority = Stand(graph=line(((0, 0), (501, rise_ahead))), zone=zone(540.6 + HALF_M)).tick().authority
    at_once_mps, late_mps = authority.stop.after(0), authority.stop.after(2)
    firmest_mps2 = max(at_once_mps**2 / (2 * 40), authority.deceleration_mps2)
    assert late_mps**2 + 2 * firmest_mps2 * 2 * late_mps == approx(at_once_mps**2)


def on_the_rise(*moments):
    """Twenty wagons. Each moment gives the room that is left, and whether they are pushed there or braked."""
    stand = by_hand(graph=line(((0, 5),)), consist=wagons(20, 40), zone=zone(600 + HALF_M + 280 + TWENTY_MARGIN_M))
    stand.change(limit_mps=mps(60)).run(1)
    for room_m, pushed in moments:
        stand.shown["cylinder_mpa"] = 0.0 if pushed else 0.2
        stand.put(600 - room_m, 2)
    here_m, last_m, stretch_m = stand.authority.margins
    return approx((here_m - TWENTY_MARGIN_M, last_m - TWENTY_MARGIN_M, stretch_m), abs=1e-6)


@pytest.mark.verifies("POS-5")
@pytest.mark.parametrize(("room_m", "slack_m"), [(30, 0.5), (12, 0.5), (6, 0.25), (0.6, 0.025), (-0.5, 0)])
def test_the_slack_of_a_bunched_train_fades_out_over_the_last_12_m_of_a_rise(room_m, slack_m):
    assert on_the_rise((room_m, True)) == (slack_m, 0, -0.25)


def test_a_train_counts_as_bunched_through_braking_only_in_those_last_metres():
    assert on_the_rise((30, True), (6, False)) == (0.25, 0, -0.25)
    assert on_the_rise((30, True), (13, False), (6, False)) == (0.5, 0.5, 0.5)


@pytest.mark.verifies("ONB-6")
@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ({"set_speed_mps": 1.0}, True),
        ({"job_id": 2}, False),
        ({"zone": zone(900, occupied_from_m=400)}, False),
        ({"zone": None}, False),
        ({"mode": Mode.DRIVERLESS}, False),
    ],
)
def test_a_drivers_commands_last_until_the_job_the_end_of_the_zone_or_the_mode_changes(change, kept):
    stand = Stand(Mode.MANUAL, zone=zone(599.9 + HALF_M, kind=LimitKind.SIGNAL, occupied_from_m=400)).start()
    status = stand.tick(pull_up=True, wagons_in_sight=True).change(**change).tick().status
    assert status.pull_up is status.wagons_in_sight is kept


def test_a_vehicle_keeps_its_place_through_the_sensors_noise():
    stand, places_m = Stand().start(), []
    for at_m, range_m in [(500, 30.0), (510, 20.39), (520, 9.61), (520, 9.59), (520, 10.0), (520, None)]:
        stand.shown["range_front_m"] = range_m
        places_m.append(stand.put(at_m, 0).authority.vehicle_m)
    assert places_m == approx([530, 530, 530, 529.59, 530, None])


def test_cuts_that_roll_away_are_no_obstacle_and_no_occupied_track():
    stand = Stand(graph=hump_line(), at_m=1400, job=Job.HUMP, zone=zone(1900, occupied_from_m=1300), limit_mps=mps(20))
    stand.shown["range_front_m"] = 2.0
    assert (stand.start().limit_kmh, stand.authority.end_m) == approx((20, CREST_M + 20 - HALF_M))


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(("count", "ahead", "rise"), [(0, True, 0), (16, True, 0), (16, False, 0), (16, False, -3)])
def test_going_back_stops_before_the_rear_of_the_zone(count, ahead, rise):
    trailing = 0 if ahead else count
    tail_m = 500 - HALF_M - 14 * trailing - (BOUND_M + 0.1 + 0.04 * math.sqrt(trailing) + 0.025 * trailing)
    stand = Stand(graph=line(((0, rise),)), facing=None, consist=wagons(count, ahead=ahead), limit_mps=1.0)
    stand.shown = {}
    speed_mps = stand.change(zone=zone(1900, tail_m - 1.5)).tick().authority.backward_mps
    assert speed_mps * DELAY_S + speed_mps**2 / (2 * sure_mps2(0.7, count, rise=-rise)) == approx(1.5)
    assert stand.change(zone=zone(1900, tail_m + 0.01)).tick().authority.backward_mps == 0


@pytest.mark.verifies("ONB-5")
def test_a_move_back_down_a_rise_allows_for_the_speed_that_it_gains_before_the_brake_acts():
    stand = Stand(graph=line(((0, 12),)), facing=None, zone=zone(1900, 500 - HALF_M - BOUND_M - 0.15))
    assert stand.tick().authority.backward_mps == 0
    assert 0 < kmh(stand.change(zone=zone(1900, 488)).tick().authority.backward_mps) < 2.5
