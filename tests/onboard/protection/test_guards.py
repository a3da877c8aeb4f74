"""The guards' boundaries, on the whole computer. Those that go by evidence are also shown a record of it."""

from dataclasses import replace

import pytest

from link.telegrams.model import Job, Mode, StopReason
from onboard.equipment import Desk
from onboard.events import Code
from onboard.protection.evidence import Evidence
from onboard.protection.guards import standard_guards
from tests.onboard.stand import CREST_M, FEEBLE, HALF_M, Stand, by_hand, hump_line, line, wagons, zone

NONE = StopReason.NONE


def verdicts(name, stand, evidence, *after_s):
    """What the guard says of the stand's scene, as that goes on for so long."""
    guard, scene = standard_guards()[name], stand.scene
    found = [guard(scene._replace(now_s=scene.now_s + each_s), stand.authority, evidence) for each_s in (0, *after_s)]
    return [event and event.code for event in found[1:]]


@pytest.mark.parametrize(("speed_kmh", "share", "found"), [(5, 0.63, None), (5, 0.61, Code.WEAK_BRAKE), (0, 0.3, None)])
def test_a_brake_that_is_surely_weak_while_it_moves(speed_kmh, share, found):
    evidence = Evidence(brake_share=share, brake_doubt=0.1)
    assert verdicts("weak braking", by_hand(speed_kmh), evidence, 0.49, 0.51) == [None, found]


@pytest.mark.parametrize(
    ("wagons_t", "speed_kmh", "share", "found"),
    [
        (244.8, 5, 0.57, Code.TRAIN_PARTED),
        (244.8, 5, 0.59, None),
        (244.8, 5, 1.54, None),
        (244.8, 5, 1.56, Code.CONSIST_TOO_LONG),
        (244.0, 5, 0.1, None),
        (244.8, 0, 0.1, None),
    ],
)
def test_wagons_of_twice_the_locomotives_mass_that_surely_move_like_another(wagons_t, speed_kmh, share, found):
    stand, evidence = by_hand(speed_kmh, consist=wagons(1, wagons_t)).run(4), Evidence(mass_share=share, mass_sigma=0.1)
    assert verdicts("mass differs", stand, evidence, 2.99, 3.01) == [None, found]


@pytest.mark.parametrize(
    ("name", "shown", "patience_s", "found"),
    [
        ("excess effort", {"effort_kn": 150.0}, 0.15, None),
        ("excess effort", {"effort_kn": 150.1}, 0.15, Code.STUCK_NOTCH),
        ("low pressure", {"cylinder_mpa": 0.281}, 1, None),
        ("low pressure", {"cylinder_mpa": 0.279}, 1, Code.WEAK_BRAKE),
        ("wrong controls", {"notch": 2}, 1, Code.STUCK_NOTCH),
    ],
)
def test_gauges_are_held_to_the_evidence_unless_they_are_silent(name, shown, patience_s, found):
    stand, evidence = by_hand(), Evidence(most_effort_kn=100.0, least_pressure_mpa=0.4)
    stand.shown = shown
    assert verdicts(name, stand.tick(), evidence, patience_s - 0.01, patience_s + 0.01) == [None, found]
    stand.wired = False
    assert verdicts(name, stand.run(1), evidence, 9) == [None]


def test_a_passing_sign_is_forgiven_and_the_count_begins_anew():
    stand = by_hand()
    for stand.shown in [{"notch": 2}, {}] * 3:
        assert stand.run(1).reason is NONE


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(
    ("effort_kn", "fix_age_s", "speed_kmh", "stopped"),
    [(15.5, 2.1, 0, True), (15.0, 2.1, 0, False), (30.0, 2.0, 0, False), (30.0, 0.0, 0, False), (30.0, 9, 1, False)],
)
def test_with_no_fix_twice_what_holds_the_consist_and_10_kn_must_give_pulses(effort_kn, fix_age_s, speed_kmh, stopped):
    stand = by_hand(speed_kmh)
    stand.shown["effort_kn"] = effort_kn
    stand.run(12).located = {"unchecked_s": fix_age_s, "gnss_age_s": 9.0}
    assert stand.run(1.5).reason is NONE
    assert (stand.run(1).reason is StopReason.ODOMETER) == stopped


@pytest.mark.verifies("POS-4")
def test_a_doubtful_position_that_is_not_in_the_zone_says_so():
    stand = Stand()
    stand.element, stand.certain = 1, False
    assert stand.run(4).reason is StopReason.POSITION_LOST
    assert stand.events[-1].detail == "the track is in doubt"


def test_an_orientation_in_doubt_is_taken_anew_by_a_restart_after_five_seconds_at_rest():
    stand = by_hand(1)
    stand.facing = -1
    stand.run(2).speed_kmh = 0
    assert not stand.run(4.5).status.may_restart
    assert stand.run(1).release().run(2).reason is NONE and stand.status.reverser == -1


@pytest.mark.parametrize(("lost", "placed"), [(False, True), (True, False)])
def test_a_restart_forgets_a_bridged_place_only_after_a_stop_for_the_position(lost, placed):
    stand = by_hand()
    stand.element, stand.certain, stand.bound_m = 1, False, 30.0 if lost else 0.5
    stand.run(2).change(stop=True).tick().change(stop=False)
    stand.speed_kmh, stand.bound_m = 0, 0.5
    assert stand.run(2).release().reason is NONE
    assert (stand.tick().status.to_limit_m is not None) == placed


def crept(stand, *moves):
    """Each move is a distance, and the time for which it then stands."""
    for distance_m, stands_s in moves:
        stand.speed_kmh = 3.6 * distance_m / 2
        stand.run(2).speed_kmh = 0
        stand.run(stands_s)
    return stand.reason


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("stood_s", "reason"), [(4.5, StopReason.ROLLING_AWAY), (5.0, NONE)])
def test_creeping_adds_up_unless_it_stands_for_five_seconds_between(way, stood_s, reason):
    assert (
        crept(Stand(Mode.MANUAL).start().run(1), (way * 0.15, 0), (way * 0.2, 0), *[(way * 0.2, stood_s)] * 5) is reason
    )


def test_slipping_back_under_power_adds_up_over_short_halts():
    assert crept(by_hand().run(1), *[(-0.2, 1)] * 6) is StopReason.WRONG_WAY


def test_a_wanted_move_may_coast_and_brake_to_its_next_stop():
    stand = by_hand().run(1)
    stand.desk = Desk()
    assert stand.run(10).tick(0.5, brake=1).reason is NONE


def test_a_zone_that_turns_round_on_the_move_is_watched_again_from_the_stop():
    stand = by_hand(1).run(1).change(zone=zone(1900, direction=-1), job_id=2)
    assert stand.run(10).reason is NONE
    assert crept(stand, (0, 1), (0.5, 0), (0.5, 0), (0.5, 0)) is not NONE


@pytest.mark.parametrize("job", [Job.STAND, Job.UNCOUPLE])
def test_wagons_are_not_missed_without_a_move(job):
    stand = by_hand(0, job=job, consist=wagons(5))
    stand.shown = {}
    assert stand.run(3).reason is NONE


@pytest.mark.parametrize(("early_m", "reason"), [(30.1, StopReason.TRAIN_PARTED), (29.9, NONE)])
def test_the_last_cut_may_leave_30_m_before_its_place(early_m, reason):
    stand = by_hand(0, graph=hump_line(), at_m=1400, job=Job.HUMP, consist=wagons(4))
    stand.put(stand.scene.load.partings_m[-1] - early_m, 0).shown = {}
    assert stand.run(2).reason is reason


@pytest.mark.parametrize(
    ("job", "consist", "braked_s", "reason"),
    [
        (Job.HUMP, replace(wagons(3), listed=4), 20.5, StopReason.CONSIST_TOO_LONG),
        (Job.HUMP, replace(wagons(3), listed=4), 19, NONE),
        (Job.RUN, replace(wagons(3), listed=4), 21, NONE),
        (Job.HUMP, replace(wagons(3), list_id=2), 21, NONE),
        (Job.HUMP, wagons(4, 70), 21, NONE),
        (Job.HUMP, wagons(5), 21, NONE),
    ],
)
def test_only_a_cut_of_the_same_train_that_leaves_early_shows_a_longer_one(job, consist, braked_s, reason):
    stand = by_hand(0, graph=hump_line(), at_m=CREST_M - 50 - 56 - HALF_M, job=job, consist=wagons(4), stop_mark_m=1460)
    assert stand.tick(0.5, brake=1).run(braked_s).change(consist=consist).run(0.5).reason is reason


@pytest.mark.parametrize("way", [1, -1])
def test_the_search_for_the_orientation_ends_after_12_m_and_a_rest_allows_another(way):
    stand = by_hand(way * 1.8, facing=None)
    assert stand.run(23.5).reason is NONE
    stand.run(1).speed_kmh = 0
    assert not stand.run(4.5).status.may_restart
    stand.run(1).release().tick(notch=0).speed_kmh = way * 1.8
    assert stand.run(23).reason is NONE


@pytest.mark.parametrize(
    ("order", "detail"),
    [
        *(({"job": job}, "301 m ahead") for job in (Job.RUN, Job.COUPLE, Job.PUSH, Job.HUMP)),
        *(({"job": job}, None) for job in (Job.STAND, Job.UNCOUPLE)),
        ({"zone": zone(800 + HALF_M)}, None),
        ({"zone": zone(801 + HALF_M)}, "301 m ahead"),
        ({"stop_mark_m": 800 + HALF_M}, None),
        ({"stop_mark_m": 801 + HALF_M}, "301 m ahead"),
        ({"at_m": 850.0, "stop_mark_m": 480}, "0 m ahead"),
        ({"at_m": 851.0}, None),
    ],
)
def test_a_place_where_the_brake_cannot_hold_is_named_if_the_move_gets_there(order, detail):
    stand = Stand(graph=line(((0, 0), (800.5, 30), (850.5, 0))), locomotive=FEEBLE, **order).run(3)
    assert next((event.detail for event in stand.events if event.code is Code.CONSIST_TOO_HEAVY), None) == detail
