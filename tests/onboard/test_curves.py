"""Limits, braking curves, the permitted speed and the ladder."""

import math
from itertools import pairwise

import numpy as np
import pytest

from link.telegrams.model import Job, LimitKind, Mode, Restriction, SpeedStep, StopReason
from onboard.equipment import Desk, TrainBrake
from onboard.events import Code
from onboard.interface import Rung
from tests.onboard.stand import BOUND_M, CREST_M, HALF_M, IDLER, TEM2, Stand, hump_line, line, wagons, zone
from yard.model import Span, SpeedLimit
from yard.units import kmh, mps

FAST = {"set_speed_mps": mps(70), "limit_mps": mps(70)}


def stopping_distance_m(speed_mps, count, step, rise):
    """Stepped through time with the unfavourable figures that the manual gives, apart from the code under test."""
    mass_t, distance_m = TEM2.mass_t + 1.18 * 80 * count, 0.0
    for _ in range(30):
        speed_mps += max(-(rise + 0.5), 0) * 0.00981 / 1.06 * (delay_s := 0.5 + 1.3 * TEM2.brake_apply_s) / 30
        distance_m += speed_mps * delay_s / 30
    while speed_mps > 0:
        brake_kn = 0.8 * TEM2.brake_force_kn(TEM2.step_pressure_mpa(step), speed_mps)
        speed_mps -= 0.05 * (brake_kn / mass_t + (rise + 0.5) * 0.00981) / 1.06
        distance_m += 0.05 * speed_mps
    return distance_m


@pytest.mark.verifies("ONB-5", "POS-5")
@pytest.mark.parametrize(("mode", "step"), [(Mode.DRIVERLESS, 4), (Mode.MANUAL, 3)])
@pytest.mark.parametrize(
    ("count", "rise", "room_m"), [(0, 0, 10), (0, -20, 40), (5, 0, 100), (40, 0, 8), (40, -1, 300)]
)
def test_the_curve_stops_the_unfavourable_consist_in_time_and_is_tight(mode, step, count, rise, room_m):
    margin_m = BOUND_M + 0.1 + 0.04 * math.sqrt(count) + 0.025 * count
    ahead_m = 500 + HALF_M + 14 * count + margin_m + room_m
    stand = Stand(
        mode, line(((0, rise),)), consist=wagons(count) if count else None, zone=zone(ahead_m), **FAST
    ).start()
    assert stand.authority.margins.here_m == pytest.approx(margin_m)
    assert 0.8 * room_m < stopping_distance_m(mps(stand.limit_kmh), count, step, rise) < 1.01 * room_m


@pytest.mark.verifies("POS-5")
def test_the_bound_of_the_position_counts_against_the_room():
    sure, unsure = Stand(zone=zone(530), **FAST), Stand(zone=zone(540), **FAST)
    unsure.bound_m += 10
    assert unsure.start().limit_kmh == pytest.approx(sure.start().limit_kmh)


def test_slack_counts_only_for_pushed_wagons_that_will_run_it_out():
    def margin_m(rise_from_m, ahead):
        graph = line(((0, 0), (rise_from_m, 15)))
        return Stand(graph=graph, consist=wagons(20, 30, ahead), zone=zone(1000)).start().authority.margins.here_m

    assert margin_m(1900, ahead=False) == pytest.approx(BOUND_M + 0.1)
    assert margin_m(1900, ahead=True) == pytest.approx(BOUND_M + 0.1 + 0.04 * 20**0.5 + 0.5)
    steep = line(((0, 0), (950, 25)))
    assert (
        Stand(graph=steep, consist=wagons(60, 60), at_m=50, zone=zone(1000)).start().authority.margins.stretch_m < 1.3
    )


def test_the_curve_falls_all_the_way_to_the_end():
    stand = Stand(Mode.MANUAL, zone=zone(700), **FAST).start()
    speeds_kmh = [stand.put(at_m, 0).limit_kmh for at_m in np.arange(560, 696, 2.5)]
    assert all(a > b or a == b == 0 for a, b in pairwise(speeds_kmh))
    assert speeds_kmh[-1] == 0
    assert stand.tick(reverser=1, notch=1).actuation.notch == 0


@pytest.mark.verifies("ONB-11")
@pytest.mark.parametrize(
    ("consist", "limit_kmh"),
    [(None, 60), (wagons(2, ahead=False, air_brakes=True), 60), (wagons(2, ahead=False), 40), (wagons(2), 25)],
)
def test_the_shunting_rules_hold_whatever_the_route_task_says(consist, limit_kmh):
    assert Stand(consist=consist, **FAST).start().permitted_kmh == pytest.approx(limit_kmh)


@pytest.mark.verifies("ONB-5", "ONB-11")
@pytest.mark.parametrize("by_officer", [False, True])
def test_a_local_limit_holds_from_the_leading_end_to_the_trailing_one(by_officer):
    local = SpeedLimit(span=Span(element="line", from_m=800, to_m=900), speed_kmh=15)
    where = {"restrictions": (Restriction(800, 900, mps(15)),)} if by_officer else {"graph": line(limits=(local,))}
    stand = Stand(consist=wagons(5), **where, **FAST).start()
    first_m = 800 - HALF_M - 70 - 2 - mps(15) * stand.authority.brake.delay_s
    assert 15 < stand.put(first_m - 1, 0).limit_kmh < stand.put(first_m - 10, 0).limit_kmh < 20
    assert stand.put(first_m + 0.1, 0).limit_kmh == pytest.approx(15)
    assert stand.put(900 + HALF_M + 1.9, 0).limit_kmh == pytest.approx(15)
    assert stand.put(900 + HALF_M + 2.1, 0).limit_kmh == pytest.approx(25)
    assert stand.change(limit_mps=mps(12)).tick().limit_kmh == pytest.approx(12)


@pytest.mark.verifies("ONB-6", "ONB-11")
def test_wagons_in_sight_raises_the_limit_on_an_occupied_track_for_this_task():
    stand = Stand(Mode.MANUAL, zone=zone(1900), **FAST).start()
    assert stand.tick(wagons_in_sight=True).codes == [Code.COMMAND_REFUSED]
    assert stand.change(zone=zone(1900, occupied_from_m=400)).tick().limit_kmh == pytest.approx(5)
    assert stand.tick(wagons_in_sight=True).limit_kmh == pytest.approx(20)
    assert stand.change(job_id=2).tick().limit_kmh == pytest.approx(5)


@pytest.mark.verifies("ONB-11")
@pytest.mark.parametrize(("consist", "limit_kmh"), [(None, 15), (wagons(2, ahead=False), 5), (wagons(2), 3)])
def test_without_a_driver_an_occupied_track_is_run_by_what_can_be_seen(consist, limit_kmh):
    stand = Stand(consist=consist, zone=zone(1900, occupied_from_m=400), **FAST).start()
    assert stand.tick(wagons_in_sight=True).limit_kmh == pytest.approx(limit_kmh)


@pytest.mark.verifies("ONB-6")
def test_pull_up_lets_a_driver_close_on_a_signal_at_five_kmh():
    stand = Stand(Mode.MANUAL, zone=zone(600, kind=LimitKind.SIGNAL))
    stand.desk = Desk(1, 1)
    assert stand.start(5.1).tick(pull_up=True).codes == [Code.COMMAND_REFUSED]
    assert stand.put(600 - HALF_M - 16, 0).limit_kmh > 0
    assert stand.put(600 - HALF_M - 15, 0).limit_kmh == 0
    assert stand.tick(pull_up=True).limit_kmh == pytest.approx(5)
    assert stand.put(600 - HALF_M - 0.5, 0).limit_kmh == 0
    for farther in (zone(620), zone(701, kind=LimitKind.SIGNAL)):
        assert not stand.change(zone=farther).tick().tick(pull_up=True).status.pull_up


@pytest.mark.verifies("ONB-10", "ONB-11")
def test_a_vehicle_in_range_is_closed_on_at_three_kmh_to_couple_and_else_not_touched():
    coupling, running = Stand(job=Job.COUPLE, **FAST).start(), Stand(**FAST).start()
    for range_m, above_kmh, below_kmh in ((30.0, 16, 18), (3.5, 3, 5), (2.8, 2.99, 3.01)):
        coupling.shown["range_front_m"] = range_m
        assert above_kmh < coupling.tick().limit_kmh < below_kmh
    for range_m, moves in ((2.2, True), (1.5, False)):
        running.shown["range_front_m"] = range_m
        assert (running.tick().limit_kmh > 0) == moves
    running.shown = {}
    assert running.tick().limit_kmh > 50


@pytest.mark.verifies("ONB-10")
@pytest.mark.parametrize("expected_m", [1000 - 140 - 40, 1000 - 140 - 200])
def test_a_blind_range_sensor_meets_the_wagons_at_three_kmh_whatever_the_sites_head_gap(expected_m):
    stand = Stand(job=Job.COUPLE, consist=wagons(10), zone=zone(1000, occupied_from_m=expected_m)).start()
    assert stand.put(expected_m - HALF_M - 5.5, 0).limit_kmh > 3.1
    assert stand.put(expected_m - HALF_M - 4, 0).limit_kmh == pytest.approx(3)
    stand.shown["range_front_m"] = 40.0
    assert stand.tick().tick().limit_kmh == pytest.approx(15)


def humping(count=10, short_m=5.0, **order):
    at_m = CREST_M - HALF_M - 14 * count - short_m
    return Stand(graph=hump_line(), at_m=at_m, **{"job": Job.HUMP, "consist": wagons(count), **order}).start()


@pytest.mark.parametrize("job", [Job.HUMP, Job.PUSH])
def test_cuts_that_will_have_left_do_not_reach_the_end_of_the_zone(job):
    assert humping(job=job, zone=zone(CREST_M + 25)).authority.end_m == pytest.approx(CREST_M + 20 - HALF_M)
    assert humping(job=job, zone=zone(CREST_M + 5)).authority.end_m == pytest.approx(CREST_M + 5 - HALF_M - 140)


def test_a_cut_that_has_not_left_in_time_counts_again():
    assert humping(short_m=-20, zone=zone(CREST_M + 90)).authority.end_m == pytest.approx(CREST_M + 20 - HALF_M)
    assert humping(short_m=-25, zone=zone(CREST_M + 90)).authority.end_m == pytest.approx(CREST_M + 90 - HALF_M - 140)


@pytest.mark.verifies("HMP-2")
def test_steps_set_the_speed_by_the_distance_to_the_crest():
    steps = (SpeedStep(100, mps(7)), SpeedStep(130, mps(3)), SpeedStep(60, 0.0))
    stand = humping(short_m=40, set_speed_mps=mps(5), steps=steps)
    assert (kmh(stand.status.target_mps), stand.permitted_kmh) == pytest.approx((5, 6.5))
    assert stand.status.to_stop_m == pytest.approx(CREST_M - HALF_M - 60 - stand.at_m)
    stand.put(CREST_M - HALF_M - 133, 5).tick(0.4)
    assert kmh(stand.status.target_mps) == pytest.approx(3)
    braked_mps = math.sqrt(mps(3) ** 2 + 4.9 * stand.authority.deceleration_mps2)
    assert stand.authority.allowed_mps == pytest.approx(braked_mps + mps(1.5), rel=0.01)
    assert kmh(stand.put(CREST_M - HALF_M - 100.1, 3).status.target_mps) == pytest.approx(3)
    assert kmh(stand.put(CREST_M - HALF_M - 99.9, 3).run(5).status.target_mps) == pytest.approx(7)
    assert stand.change(set_speed_mps=0.0).tick().status.target_mps == 0


@pytest.mark.verifies("HMP-2", "ONB-4")
@pytest.mark.parametrize("mode", Mode)
def test_a_red_signal_cuts_traction_at_once_and_the_permitted_speed_comes_down_on_a_curve(mode):
    stand = Stand(mode, consist=wagons(20), set_speed_mps=mps(5))
    stand.desk = Desk(1, 2)
    stand.supervisor.guards.clear()
    stand.start(5).change(set_speed_mps=0.0).tick()
    assert (stand.actuation.notch, stand.status.target_mps, stand.reason) == (0, 0, StopReason.NONE)
    assert stand.permitted_kmh == pytest.approx(7.5 - 0.036)
    stand.speed_kmh = 1
    assert stand.run(4).permitted_kmh == pytest.approx(7, abs=0.02)
    before_kmh = stand.run(1).permitted_kmh
    assert before_kmh - stand.run(2).permitted_kmh == pytest.approx(2 * kmh(stand.authority.deceleration_mps2))
    assert stand.run(60, 1).permitted_kmh == pytest.approx(1.8)
    stand.speed_kmh = 0
    assert stand.run(24, 1).permitted_kmh == pytest.approx(1.8)
    assert stand.run(1).permitted_kmh == 0
    assert stand.change(set_speed_mps=mps(5)).tick().permitted_kmh == pytest.approx(7.5)


@pytest.mark.verifies("ONB-4")
@pytest.mark.parametrize(("located", "step_s"), [({"sliding": True}, 0.1), ({"slipping": True}, 0.1), ({}, 0.6)])
def test_the_permitted_speed_is_not_tightened_to_a_doubtful_one(located, step_s):
    stand = Stand(consist=wagons(20)).start(10).run(0.5)
    stand.located, stand.speed_kmh, stand.link_up = located, 0.1, False
    assert stand.tick(step_s).run(2).permitted_kmh == pytest.approx(12.5)


def test_a_lower_set_speed_brings_the_permitted_one_down_gently():
    stand = Stand(consist=wagons(20), set_speed_mps=mps(10)).start(10).change(set_speed_mps=mps(5)).run(6)
    before_kmh = stand.permitted_kmh
    assert before_kmh - stand.run(2).permitted_kmh == pytest.approx(2 * kmh(stand.authority.deceleration_mps2) / 6)
    assert stand.status.rung is Rung.NONE


def driving(speed_kmh, locomotive=IDLER):
    stand = Stand(Mode.MANUAL, limit_mps=mps(3), locomotive=locomotive)
    stand.desk = Desk(1, 1)
    return stand.start(speed_kmh)


@pytest.mark.verifies("ONB-1", "ONB-2")
@pytest.mark.parametrize(
    ("speeds_kmh", "rung", "notch", "train_brake"),
    [
        ((2.0, 2.99), Rung.NONE, 1, TrainBrake.RELEASE),
        ((3.01, 3.49), Rung.WARNING, 1, TrainBrake.RELEASE),
        ((3.51, 3.99), Rung.TRACTION_CUT, 0, TrainBrake.RELEASE),
        ((4.01, 4.99), Rung.SERVICE_BRAKE, 0, TrainBrake.SERVICE),
        ((5.01,), Rung.EMERGENCY_BRAKE, 0, TrainBrake.EMERGENCY),
    ],
)
def test_the_ladder_at_three_kmh(speeds_kmh, rung, notch, train_brake):
    for speed_kmh in speeds_kmh:
        stand = driving(speed_kmh)
        actuation = stand.actuation
        assert (stand.status.rung, actuation.notch, actuation.brake, actuation.train_brake) == (
            rung,
            notch,
            0,
            train_brake,
        )
        assert (stand.reason is StopReason.OVERSPEED) == (rung is Rung.EMERGENCY_BRAKE)
        assert len(stand.events) == (rung is not Rung.NONE)


@pytest.mark.verifies("ONB-4")
@pytest.mark.parametrize(
    ("speed_kmh", "rung"),
    [
        (9.74, Rung.NONE),
        (9.76, Rung.TRACTION_CUT),
        (9.89, Rung.TRACTION_CUT),
        (9.91, Rung.SERVICE_BRAKE),
        (11.9, Rung.SERVICE_BRAKE),
        (12.1, Rung.EMERGENCY_BRAKE),
    ],
)
def test_the_governor_is_stopped_short_of_the_permitted_speed(speed_kmh, rung):
    stand = Stand(limit_mps=mps(10), locomotive=IDLER).start(speed_kmh)
    assert stand.status.rung is rung
    stand.speed_kmh = 5
    assert stand.run(0.5).status.rung is (Rung.NONE if stand.reason else rung)
    assert stand.run(1).status.rung is Rung.NONE


def test_power_that_will_carry_it_over_the_limit_is_cut_early():
    stand = driving(2.5, TEM2)
    stand.desk = Desk(1, 2)
    stand.tick().shown["effort_kn"] = 60.0
    assert stand.run(0.5, 0.1).status.rung is Rung.TRACTION_CUT


@pytest.mark.verifies("ONB-9")
def test_the_driver_ends_an_intervention_with_his_own_handles():
    stand = driving(2)
    stand.supervisor.guards.clear()
    stand.speed_kmh = 4.5
    stand.tick()
    stand.speed_kmh = 2
    for desk in (Desk(1, 1), Desk(1), Desk(1, 1, 1)):
        stand.desk = desk
        assert stand.run(1.5).status.rung is Rung.SERVICE_BRAKE
    stand.desk, stand.speed_kmh = Desk(1, 0, 1), 3.7
    assert stand.tick().status.rung is Rung.SERVICE_BRAKE
    stand.speed_kmh = 3.2
    assert stand.tick().status.rung is Rung.WARNING
    stand.desk, stand.speed_kmh = Desk(1, 1), 2
    assert stand.tick().status.rung is Rung.NONE
    stand.speed_kmh = 3.7
    stand.tick().speed_kmh = 2
    assert stand.run(1.5).status.rung is Rung.TRACTION_CUT
    assert stand.tick(notch=0).status.rung is Rung.NONE


@pytest.mark.verifies("ONB-10", "ONB-11")
def test_a_driver_who_runs_at_wagons_in_plain_sight_gets_no_grace():
    stand = Stand(Mode.MANUAL, job=Job.COUPLE, **FAST, locomotive=IDLER)
    stand.desk = Desk(1, 1)
    stand.shown["range_front_m"] = 55.0
    stand.start(18)
    while stand.status.rung < Rung.SERVICE_BRAKE:
        stand.shown["range_front_m"] -= mps(18) * 0.1
        stand.tick()
    assert stand.limit_kmh > 16.5


@pytest.mark.verifies("ONB-1", "ONB-5")
@pytest.mark.parametrize(
    ("mode", "early_s"),
    [
        (Mode.MANUAL, {Rung.WARNING: 2.8, Rung.TRACTION_CUT: 1.3, Rung.SERVICE_BRAKE: 0.3, Rung.EMERGENCY_BRAKE: -0.5}),
        (Mode.DRIVERLESS, {Rung.TRACTION_CUT: 0.3, Rung.SERVICE_BRAKE: 0.0}),
    ],
)
def test_toward_the_end_of_the_zone_the_rungs_come_by_time(mode, early_s):
    stand = Stand(mode, zone=zone(600), set_speed_mps=mps(20), locomotive=IDLER)
    stand.desk = Desk(1, 1)
    stand.start(18).shown["cylinder_mpa"] = 0.0
    stand.supervisor.guards.clear()
    stand.supervisor.permitted.update = lambda *_, **__: math.inf
    reached_s = {}
    while stand.status.to_limit_m > 10 and not stand.reason:
        reached_s.setdefault(stand.tick(0.05).status.rung, stand.now_s)
        if stand.authority.stopping_mps < mps(18):
            reached_s.setdefault("curve", stand.now_s)
    assert {rung: reached_s["curve"] - reached_s[rung] for rung in early_s} == pytest.approx(
        early_s, rel=0.25, abs=0.12
    )


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(("ahead_m", "emergency"), [(515, True), (600, False)])
def test_a_zone_cut_inside_the_braking_distance_gives_the_shortest_stop(ahead_m, emergency):
    stand = Stand().start(10).run(0.5).change(zone=zone(ahead_m)).tick()
    stand.speed_kmh = 1
    assert (stand.run(2).actuation.train_brake is TrainBrake.EMERGENCY) == emergency
    assert stand.codes.count(Code.ZONE_CUT_SHORT) == emergency
    stand.speed_kmh = 0
    assert stand.run(2).change(zone=zone(1900)).run(2).reason is (StopReason.ZONE_CUT if emergency else StopReason.NONE)
    assert stand.release().run(1).actuation.notch


@pytest.mark.parametrize("facing", [1, -1])
def test_a_driver_gets_no_power_against_the_zone(facing):
    stand = Stand(Mode.MANUAL, facing=facing).start()
    assert stand.tick(reverser=-facing, notch=1).actuation.notch == 0
    assert stand.tick(reverser=facing, notch=1).actuation.notch == 1
    stand.speed_kmh = -0.6
    assert stand.tick(reverser=facing, notch=1).actuation.notch == 0
