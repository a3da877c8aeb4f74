"""What protection has found outlives a restart, and there is a way to disprove it."""

import pytest

from link.telegrams.model import Job, Mode, StopReason
from onboard.events import Code
from onboard.health import Hold
from onboard.protection.findings import Findings
from tests.onboard.rig import Rig
from tests.onboard.stand import Stand, wagons


def stopped_by(rig, reason):
    speed_mps = rig.order.set_speed_mps
    rig.change(set_speed_mps=0.0)
    assert rig.run(120, until=lambda: rig.status.may_restart).status.stop_reason is reason, rig.story()
    rig.change(set_speed_mps=speed_mps)
    rig.boot()
    rig.rows.clear()
    return rig.start()


def fastest_kmh(rig):
    return max(row.speed_kmh for row in rig.rows)


@pytest.mark.verifies("ONB-8", "ONB-9")
@pytest.mark.parametrize("count", [0, 20])
def test_a_weak_brake_keeps_it_to_a_walking_pace_until_a_running_test_is_passed(count):
    rig = Rig(count, head_m=1000).give(Job.RUN, 1900, 8).start().run(40)
    rig.fault("weak-brake", "share=0.3")
    stopped_by(rig, StopReason.WEAK_BRAKE)
    assert rig.computer.report().warnings & Hold.BRAKE_UNPROVED
    assert rig.run(150, until=lambda: rig.status.stop_reason).status.stop_reason is StopReason.WEAK_BRAKE
    rig.world.faults.mend(rig.world.faults.active[0], rig.world.now_s)
    rig.start().run(150, until=lambda: Code.BRAKE_PROVED in rig.codes)
    assert 2 < fastest_kmh(rig) < 5
    assert rig.run(30).last.speed_kmh > 6, rig.story()


@pytest.mark.verifies("ONB-8", "ONB-9")
def test_a_parted_train_closes_up_at_coupling_speed_until_it_moves_whole():
    rig = Rig(24, head_m=1000).give(Job.RUN, 1900, 7).start().run(35)
    rig.fault("coupler-break")
    stopped_by(rig.run(2), StopReason.TRAIN_PARTED)
    rig.run(500, until=lambda: Code.TRAIN_WHOLE in rig.codes)
    assert len(rig.world.mechanics.rake_of(rig.locomotive.vehicle)) == 25
    assert fastest_kmh(rig) < 3
    assert rig.run(30).last.speed_kmh > 5, rig.story()


def parted_at_the_locomotive(ahead):
    stand = Stand(consist=wagons(3, ahead=ahead)).start()
    coupled, stand.shown = stand.shown, {}
    assert stand.run(3).reason is StopReason.TRAIN_PARTED
    return stand.release().run(2), coupled


@pytest.mark.verifies("ONB-9")
def test_wagons_lost_at_the_locomotive_may_be_closed_up_to_but_not_left_behind():
    assert parted_at_the_locomotive(ahead=False)[0].reason is StopReason.TRAIN_PARTED
    stand, coupled = parted_at_the_locomotive(ahead=True)
    assert (stand.reason, stand.permitted_kmh) == (StopReason.NONE, pytest.approx(3))
    stand.shown = coupled
    assert stand.run(2).permitted_kmh > 10


def test_closing_up_ends_after_150_m():
    stand, _ = parted_at_the_locomotive(ahead=True)
    stand.speed_kmh = 1.8
    assert stand.run(295, 1).reason is StopReason.NONE
    assert stand.run(10, 1).reason is StopReason.TRAIN_PARTED


@pytest.mark.verifies("ONB-13")
def test_a_stop_from_the_cab_outlives_the_computer():
    findings = Stand().start().tick(stop=True).supervisor.findings
    stand = Stand(Mode.DRIVERLESS, findings=findings).run(4).release().run(1)
    assert stand.reason is StopReason.OFFICER
    assert (stand.tick(restart=True).reason, stand.supervisor.findings) == (StopReason.NONE, Findings())
