"""Each command is compared with its feedback."""

from dataclasses import replace

import pytest

from link.telegrams.model import Job, Mode, StopReason
from onboard.daemon.registers import Sample, decode_sample, encode_sample
from onboard.equipment import Desk
from onboard.health import Hold, Weakness
from tests.onboard.rig import Rig, crest_m
from tests.onboard.stand import Stand, by_hand
from yard.units import mps


def warnings_while_driving(*fault):
    """It gathers speed, slows to a lower one, and stops."""
    rig, found = Rig(2, head_m=1000).give(Job.RUN, 1900, 14).start().run(8), 0
    if fault:
        rig.fault(*fault)
    for set_mps in (4.0, 1.5, 0.0):
        rig.change(set_speed_mps=set_mps)
        found |= rig.run(13).computer.report().warnings
    return found


@pytest.mark.verifies("WAY-11")
@pytest.mark.parametrize(
    ("fault", "bit"),
    [
        ((), 0),
        (("dead", "of=reverser-feedback,every=6"), Weakness.FEEDBACK),
        (("dead", "of=notch-feedback,every=6"), Weakness.FEEDBACK),
        (("wrong", "of=slip-relay,every=6"), Weakness.FEEDBACK),
        (("late", "of=cylinder"), Weakness.PRESSURE),
        (("late", "of=effort"), Weakness.FEEDBACK),
        (("dead", "of=brake,every=6"), Weakness.PRESSURE),
        (("slow-release", "s=10"), Weakness.DRAGGING),
        (("wet-rail", "share=0.15"), Weakness.SLIPPERY),
    ],
)
def test_a_disagreement_that_outlasts_the_working_time_or_keeps_returning_is_reported(fault, bit):
    found = warnings_while_driving(*fault)
    assert found & bit if bit else not found


@pytest.mark.verifies("WAY-11")
@pytest.mark.parametrize("uncoupling", [None, False, True])
def test_uncoupling_gear_that_is_open_unasked_is_reported_where_it_is_read_back(uncoupling):
    stand = Stand(set_speed_mps=0.0).start()
    stand.shown["uncoupling"] = uncoupling
    assert stand.run(3).computer.report().warnings == Weakness.FEEDBACK * bool(uncoupling)
    sample = Sample(0, 0, 0, 0, replace(stand.scene.feedback, slip_relay=True))
    assert decode_sample(encode_sample(sample)) == sample


@pytest.mark.verifies("ONB-9")
def test_the_watchdog_is_latched_when_it_strikes_a_locomotive_that_stands_braked():
    rig = Rig(head_m=1000).give(Job.RUN, 1900, 0).start().run(3)
    rig.fault("dead", "of=heartbeat", 1.5)
    assert rig.run(4).status.stop_reason is StopReason.UNASKED_BRAKE


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (("wrong", "of=train-brake"), StopReason.UNASKED_BRAKE),
        (("dead", "of=train-brake"), StopReason.WEAK_BRAKE),
        (("weak-brake", "share=0.1"), StopReason.RUNAWAY),
    ],
)
def test_wagons_on_their_way_down_the_hump_are_stopped_whichever_brake_fails(fault, reason):
    rig = Rig(2, head_m=crest_m() - 10, empty_share=0)
    rig.locomotive.connect_air(rig.vehicles)
    rig.give(Job.RUN, crest_m() + 300, 13, limit_mps=mps(10), consist=rig.consist(air_brakes=True)).start()
    rig.run(60, until=lambda: rig.last.head_m > crest_m()).fault(*fault)
    rig.run(70, until=lambda: rig.status.may_restart)
    assert (rig.status.stop_reason, rig.last.speed_kmh) == (reason, 0), rig.story()
    assert max(row.speed_kmh for row in rig.rows) < 12.5


@pytest.mark.verifies("ONB-8")
def test_commands_that_still_arrive_late_at_a_restart_stop_it_before_it_moves():
    rig = Rig(head_m=1000)
    rig.fault("late", "of=actuation")
    rig.give(Job.RUN, 1900, 10).run(5).start().run(15)
    assert rig.status.stop_reason is StopReason.EQUIPMENT and max(abs(row.speed_kmh) for row in rig.rows) < 0.5


@pytest.mark.verifies("ONB-8")
def test_a_brake_that_does_not_come_off_is_named():
    stand = Stand()
    stand.shown["cylinder_mpa"] = 0.34
    assert stand.start().run(18).reason is StopReason.NONE
    assert stand.run(4).reason is StopReason.UNASKED_BRAKE


@pytest.mark.verifies("ONB-10")
def test_wagons_that_a_blind_range_sensor_has_missed_are_not_pushed_at_for_long():
    stand = Stand(job=Job.COUPLE).start()
    stand.shown["effort_kn"] = 14.0
    assert stand.run(15).reason is StopReason.COUPLING_FAILED


@pytest.mark.verifies("WAY-13")
@pytest.mark.parametrize(
    ("desk", "idle"),
    [(Desk(1, 0), True), (Desk(0, 2), True), (Desk(-1, 2), True), (Desk(1, 2, 4), True), (Desk(1, 0, 4), False)],
)
def test_handles_that_give_no_power_are_reported(desk, idle):
    stand = by_hand(0)
    stand.desk = desk
    assert not stand.run(14).computer.report().warnings & Hold.HANDLES_IDLE
    assert bool(stand.run(3).computer.report().warnings & Hold.HANDLES_IDLE) == idle


def test_an_empty_cab_is_not_taken_for_idle_handles():
    stand = Stand(Mode.MANUAL).run(4).release()
    assert not stand.run(20).computer.report().warnings & Hold.HANDLES_IDLE
