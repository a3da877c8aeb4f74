"""Each guard stops for its danger, and not for what only looks like it."""

from dataclasses import replace

import pytest

from link.telegrams.model import Job, Mode, StopReason
from onboard.equipment import Desk, TrainBrake
from onboard.events import Code
from onboard.health import Weakness, early_warnings
from onboard.protection.evidence import Evidence
from tests.onboard.stand import CREST_M, HALF_M, Stand, by_hand, hump_line, line, wagons, zone

NONE = StopReason.NONE


@pytest.mark.verifies("ONB-8")
def test_a_link_that_brings_no_usable_route_task_is_broken():
    stand = by_hand()
    stand.ordered = False
    assert stand.run(2.5).tick(0.4).reason is NONE
    assert stand.tick(0.2).reason is StopReason.LINK_BREAK
    assert stand.events[-1].detail == "no usable route task"


def test_a_link_that_was_never_up_is_not_broken():
    stand = Stand()
    stand.link_up = False
    assert stand.run(5, 1).reason is StopReason.RESTARTED


def test_a_route_task_for_another_yard_file_is_not_followed():
    stand = by_hand().change(yard_check=8).tick()
    assert (stand.reason, stand.status.to_limit_m) == (StopReason.YARD_MISMATCH, None)


@pytest.mark.parametrize(
    "broken", [{"element": 9}, {"direction": 0}, {"ahead": zone(2500).ahead}, {"behind": zone(1950).ahead}]
)
def test_a_zone_that_is_no_way_through_the_yard_permits_nothing(broken):
    stand = Stand().start().change(zone=replace(zone(1900), **broken)).run(2)
    assert stand.codes.count(Code.ORDER_REFUSED) == 1
    assert (stand.actuation.notch, stand.actuation.brake, stand.status.target_mps) == (0, 4, 0)


@pytest.mark.verifies("ONB-8")
def test_silent_equipment():
    stand = by_hand()
    stand.wired = False
    assert stand.tick(0.45).reason is NONE
    assert stand.tick().reason is StopReason.EQUIPMENT
    stand.located = {"odometer_dead": True}
    assert stand.run(5).codes.count(Code.EQUIPMENT_FAILED) == len([e for e in stand.events if e.rule.reason]) == 1


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(
    ("shown", "reason"),
    [
        ({"notch": 2}, StopReason.STUCK_NOTCH),
        ({"notch": 0}, NONE),
        ({"reverser": -1}, StopReason.WRONG_WAY),
        ({"reverser": -1, "notch": 0}, NONE),
        ({"reverser": 0}, NONE),
    ],
)
def test_controls_that_do_not_follow(shown, reason):
    stand = by_hand()
    stand.shown = shown
    assert stand.run(1).reason is NONE
    assert stand.run(0.5).tick(0.4).reason is reason


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(("effort_kn", "reason"), [(61.0, NONE), (63.0, StopReason.STUCK_NOTCH)])
def test_a_first_notch_that_gives_too_much(effort_kn, reason):
    stand = by_hand(0, consist=wagons(20)).tick()
    stand.shown["effort_kn"] = effort_kn
    assert stand.tick().tick().reason is NONE
    assert stand.tick().reason is reason
    assert (stand.actuation.train_brake is TrainBrake.EMERGENCY) == (reason is not NONE)


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(("pressure_mpa", "reason"), [(0.29, NONE), (0.27, StopReason.WEAK_BRAKE)])
def test_a_brake_that_does_not_fill(pressure_mpa, reason):
    stand = Stand(job=Job.STAND).start().run(15, 1)
    stand.shown["cylinder_mpa"] = pressure_mpa
    assert stand.run(1).reason is NONE
    assert stand.run(1).reason is reason


@pytest.mark.verifies("ONB-8")
def test_a_dead_odometer():
    stand = by_hand()
    stand.located = {"odometer_dead": True}
    assert stand.run(0.5).reason is StopReason.ODOMETER


@pytest.mark.verifies("ONB-8", "ONB-9")
def test_a_computer_that_was_held_up_does_not_go_on_by_itself():
    standing, moving = Stand(job=Job.STAND).start(), by_hand()
    for stand in (standing, moving):
        stand.supervisor.guards["held up"] = stand.held_up_guard
        assert stand.tick(0.45).reason is NONE
    assert (standing.tick(0.6).reason, moving.tick(0.6).reason) == (StopReason.EQUIPMENT,) * 2


@pytest.mark.verifies("POS-5")
@pytest.mark.parametrize(
    ("name", "value", "job", "reason"),
    [
        ("element", None, Job.RUN, StopReason.POSITION_LOST),
        ("element", None, Job.STAND, NONE),
        ("element", None, Job.UNCOUPLE, NONE),
        ("bound_m", 25.0, Job.RUN, NONE),
        ("bound_m", 25.5, Job.RUN, StopReason.POSITION_LOST),
        ("facing", -1, Job.RUN, StopReason.POSITION_LOST),
    ],
)
def test_a_lost_position(name, value, job, reason):
    stand = by_hand(0, job=job)
    stand.speed_kmh = 1 if job is Job.RUN else 0
    setattr(stand, name, value)
    assert stand.run(1).reason is NONE
    assert stand.run(0.5).tick(0.4).reason is reason


def test_a_doubtful_track_is_bridged_by_the_wheel_for_a_while():
    stand = by_hand(9)
    stand.element, stand.certain = 1, False
    assert stand.run(23, 1).reason is NONE
    assert stand.status.to_limit_m == pytest.approx(1900 - HALF_M - stand.at_m)
    assert stand.authority.margins.here_m > 3
    assert stand.run(4, 1).reason is StopReason.POSITION_LOST


@pytest.mark.verifies("ONB-5")
def test_a_position_that_disagrees_with_the_route():
    stand = by_hand(3.6)
    stand.element = 1
    assert stand.run(2.5).reason is NONE
    assert stand.run(0.5).tick(0.4).reason is StopReason.OFF_ROUTE
    assert stand.events[-1].detail == "on beside"


@pytest.mark.parametrize(("job", "reason"), [(Job.RUN, StopReason.OFF_ROUTE), (Job.STAND, StopReason.RESTARTED)])
def test_a_zone_on_the_neighbouring_track_is_not_ones_own(job, reason):
    stand = Stand(job=job)
    stand.element = 1
    assert (stand.run(4).reason, stand.actuation.notch) == (reason, 0)


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(("at_m", "speed_kmh", "passed"), [(891.4, 1, False), (891.6, 1, True), (891.6, 0, False)])
def test_passing_the_end_of_the_zone(at_m, speed_kmh, passed):
    stand = by_hand(zone=zone(900)).put(at_m, speed_kmh)
    assert (stand.reason is StopReason.OVERRUN) == passed


@pytest.mark.verifies("ONB-9")
@pytest.mark.parametrize("speed_kmh", [0, 5])
def test_a_zone_that_is_taken_from_under_the_consist_is_no_overrun(speed_kmh):
    stand = by_hand(speed_kmh).run(1).change(zone=zone(505)).run(1)
    assert stand.reason is (StopReason.ZONE_CUT if speed_kmh else NONE)
    stand.speed_kmh = 1
    assert stand.run(2).reason is StopReason.ZONE_CUT and Code.OVERRUN not in stand.codes


@pytest.mark.verifies("ONB-9")
def test_a_brake_that_takes_long_to_empty_is_no_watchdog():
    stand = Stand().start(1)
    for tenth in range(100):
        stand.shown["cylinder_mpa"] = 0.4 - 0.004 * tenth
        assert stand.tick().reason is NONE


@pytest.mark.parametrize(("at_m", "speed_kmh", "passed"), [(248.1, -1, False), (247.9, -1, True), (247.9, 0, False)])
def test_leaving_the_zone_at_the_rear(at_m, speed_kmh, passed):
    stand = by_hand(0, zone=zone(900, 100), consist=wagons(10, ahead=False)).put(at_m, speed_kmh)
    assert (stand.reason is StopReason.OVERRUN) == passed


@pytest.mark.parametrize("facing", [1, -1])
@pytest.mark.parametrize(("count", "allowed_m"), [(0, 1.0), (20, 2.0)])
@pytest.mark.parametrize("way", [1, -1])
def test_rolling_away_from_a_standstill(facing, count, allowed_m, way):
    stand = Stand(Mode.MANUAL, facing=facing, consist=wagons(count) if count else None).start().run(1)
    stand.speed_kmh = way * 0.72
    assert stand.run(5 * allowed_m - 0.5).reason is NONE
    assert stand.run(1.5).reason is StopReason.ROLLING_AWAY
    stand.speed_kmh = 0
    stand.run(7, 1).release().speed_kmh = way * 0.72
    assert stand.run(2).reason is NONE


@pytest.mark.parametrize(("desk", "reason"), [(Desk(1), NONE), (Desk(1, brake=1), StopReason.ROLLING_AWAY)])
def test_a_driver_may_let_it_roll_the_way_of_the_zone(desk, reason):
    stand = Stand(Mode.MANUAL).start()
    stand.desk, stand.speed_kmh = desk, 1.8
    assert stand.run(4).reason is reason


@pytest.mark.parametrize("facing", [1, -1])
def test_moving_the_wrong_way_under_power(facing):
    stand = by_hand(facing=facing).run(2)
    stand.speed_kmh = -0.36
    assert stand.run(9.5).reason is NONE
    assert stand.run(1.5).reason is StopReason.WRONG_WAY


@pytest.mark.verifies("ONB-14")
@pytest.mark.parametrize(("gain_kmh", "reason"), [(0.05, StopReason.RUNAWAY), (-0.05, StopReason.LINK_BREAK)])
def test_gathering_speed_against_the_full_brake_goes_before_any_other_reason(gain_kmh, reason):
    stand = Stand(consist=wagons(10)).start(3)
    stand.link_up = False
    for name in ("weak braking", "mass differs", "unwanted move"):
        del stand.supervisor.guards[name]
    for _ in range(15):
        stand.run(1).speed_kmh += gain_kmh
    assert stand.reason is reason


def test_a_zone_that_turns_round_on_the_move_calls_for_an_ordinary_stop():
    stand = Stand().start(5).run(1).change(zone=zone(1900, direction=-1), job_id=2).run(2)
    assert (stand.reason, stand.actuation.notch, stand.actuation.brake > 0) == (NONE, 0, True)
    stand.speed_kmh = 0
    assert (stand.run(2).actuation.reverser, stand.actuation.notch > 0) == (-1, True)


@pytest.mark.parametrize("ahead", [True, False])
@pytest.mark.parametrize(("other_end", "reason"), [(None, StopReason.TRAIN_PARTED), (0.0, StopReason.WRONG_WAY)])
def test_wagons_that_are_not_where_they_are_declared(ahead, other_end, reason):
    stand = by_hand(1 if other_end is None else 0, consist=wagons(3, ahead=ahead))
    near, far = ("range_front_m", "range_rear_m")[:: 1 if ahead else -1]
    stand.shown = {near: 0.6}
    assert stand.run(2).reason is NONE
    stand.shown = {near: 0.8, far: other_end}
    assert stand.run(2).reason is reason


def humping(count, short_m):
    at_m = CREST_M - HALF_M - 14 * count - short_m
    return by_hand(graph=hump_line(), at_m=at_m, job=Job.HUMP, consist=wagons(count))


@pytest.mark.parametrize(("short_m", "reason"), [(15, NONE), (30, StopReason.TRAIN_PARTED)])
def test_the_last_cut_may_leave_only_near_the_crest(short_m, reason):
    stand = humping(1, short_m)
    stand.shown = {}
    assert stand.run(2).reason is reason


@pytest.mark.parametrize(("short_m", "reason"), [(0.5, NONE), (1.3, StopReason.CONSIST_TOO_LONG)])
def test_a_cut_that_leaves_too_early_shows_a_longer_consist(short_m, reason):
    stand = humping(5, short_m)
    stand.speed_kmh = 0
    stand.run(21, 1)
    assert stand.change(consist=replace(wagons(4), listed=5)).run(0.5).reason is reason


def test_a_cut_that_draws_away_from_a_braking_train_shows_nothing():
    stand = humping(5, 9)
    stand.speed_kmh = 0
    stand.run(21, 1).tick(0.5, brake=1).run(18, 1)
    assert stand.change(consist=replace(wagons(4), listed=5)).run(0.5).reason is NONE


@pytest.mark.parametrize(
    ("job", "speed_kmh", "stopped"),
    [(Job.HUMP, 0, True), (Job.RUN, 1, True), (Job.PUSH, 1, True), (Job.RUN, 0, False), (Job.STAND, 0, False)],
)
def test_wagons_that_are_coupled_and_not_declared(job, speed_kmh, stopped):
    stand = by_hand(speed_kmh, job=job)
    stand.shown = {"range_rear_m": 0.0}
    assert stand.run(3).reason is NONE
    assert (stand.run(1.5).reason is StopReason.CONSIST_TOO_LONG) == stopped


@pytest.mark.parametrize(("rise", "refused"), [(3.8, False), (4.0, True), (-3.8, False), (-4.0, True)])
def test_a_consist_that_the_brakes_cannot_hold_is_refused_before_it_moves(rise, refused):
    graph = line(((0, 0), (1000, rise)))
    stand = Stand(graph=graph, consist=wagons(37), at_m=100).run(5).release()
    assert (stand.reason is StopReason.CONSIST_TOO_HEAVY) == refused
    for fields in ({"stop_mark_m": 1100.0}, {"job": Job.STAND}, {"consist": wagons(37, air_brakes=True)}):
        assert Stand(graph=graph, **{"consist": wagons(37), "at_m": 100, **fields}).start().reason is NONE


def test_track_with_no_profile_counts_as_the_worst():
    assert Stand(graph=line(()), consist=wagons(5)).run(4).reason is StopReason.CONSIST_TOO_HEAVY
    unknown, falling = (Stand(graph=graph, zone=zone(560)).start() for graph in (line(()), line(((0, -40),))))
    assert unknown.limit_kmh == pytest.approx(falling.limit_kmh)


@pytest.mark.parametrize(("desk", "stopped"), [(Desk(1, 1), True), (Desk(1, 1, 1), False), (Desk(1), False)])
def test_a_consist_that_will_not_move(desk, stopped):
    stand = by_hand(0)
    stand.desk = desk
    assert stand.run(59, 1).reason is NONE
    assert (Code.STALLED in stand.run(3, 1).codes) == stopped


@pytest.mark.verifies("POS-3")
def test_the_search_for_the_orientation_is_short_and_slow():
    stand = by_hand(1.8, facing=None)
    assert (stand.permitted_kmh, stand.actuation.notch) == (pytest.approx(3), 1)
    assert stand.run(23, 1).reason is NONE
    assert stand.run(2).reason is StopReason.POSITION_LOST


@pytest.mark.verifies("POS-3")
@pytest.mark.parametrize("narrow", [zone(508.8), zone(900, 491.2)])
def test_no_search_for_the_orientation_without_room_at_both_ends(narrow):
    for reverser in (1, -1):
        stand = Stand(Mode.MANUAL, facing=None, zone=narrow).start()
        assert stand.tick(reverser=reverser, notch=1).actuation.notch == 0


@pytest.mark.verifies("POS-3")
def test_the_search_for_the_orientation_leads_away_from_near_wagons_and_keeps_its_way():
    stand = Stand(facing=None)
    stand.shown = {"range_front_m": 13.9}
    assert stand.start().actuation.reverser == -1
    stand.shown = {"range_front_m": 14.1}
    assert stand.run(1).actuation.reverser == -1


@pytest.mark.verifies("ONB-10")
def test_a_coupling_that_does_not_hold_is_tried_three_times():
    stand = Stand(job=Job.COUPLE, consist=wagons(3))
    stand.shown = {"range_front_m": 1.0}
    stand.start()
    for _ in range(3):
        assert stand.reason is NONE
        stand.shown, stand.speed_kmh = {"range_front_m": 0.0}, 0.4
        stand.run(1.5).speed_kmh = 0
        assert (stand.run(1).actuation.reverser, stand.actuation.notch) == (-1, 1)
        stand.shown, stand.speed_kmh = {"range_front_m": 0.8}, -1
        stand.run(1.5).speed_kmh = 0
        stand.run(1)
    assert stand.reason is StopReason.COUPLING_FAILED
    assert (stand.computer.report().wagons_side, stand.status.job_done) == (0, False)
    assert stand.run(6).release().run(1).actuation.reverser == 1


@pytest.mark.verifies("WAY-11")
def test_weak_devices_are_reported_before_they_stop_anything():
    stand = by_hand()
    stand.shown["effort_kn"] = 30.0
    assert stand.computer.report().warnings == 0
    stand.located = {"wheel_scale": 0.94, "gnss_age_s": 31.0}
    assert (stand.run(2).computer.report().warnings, stand.reason) == (3, NONE)
    assert early_warnings(stand.scene.estimate, Evidence(brake_share=0.75, brake_doubt=0.02), [1.0]) == 7


@pytest.mark.verifies("WAY-11")
@pytest.mark.parametrize("shown", [{}, {"reverser": 0}, {"notch": 0}, {"effort_kn": 0.0}, {"slip_relay": True}])
def test_feedback_that_does_not_follow_is_reported_and_the_warning_lingers(shown):
    stand, sound = by_hand(3), {"effort_kn": 30.0}
    stand.shown, stand.located = sound | shown, {"gnss_age_s": 0.5}
    stand.run(8).shown = sound
    assert (stand.run(20, 1).computer.report().warnings, stand.reason) == (Weakness.FEEDBACK * bool(shown), NONE)
    assert not stand.run(11, 1).computer.report().warnings & Weakness.FEEDBACK
