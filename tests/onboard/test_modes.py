"""Modes, the latch and the start."""

import pytest

from link.telegrams.model import Job, LimitKind, Mode, StopReason
from onboard.equipment import Desk, TrainBrake
from onboard.events import RULES, Alert, Code, Effect
from onboard.modes import TRANSITIONS, Person, refusal
from onboard.protection.latch import Latch
from tests.onboard.stand import Stand, wagons, zone
from yard.units import mps


def test_every_event_has_a_rule_and_every_stop_a_reason():
    assert set(RULES) == set(Code)
    assert {rule.reason for rule in RULES.values()} == set(StopReason)
    assert all((rule.effect is Effect.NONE) == (rule.reason is StopReason.NONE) for rule in RULES.values())


@pytest.mark.verifies("ONB-1")
def test_a_driver_can_always_take_over_and_nothing_else_changes_on_the_move():
    for present, wanted, person in TRANSITIONS:
        allowed = refusal(present, wanted, person, standstill=False, handle_at_zero=False) is None
        assert allowed == (wanted is Mode.MANUAL and person is Person.DRIVER)
        assert refusal(present, wanted, person, standstill=True, handle_at_zero=True) is None
    assert "cannot" in refusal(Mode.MANUAL, Mode.AUTOMATIC, Person.OFFICER, standstill=True, handle_at_zero=True)


@pytest.mark.verifies("ONB-1", "WAY-5")
def test_an_officer_gets_driverless_mode_once_the_locomotive_stands():
    stand = Stand(Mode.MANUAL)
    stand.desk = Desk(1, 1)
    stand.start(5).change(mode=Mode.DRIVERLESS).run(2)
    assert stand.status.mode is Mode.MANUAL
    assert stand.codes.count(Code.MODE_REFUSED) == 1
    stand.speed_kmh = 0
    assert stand.run(1).status.mode is Mode.DRIVERLESS


@pytest.mark.verifies("ONB-1", "ONB-2")
def test_who_works_the_handles_in_each_mode():
    stand = Stand(Mode.MANUAL).start()
    assert (stand.actuation.notch, stand.actuation.brake) == (0, 0)
    stand.desk = Desk(1, 2)
    assert stand.tick().actuation.notch == 2
    assert stand.tick(select_mode=Mode.AUTOMATIC).status.mode is Mode.MANUAL
    stand.desk = Desk()
    assert stand.tick(select_mode=Mode.AUTOMATIC).run(1).actuation.notch > 0
    stand.desk = Desk(brake=2)
    assert (stand.tick().actuation.notch, stand.actuation.brake) == (0, 2)


@pytest.mark.verifies("ONB-2", "ONB-8")
@pytest.mark.parametrize(("mode", "step"), [(Mode.MANUAL, 0), (Mode.AUTOMATIC, 4), (Mode.DRIVERLESS, 4)])
def test_a_link_break_brakes_in_the_same_tick(mode, step):
    stand = Stand(mode)
    stand.desk = Desk(1, 1)
    stand.start(5).link_up = False
    actuation = stand.tick().actuation
    assert (actuation.notch, actuation.brake, actuation.train_brake) == (0, step, TrainBrake.SERVICE)
    assert (stand.reason, stand.status.target_mps) == (StopReason.LINK_BREAK, 0)


@pytest.mark.verifies("ONB-9")
def test_a_stop_outlasts_its_cause_and_ends_only_at_a_standstill_with_its_own_id():
    stand = Stand().start(5)
    stand.link_up = False
    stand.run(1).link_up = True
    assert stand.run(1).reason is StopReason.LINK_BREAK
    assert stand.release().reason is StopReason.LINK_BREAK
    assert not stand.status.may_restart
    stand.change(release=stand.computer.report().latch_id - 1).speed_kmh = 0
    assert stand.run(3).reason is StopReason.LINK_BREAK
    assert stand.status.may_restart
    assert stand.release().reason is StopReason.NONE
    assert stand.run(1).actuation.notch > 0
    assert stand.codes.count(Code.LINK_BREAK) == 1


@pytest.mark.verifies("ONB-9")
def test_a_release_that_was_given_before_a_new_cause_does_nothing():
    stand = Stand().start(5).run(0.5).change(stop=True).tick()
    stand.change(stop=False).release().wired = False
    stand.run(1).wired = True
    stand.speed_kmh = 0
    assert stand.run(3).reason is StopReason.EQUIPMENT
    assert stand.release().reason is StopReason.NONE


@pytest.mark.verifies("ONB-9")
def test_a_restart_does_not_lie_in_wait_until_the_cause_is_mended():
    stand = Stand().start()
    stand.wired = False
    stand.run(1).release().run(1.5).wired = True
    assert stand.run(5).reason is StopReason.EQUIPMENT
    assert stand.codes.count(Code.RELEASE_REFUSED) == 1
    assert stand.release().reason is StopReason.NONE


def test_the_first_fault_stays_the_reason():
    stand = Stand().start(5)
    stand.wired = False
    assert stand.run(1).change(stop=True, yard_check=8).run(1).reason is StopReason.EQUIPMENT


@pytest.mark.verifies("ONB-9")
def test_a_release_from_before_a_restart_does_nothing():
    first = Stand(boot_id=1).start()
    for _ in range(3):
        first.tick(stop=True)
    second = Stand(boot_id=2, release=first.computer.report().latch_id).run(4)
    assert second.reason is StopReason.RESTARTED
    assert Stand(boot_id=2, release=first.order.release).run(4).reason is StopReason.RESTARTED
    assert second.actuation.notch == 0


@pytest.mark.verifies("ONB-9")
def test_a_driver_is_told_why_he_cannot_restart():
    stand = Stand(Mode.MANUAL).tick(restart=True)
    assert any("self-test" in event.detail for event in stand.events)
    stand.start().change(stop=True).tick()
    assert "duty officer" in stand.tick(restart=True).events[-1].detail
    stand.change(stop=False).tick()
    assert "not at zero" in stand.tick(restart=True, notch=1).events[-1].detail
    assert stand.tick(restart=True).reason is StopReason.NONE


def test_an_emergency_stop_is_not_softened_by_a_later_cause():
    stand = Stand().start(5).tick(stop=True)
    stand.link_up = False
    assert stand.tick().actuation.train_brake is TrainBrake.EMERGENCY
    assert stand.reason is StopReason.OFFICER
    stand.speed_kmh = 0
    assert (stand.run(1).actuation.brake, stand.actuation.train_brake) == (4, TrainBrake.SERVICE)


@pytest.mark.verifies("ONB-8")
def test_a_driver_may_take_over_with_the_link_down_at_walking_pace():
    stand = Stand(Mode.AUTOMATIC).start()
    stand.link_up = False
    assert stand.run(1).tick(restart=True).reason is StopReason.LINK_BREAK
    stand.tick(select_mode=Mode.MANUAL).tick(restart=True)
    assert stand.reason is StopReason.NONE
    assert stand.run(2).permitted_kmh == pytest.approx(5)
    stand.link_up = True
    assert stand.run(1).permitted_kmh > 10
    stand.link_up = False
    assert stand.tick().reason is StopReason.LINK_BREAK


@pytest.mark.verifies("ONB-8")
def test_taking_over_does_not_let_the_governor_drive_without_a_link():
    stand = Stand(Mode.MANUAL).start()
    stand.link_up = False
    stand.run(1).tick(select_mode=Mode.MANUAL).tick(restart=True)
    assert stand.tick(select_mode=Mode.AUTOMATIC).reason is StopReason.LINK_BREAK


def test_the_start_waits_with_the_full_brake_on():
    stand = Stand().run(1.5)
    assert (stand.actuation.brake, stand.actuation.notch, stand.status.may_restart) == (4, 0, False)
    assert Code.READY not in stand.codes
    assert stand.run(1).codes[-2:] == [Code.READY, Code.RESTARTED]
    assert stand.reason is StopReason.RESTARTED


@pytest.mark.parametrize(
    ("shown", "located", "cause"),
    [
        ({"cylinder_mpa": 0.31}, {}, "0.31 MPa"),
        ({"notch": 1}, {}, "traction is on"),
        ({"effort_kn": 16.0}, {}, "traction is on"),
        ({"effort_kn": float("nan")}, {}, "does not answer"),
        ({}, {"odometer_dead": True, "standstill": False}, "odometer"),
    ],
)
def test_a_failed_self_test_names_the_device_and_passes_once_it_is_mended(shown, located, cause):
    stand = Stand()
    stand.shown, stand.located = shown, located
    assert stand.run(14, 1).reason is StopReason.RESTARTED
    assert stand.run(4, 1).release().reason is StopReason.SELF_TEST
    assert [cause in event.detail for event in stand.events if event.code is Code.SELF_TEST_FAILED] == [True]
    stand.run(2).shown, stand.located = {"cylinder_mpa": 0.33, "effort_kn": 14.0}, {}
    assert stand.run(1).reason is StopReason.RESTARTED
    assert stand.release().reason is StopReason.NONE


def test_a_restart_on_the_move_stops_first_and_is_no_failure():
    stand = Stand()
    stand.speed_kmh = 5
    assert stand.run(20, 1).reason is StopReason.RESTARTED
    assert (stand.supervisor.self_test.passed, stand.actuation.brake) == (False, 4)


@pytest.mark.verifies("ONB-7")
def test_a_new_route_task_and_a_new_speed_are_announced_once():
    stand = Stand().start()
    stand.change(zone=zone(1500, kind=LimitKind.SIGNAL), set_speed_mps=mps(7)).run(2)
    assert [event.text for event in stand.events] == ["New route task: up to signal M1", "New speed: 7 km/h"]
    assert all(event.rule.alert is Alert.NOTICE for event in stand.events)


@pytest.mark.verifies("ONB-5", "POS-4")
@pytest.mark.parametrize(("ahead", "to_limit_m", "behind_m"), [(True, 1251.5, 391.5), (False, 1391.5, 251.5)])
def test_both_ends_of_the_consist_are_known_against_the_zone(ahead, to_limit_m, behind_m):
    status = Stand(consist=wagons(10, ahead=ahead), zone=zone(1900, 100)).start().status
    assert (status.to_limit_m, status.behind_m) == pytest.approx((to_limit_m, behind_m), abs=0.1)
    assert (status.limit_name, status.behind_name) == ("buffer stop", "rear")


def test_the_coupler_is_opened_only_at_a_standstill_on_that_job():
    stand = Stand(Mode.MANUAL, consist=wagons(2))
    stand.desk = Desk(1, 1, uncouple=True)
    assert not stand.start(1).actuation.uncouple
    assert not stand.change(job=Job.UNCOUPLE, job_id=2).run(1).actuation.uncouple
    stand.speed_kmh = 0
    assert stand.run(1).actuation.uncouple
    report = stand.run(3).computer.report()
    assert (report.job_done, report.wagons_side, report.job_id) == (True, 0, 2)
    assert not stand.change(job=Job.STAND).tick().actuation.uncouple


def test_a_link_break_is_reported_before_the_first_start_too():
    stand = Stand().run(3, 1)
    stand.link_up = False
    assert stand.tick().reason is StopReason.LINK_BREAK


@pytest.mark.verifies("ONB-9")
def test_latch_ids_are_whole_numbers_that_fit_the_wire_and_differ_between_starts():
    ids = []
    for boot_id in (0, 1, 2, 2**64 - 1):
        latch = Latch(boot_id)
        for _ in range(1000):
            latch.renumber()
            ids.append(latch.id)
    assert len(set(ids)) == len(ids)
    assert all(isinstance(each, int) and 0 <= each < 2**64 for each in ids)
