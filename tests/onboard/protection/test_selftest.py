import pytest

from onboard.events import Code, Event
from onboard.protection.selftest import SelfTest, find_fault
from tests.onboard.protection.staged import Staged


def events_in(seconds, test, scene):
    """With the time of each, from now."""
    ticks = ((tick / 2, test.update(scene.wait(0.5))) for tick in range(1, round(2 * seconds) + 1))
    return [(at_s, event) for at_s, event in ticks if event]


@pytest.mark.parametrize(
    ("shown", "fault"),
    [
        ({}, None),
        ({"equipment_silent": True}, "the locomotive's equipment does not answer"),
        ({"feedback__notch": 1}, "traction is on"),
        ({"feedback__effort_kn": 15.0}, None),
        ({"feedback__effort_kn": 15.1}, "traction is on"),
        ({"feedback__cylinder_mpa": 0.8 * 0.4}, None),
        ({"feedback__cylinder_mpa": 0.31}, "the brake reaches 0.31 MPa only"),
        ({"estimate__odometer_dead": True}, "the odometer does not answer"),
        ({"estimate__standstill": False}, "the locomotive does not stand"),
    ],
)
def test_every_device_has_to_give_a_sane_answer(shown, fault):
    assert find_fault(Staged().set(**shown)) == fault


def test_a_sound_locomotive_passes_after_two_seconds():
    test, scene = SelfTest(), Staged()
    assert events_in(1.5, test, scene) == [] and not test.passed
    assert events_in(0.5, test, scene) == [(0.5, Event(Code.READY))] and test.passed


def test_a_fault_is_reported_once_after_15_s_and_a_mended_one_needs_no_new_start():
    test, scene = SelfTest(), Staged().set(feedback__notch=1)
    assert events_in(20, test, scene) == [(15, Event(Code.SELF_TEST_FAILED, "traction is on"))] and not test.passed
    assert events_in(0.5, test, scene.set(feedback__notch=0)) == [(0.5, Event(Code.READY))]


def test_it_waits_for_a_moving_locomotive_to_stop_unless_the_odometer_cannot_tell():
    test, scene = SelfTest(), Staged(speed_mps=1.0)
    assert events_in(20, test, scene) == [] and not test.passed
    failed = Event(Code.SELF_TEST_FAILED, "the odometer does not answer")
    assert events_in(1, test, scene.set(estimate__odometer_dead=True)) == [(0.5, failed)]
