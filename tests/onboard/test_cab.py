"""The person in the cab wins, and an empty cab stays braked."""

import pytest

from link.telegrams.model import Mode, StopReason
from onboard.equipment import Desk
from onboard.events import Code
from onboard.handles import Handles
from onboard.health import Hold
from tests.onboard.stand import Stand, by_hand


def flags(stand):
    return Hold(stand.computer.report().warnings)


def controls(stand):
    return stand.actuation.notch, stand.actuation.brake


@pytest.mark.verifies("ONB-13")
@pytest.mark.parametrize("mode", [Mode.AUTOMATIC, Mode.DRIVERLESS])
def test_the_brake_handle_cuts_power_and_brakes_while_the_system_drives(mode):
    stand = Stand(mode).start(2).run(2)
    assert stand.actuation.notch
    assert controls(stand.tick(brake=3)) == (0, 3)
    assert (Hold.BRAKED_IN_CAB in flags(stand)) == (mode is Mode.DRIVERLESS)


@pytest.mark.verifies("ONB-13")
@pytest.mark.parametrize(("moving", "notch"), [(True, 0), (False, 2)])
def test_a_drivers_brake_handle_cuts_the_power_of_a_stuck_controller_but_allows_a_start_on_a_rise(moving, notch):
    handles = Handles()
    handles.take_over()
    request = handles.request(Desk(1, 2, 2), moving=moving, air_brakes=False)
    assert (request.notch, request.brake) == (notch, 2)


@pytest.mark.verifies("ONB-13")
@pytest.mark.parametrize(("broken", "reason"), [("link_up", StopReason.OFFICER), ("wired", StopReason.EQUIPMENT)])
def test_a_stop_from_the_cab_is_reported_beside_any_other_and_only_the_cab_ends_it(broken, reason):
    stand = Stand().start()
    setattr(stand, broken, False)
    stand.run(1).tick(stop=True)
    setattr(stand, broken, True)
    assert (stand.run(2).release().run(2).reason, flags(stand)) == (reason, Hold.STOPPED_IN_CAB)
    assert stand.codes.count(Code.RELEASE_REFUSED) == 1
    assert (stand.tick(restart=True).reason, flags(stand)) == (StopReason.NONE, 0)


@pytest.mark.verifies("ONB-13")
def test_the_cab_may_withdraw_its_stop_while_another_cause_lasts():
    stand = Stand().start().tick(stop=True).change(stop=True).tick()
    assert stand.tick(restart=True).reason is StopReason.OFFICER
    assert Code.CAB_STOP_ENDED in stand.codes
    assert stand.change(stop=False).tick().release().reason is StopReason.NONE


@pytest.mark.verifies("ONB-9", "ONB-13")
def test_no_traction_after_a_restart_until_the_controller_has_been_at_zero():
    stand = by_hand(0, notch=8).change(stop=True).tick()
    assert stand.change(stop=False).tick().release().reason is StopReason.NONE
    assert (controls(stand.run(2).tick(notch=7)), flags(stand)) == ((0, 4), Hold.CONTROLLER_OPEN)
    stand.wired = False
    stand.tick(notch=0).wired = True
    assert controls(stand.tick().tick()) == (0, 4)
    assert controls(stand.tick(notch=0)) == (0, 4)
    assert controls(stand.tick(notch=1)) == (1, 0)


@pytest.mark.verifies("ONB-13")
@pytest.mark.parametrize(("act", "then"), [(Desk(1, 2), (2, 0)), (Desk(brake=1), (0, 1))])
def test_manual_mode_holds_the_brake_until_a_driver_acts(act, then):
    by_officer = Stand(set_speed_mps=1.0).start().change(mode=Mode.MANUAL)
    by_button = Stand().start().tick(select_mode=Mode.MANUAL)
    for stand in (by_officer, by_button, Stand(Mode.MANUAL).run(3).release()):
        assert (controls(stand.run(5)), stand.status.mode, stand.reason) == ((0, 4), Mode.MANUAL, StopReason.NONE)
        stand.desk = act
        assert controls(stand.tick()) == then


@pytest.mark.verifies("ONB-1")
def test_a_driver_takes_over_from_automatic_mode_on_the_move_without_a_jolt():
    assert controls(Stand(Mode.AUTOMATIC).start(5).run(1).tick(select_mode=Mode.MANUAL)) == (0, 0)
