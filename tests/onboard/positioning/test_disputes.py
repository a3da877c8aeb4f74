"""Wheel, fixes and the receiver's speed check each other, and track circuits check them all."""

import math
from random import Random
from statistics import fmean

import pytest

from onboard.positioning.readings import Discarded, Doubt
from onboard.positioning.receiver.clock import ReceiverClock
from sim.sensors.gnss import STANDALONE
from tests.onboard.positioning.tracks import CLEAN, STEM, cruise, rolling, settled, sound

pytestmark = pytest.mark.verifies("POS-5")
EAST = math.pi / 2


def doubts(ticks) -> Doubt:
    found = 0
    for tick in ticks:
        found |= tick.estimate.doubts
    return Doubt(found)


def worst_m(ticks) -> float:
    return max(abs(tick.error_m) for tick in ticks)


def growing(drive, seconds, apply):
    ticks = []
    for step in range(1, seconds * 10 + 1):
        apply(step / (seconds * 10))
        ticks.append(drive.tick())
    return ticks


@pytest.mark.verifies("POS-1")
@pytest.mark.parametrize(("speed_mps", "share"), [(0.85, 0.04), (1.4, -0.06), (7, 0.1)])
def test_a_wheel_whose_scale_steps_is_learnt_anew_and_reported_until_it_is_mended(speed_mps, share):
    drive = rolling(speed_mps)
    drive.odometer.short_by = share
    ticks = cruise(drive, 40)
    assert ticks[-1].estimate.wheel_scale == pytest.approx(0.97 / (1 - share), abs=0.01)
    assert doubts(ticks[-1:]) == Doubt.WHEEL_CHANGED and not ticks[-1].estimate.sliding
    drive.odometer.short_by = 0.0
    ticks += cruise(drive, 30)
    assert sound(ticks) and worst_m(ticks) < 0.7 and not doubts(ticks[-1:])


def test_a_wheel_that_drifts_never_hides_much_speed():
    drive = rolling(2.8)
    ticks = growing(drive, 60, lambda share: setattr(drive.odometer, "short_by", 0.1 * share))
    assert sound(ticks) and doubts(ticks) == Doubt.WHEEL_CHANGED
    seconds = [ticks[first : first + 10] for first in range(0, 600, 10)]
    assert all(ticks[0].true_speed_mps < 1.04 * fmean(t.estimate.highest_mps for t in second) for second in seconds)


@pytest.mark.parametrize(("speed_mps", "size_m", "dead"), [(0, 20, 0), (2.8, -8, 0), (7, 20, 0), (2.8, 20, 1)])
def test_fixes_that_creep_off_along_the_track_are_covered_and_reported_but_not_followed(speed_mps, size_m, dead):
    drive = rolling(speed_mps) if speed_mps else settled()
    drive.odometer.dead = bool(dead)
    ticks = growing(drive, 60, lambda share: drive.receiver.set_jump(size_m * share, EAST))
    assert ticks[-1].estimate.position.bound_m > abs(size_m) - 1 and doubts(ticks) == Doubt.FIXES_DISAGREE
    drive.receiver.set_jump(0)
    ticks += cruise(drive, 20)
    assert sound(ticks) and worst_m(ticks) < 2.5 and abs(ticks[-1].error_m) < 0.5 and not doubts(ticks[-1:])


def test_the_bound_still_covers_the_old_place_after_giving_way_to_a_small_offset():
    drive = settled()
    drive.receiver.set_jump(1.3, EAST)
    ticks = list(drive.wait(40))
    assert ticks[-1].error_m > 1 and sound(ticks)


@pytest.mark.parametrize("speed_mps", [0, 3])
def test_a_frozen_receiver_counts_as_none(speed_mps):
    drive = rolling(speed_mps) if speed_mps else settled()
    drive.receiver.frozen = True
    ticks = [*cruise(drive, 5), *drive.move(1, 60, 3), *drive.wait(10)]
    assert sound(ticks) and worst_m(ticks) < 0.6 and doubts(ticks) == Doubt.FIXES_POOR
    assert drive.locator.refusals[Discarded.REPEATED] > 100 and ticks[-1].estimate.wheel_doubt_m > 5


def test_a_receiver_that_holds_its_fix_at_rest_is_sound():
    drive = settled()
    list(drive.wait(3))
    drive.receiver.frozen = True
    last = list(drive.wait(40))[-1].estimate
    assert not last.doubts and last.gnss_age_s < 2 and last.standstill and last.unchecked_s > 39


@pytest.mark.parametrize("fault", ["gaps", "jumps", "degraded"])
def test_poor_fixes_are_reported(fault):
    drive, ticks = rolling(), []
    for step in range(250):
        flickers = step % 60 < 15
        drive.receiver.lost = fault == "gaps" and flickers
        drive.receiver.set_jump(1.5 * (fault == "jumps" and flickers), 1.0)
        drive.receiver.grade = STANDALONE if fault == "degraded" else CLEAN
        ticks.append(drive.tick())
    assert not doubts(ticks[:50]) and doubts(ticks) == Doubt.FIXES_POOR and sound(ticks)


@pytest.mark.parametrize("speed_mps", [1.4, 7])
def test_with_no_fixes_a_wheel_may_read_a_tenth_short_and_the_first_fixes_put_it_right(speed_mps):
    drive = rolling(speed_mps)
    drive.receiver.lost, drive.odometer.short_by = True, 0.1
    ticks = cruise(drive, 50)
    assert ticks[-1].estimate.highest_mps == pytest.approx(speed_mps, rel=0.015)
    drive.receiver.lost = False
    ticks += cruise(drive, 3)
    assert sound(ticks) and worst_m(ticks) > 6 and abs(ticks[-1].error_m) < 1


def test_with_no_fixes_a_silent_wheel_may_hide_what_the_forces_can_do():
    drive = settled()
    drive.receiver.lost = drive.odometer.dead = True
    list(drive.wait(3))
    drive.locator.note_push(0.33)
    ticks = list(drive.move(1, 30, 3))[:60]
    assert sound(ticks) and worst_m(ticks) > 5
    assert not ticks[-1].estimate.standstill and ticks[-1].estimate.highest_mps > ticks[-1].true_speed_mps


def test_it_is_not_certain_of_an_indicated_leg_that_the_fixes_have_left():
    drive, off_m = settled(STEM, 700, leg=1), []
    for tick in drive.move(1, 200, 4):
        drive.switches[0] = 0
        if tick.certain and not tick.right_track:
            off_m.append(abs(drive._pose(drive.at_m)[1]))
    assert 0 < max(off_m) < 1.5


def pass_border(drive, circuit, wrong_m=0.0):
    """The circuit knows the truth to within 5 m, or believes so."""
    error_m = cruise(drive, 2)[-1].error_m
    drive.locator.add_border(circuit, wrong_m - error_m - 5, wrong_m - error_m + 5)
    return drive.tick()


def adrift(share):
    drive = rolling()
    drive.receiver.lost, drive.odometer.short_by = True, share
    cruise(drive, 100)
    return drive


def test_it_takes_two_circuits_to_narrow_the_bound():
    drive = adrift(0.06)
    assert pass_border(drive, 1).estimate.position.bound_m > 30 < pass_border(drive, 1).estimate.position.bound_m
    tick = pass_border(drive, 2)
    assert tick.estimate.position.bound_m < 7 and abs(tick.error_m) < 2 and not tick.estimate.doubts & ~Doubt.FIXES_POOR


@pytest.mark.parametrize("wrong_m", [-12, 25, 200])
def test_one_wrong_circuit_never_makes_the_bound_false(wrong_m):
    drive = adrift(0.06)
    ticks = [pass_border(drive, circuit, wrong_m * (circuit == 2)) for circuit in (2, 1, 2, 2, 3, 4)]
    assert sound(ticks) and ticks[-1].estimate.position.bound_m < 12 and Doubt.CIRCUITS_DISAGREE not in doubts(ticks)


def test_two_circuits_find_a_false_bound_and_good_fixes_outvote_one():
    drive = rolling()
    assert pass_border(drive, 1, 20).estimate.position.bound_m < 2
    tick = pass_border(drive, 2, 20)
    assert tick.estimate.position.bound_m > 24 and doubts([tick]) == Doubt.CIRCUITS_DISAGREE
    assert not doubts([pass_border(drive, 3)])


@pytest.mark.parametrize("gain", [0.0, 0.02, -0.02])
def test_fixes_keep_their_times_on_a_clock_that_runs_off_and_say_so(gain):
    clock, jitter, errors_s = ReceiverClock(latency_s=0.0), Random(1).uniform, []
    for step in range(600):
        onboard_s = step / 5 + gain * max(step / 5 - 20, 0)
        errors_s.append(abs(clock.onboard_time_s(1000 + step / 5, onboard_s + jitter(0, 0.1)) - onboard_s))
    assert max(errors_s) < 0.25 and max(errors_s[300:]) < 0.1
    assert clock.gain == pytest.approx(gain, rel=0.3, abs=0.002)
