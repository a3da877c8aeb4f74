from itertools import product

import pytest

from onboard.equipment import Actuation, TrainBrake
from onboard.gate import Permit, pass_through

FREE = Permit(toward_front=True, toward_rear=True)
IDLE = Actuation()


@pytest.mark.verifies("ONB-2")
@pytest.mark.parametrize("reverser", [1, -1])
def test_a_permitted_command_passes_unchanged(reverser):
    for notch, brake in ((0, 0), (1, 0), (8, 0), (0, 1), (0, 4)):
        passed = pass_through(Actuation(reverser, notch, brake, sand=True), FREE, IDLE)
        assert passed == Actuation(reverser, notch, brake, sand=True, heartbeat=1)


@pytest.mark.verifies("ONB-5")
def test_traction_passes_only_the_permitted_way_and_never_against_a_protective_brake():
    for reverser, front, rear, least, imposed, asked in product(
        (-2, -1, 0, 1, 2), (False, True), (False, True), (0, 1), TrainBrake, TrainBrake
    ):
        permit = Permit(front, rear, least_brake=least, train_brake=imposed)
        passed = pass_through(Actuation(reverser, 3, train_brake=asked), permit, IDLE)
        way_is_open = {1: front, -1: rear}.get(reverser, False) and not least and not imposed
        assert passed.reverser == (reverser if way_is_open else 0)
        assert passed.notch == (3 if way_is_open and not asked else 0)
        assert (passed.brake, passed.train_brake) == (least, max(imposed, asked))
        assert passed.sand == (passed.train_brake is TrainBrake.EMERGENCY)


def test_nothing_is_permitted_by_default():
    for reverser in (1, -1):
        assert pass_through(Actuation(reverser, 8, uncouple=True), Permit(), IDLE) == Actuation(heartbeat=1)


def test_an_idle_reverser_may_lie_either_way_but_gives_no_power():
    assert pass_through(Actuation(-1, 0, 4), Permit(idle=True), IDLE) == Actuation(-1, 0, 4, heartbeat=1)
    assert pass_through(Actuation(-1, 1), Permit(idle=True), IDLE) == Actuation(heartbeat=1)
    assert pass_through(Actuation(2), Permit(idle=True), IDLE).reverser == 0
    assert pass_through(Actuation(1), Permit(least_brake=1, idle=True), IDLE).reverser == 0


def test_values_out_of_range_are_clamped():
    assert pass_through(Actuation(1, 9, 5), FREE, IDLE) == Actuation(1, 8, 4, heartbeat=1)
    assert pass_through(Actuation(1, -1, -1), FREE, IDLE) == Actuation(1, 0, 0, heartbeat=1)


def test_the_reverser_is_not_thrown_under_power():
    assert pass_through(Actuation(-1, 2), FREE, Actuation(1, 1)).notch == 0
    assert pass_through(Actuation(-1, 2), FREE, Actuation(1, 0)).notch == 2
    assert pass_through(Actuation(1, 2), FREE, Actuation(1, 1)).notch == 2


def test_the_coupler_opens_only_when_asked_and_permitted():
    for asked, permitted in product((False, True), repeat=2):
        assert pass_through(Actuation(uncouple=asked), Permit(uncouple=permitted), IDLE).uncouple == (
            asked and permitted
        )


def test_the_heartbeat_changes_in_every_tick_and_fits_a_register():
    assert pass_through(IDLE, FREE, Actuation(heartbeat=65534)).heartbeat == 65535
    assert pass_through(IDLE, FREE, Actuation(heartbeat=65535)).heartbeat == 0
