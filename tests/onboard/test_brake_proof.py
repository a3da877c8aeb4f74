"""The brake shows its force before it is needed, and a sound one is never blamed."""

import pytest

from link.telegrams.model import Job, Mode, StopReason
from onboard.equipment import TrainBrake
from onboard.events import Code
from onboard.protection.findings import Findings
from tests.onboard.rig import Rig, crest_m
from tests.onboard.stand import by_hand, wagons


def fastest_kmh(rig):
    return max(row.speed_kmh for row in rig.rows)


@pytest.mark.verifies("ONB-4", "ONB-8")
@pytest.mark.parametrize(("count", "within_s"), [(0, 45), (15, 70)])
def test_a_sound_brake_passes_its_running_test_at_walking_pace_and_the_move_goes_on(count, within_s):
    rig = Rig(count, head_m=900, brake_tested=False).give(Job.RUN, 1900, 12).start()
    rig.run(40, until=lambda: rig.last.brake and rig.last.speed_kmh > 3)
    assert rig.last.brake and rig.last.speed_kmh < 6.5 and rig.last.permitted_kmh == pytest.approx(8)
    rig.run(60, until=lambda: rig.last.speed_kmh > 10)
    assert rig.last.t_s < within_s and not rig.computer.report().warnings, rig.story()


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize("count", [0, 20, 60])
def test_a_brake_that_failed_at_rest_is_found_before_the_train_has_gathered_speed(count):
    rig = Rig(count, head_m=1000, empty_share=0, brake_tested=False)
    rig.fault("weak-brake", "share=0.3")
    rig.give(Job.RUN, 1900, 20).start().run(150, until=lambda: rig.status.stop_reason)
    assert rig.status.stop_reason is StopReason.WEAK_BRAKE, rig.story()
    assert fastest_kmh(rig.run(10)) < 7 and not rig.overspeeds()


def test_no_test_is_made_where_pins_may_be_up():
    rig = Rig(6, head_m=crest_m() - 90, brake_tested=False).give(Job.PUSH, crest_m() + 200, 9).start()
    assert rig.run(35, until=lambda: rig.last.speed_kmh > 8.5).last.speed_kmh > 8.5
    assert not any(row.brake for row in rig.rows if row.speed_kmh > 1)


@pytest.mark.verifies("ONB-8")
def test_a_cut_that_stays_on_and_pulls_the_train_over_the_crest_is_not_blamed_on_the_brake():
    rig = Rig(8, head_m=crest_m() - 40, empty_share=0).give(Job.PUSH, crest_m() + 300, 7).start()
    rig.run(90, until=lambda: rig.last.head_m > crest_m() + 25).change(set_speed_mps=0.0)
    assert rig.run(20).last.wagons == 8 and Code.WEAK_BRAKE not in rig.codes


@pytest.mark.verifies("ONB-9")
def test_a_driver_is_advised_to_make_the_stop_that_clears_a_weak_brake():
    rig = Rig(head_m=1000, mode=Mode.MANUAL, driver="good")
    rig.computer.supervisor.probation.findings = Findings(weak_brake=True)
    rig.give(Job.RUN, 1900, 12).start().run(120, until=lambda: Code.BRAKE_PROVED in rig.codes)
    assert Code.BRAKE_PROVED in rig.codes


@pytest.mark.verifies("ONB-8")
def test_light_touches_of_the_brake_do_not_make_a_whole_train_seem_light():
    rig = Rig(20, head_m=1300, empty_share=0, seed=4).give(Job.RUN, crest_m() - 3, 23).start()
    shares = [rig.run(5).evidence.mass_share for _ in range(45)]
    assert any(row.brake == 1 for row in rig.rows) and min(shares) > 0.85


@pytest.mark.verifies("ONB-13")
def test_a_drivers_last_brake_step_applies_the_wagons_air_brakes_on_the_move():
    stand = by_hand(consist=wagons(3, air_brakes=True))
    assert [stand.tick(notch=0, brake=step).actuation.train_brake for step in (3, 4)] == [0, TrainBrake.SERVICE]


@pytest.mark.verifies("ONB-4", "ONB-9")
@pytest.mark.parametrize("share", [1, 0.35])
def test_wagons_are_taken_on_down_the_hump_with_a_brake_that_was_found_weak(share):
    rig = Rig(2, head_m=crest_m() + 45, empty_share=0)
    rig.locomotive.connect_air(rig.vehicles)
    rig.fault("weak-brake", f"share={share}")
    rig.computer.supervisor.probation.findings = Findings(weak_brake=True)
    rig.give(Job.RUN, crest_m() + 300, 13, consist=rig.consist(air_brakes=True)).start().rows.clear()
    rig.run(120, until=lambda: rig.last.head_m > crest_m() + 75 or rig.status.stop_reason)
    assert rig.last.head_m > crest_m() + 75 and not rig.overspeeds(), rig.story()
