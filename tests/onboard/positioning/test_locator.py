import math
from dataclasses import replace
from random import Random

import pytest

from benchmarks.positioning_drive import shunt_with_faults
from onboard.positioning.locator import Locator
from onboard.positioning.readings import Discarded, Fix, FixQuality, OdometerReading, TrackHints
from sim.sensors.gnss import CORRECTED, STANDALONE
from tests.onboard.positioning.tracks import (
    BRANCH,
    SPACING_M,
    STATION,
    STEM,
    STRAIGHT,
    cruise,
    rolling,
    settled,
    sound,
    standing,
)
from yard.generate.station import built_in_yard
from yard.geo import Projection
from yard.graph import Graph

NORTH, EAST = 0.0, math.pi / 2


def fix_at(time_s, x_m, y_m, quality=FixQuality.RTK_FIXED):
    return Fix(time_s, *Projection(STATION.yard.origin).to_lat_lon(x_m, y_m), quality)


def swell(drive, size_m, bearing_rad, seconds):
    """Multipath of a chosen size and direction."""
    for step in range(1, round(seconds * 10) + 1):
        drive.receiver.set_jump(size_m * math.sin(math.pi * step / (seconds * 10)), bearing_rad)
        yield


@pytest.mark.verifies("POS-1")
@pytest.mark.parametrize("with_hints", [True, False])
def test_finds_its_track_from_cold_between_two_neighbours(with_hints):
    drive = standing(with_hints=with_hints)
    ticks = list(drive.wait(5))
    assert ticks[0].estimate.position is None
    assert not ticks[10].certain
    assert ticks[-1].certain and sound(ticks)


def test_the_first_bound_is_no_wider_than_the_unknown_side_of_the_antenna_needs():
    drive = standing()
    drive.receiver.set_jump(0.3, NORTH)
    assert list(drive.wait(4))[-1].estimate.position.bound_m < 15


def test_gives_speed_but_no_position_without_a_fix():
    drive = standing(wear=0.0)
    drive.receiver.lost = True
    ticks = list(drive.move(-1, 50, 2))
    middle = ticks[len(ticks) // 2].estimate
    assert all(tick.estimate.position is None for tick in ticks)
    assert middle.speed_mps == pytest.approx(-2, abs=0.03)
    assert ticks[-1].estimate.distance_m == pytest.approx(-50, abs=0.2)


@pytest.mark.verifies("POS-3")
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("way", [1, -1])
def test_a_short_move_shows_which_way_it_faces(direction, way):
    drive = standing(direction=direction)
    assert all(tick.estimate.position.facing is None for tick in list(drive.wait(10))[5:])
    last = [*drive.move(way, 2.5, 0.5), *drive.wait(1)][-1]
    assert last.estimate.position.facing == direction
    assert abs(last.error_m) < 0.5


@pytest.mark.verifies("POS-3")
@pytest.mark.parametrize("begins_after", [0, 20, 40, 60])
def test_multipath_that_mirrors_the_first_move_does_not_turn_it_round(begins_after):
    drive = standing()
    list(drive.wait(5))
    burst, ticks = swell(drive, -2.0, EAST, 6), []
    for number, tick in enumerate(tick for part in (drive.move(1, 2.2, 0.4), drive.wait(12)) for tick in part):
        ticks.append(tick)
        if number >= begins_after:
            next(burst, None)
    assert all(tick.right_facing for tick in ticks)


@pytest.mark.parametrize("size_m", [0.5, -0.8, 2.0])
def test_multipath_in_the_first_metres_does_not_spoil_the_wheel(size_m):
    drive = standing()
    list(drive.wait(5))
    burst, ticks = swell(drive, size_m, EAST, 12), []
    for tick in drive.move(1, 60, 1.8, 0.1):
        ticks.append(tick)
        next(burst, None)
    assert abs(list(drive.wait(5))[-1].error_m) < 0.5
    assert sound(ticks)


@pytest.mark.verifies("POS-1", "POS-2")
def test_learns_a_worn_wheel_and_is_accurate_at_the_highest_speed():
    drive = settled(at_m=100)
    ticks = list(drive.move(1, 1600, 60 / 3.6, 0.5))
    assert ticks[-1].estimate.wheel_scale == pytest.approx(0.97, abs=0.002)
    assert max(abs(tick.error_m) for tick in ticks) < 0.5
    assert all(tick.certain for tick in ticks) and sound(ticks)


@pytest.mark.parametrize("speed_mps", [0.3, 3 / 3.6, 7 / 3.6])
def test_speed_is_fine_enough_to_govern_a_crawl(speed_mps):
    ticks = cruise(rolling(speed_mps), 10)
    assert max(abs(tick.estimate.speed_mps - speed_mps) for tick in ticks) < 0.2 / 3.6
    assert not any(tick.estimate.standstill for tick in ticks)


def test_notices_a_standstill_even_when_rocking_on_one_tooth():
    assert list(settled().wait(2))[-1].estimate.standstill
    locator = Locator(STATION)
    for tick in range(40):
        locator.add_odometer(OdometerReading(tick / 10, tick % 2, tick / 10))
    assert locator.estimate(3.9).speed_mps == 0


@pytest.mark.verifies("POS-5")
def test_the_bound_grows_through_an_outage_and_shrinks_after_it():
    drive = rolling()
    drive.receiver.lost = True
    ticks = cruise(drive, 60)
    drive.receiver.lost = False
    after = cruise(drive, 3)
    assert ticks[-1].estimate.gnss_age_s > 59
    assert ticks[-1].estimate.position.bound_m > 2 * after[-1].estimate.position.bound_m
    assert all(tick.certain for tick in ticks + after) and sound(ticks + after)


@pytest.mark.verifies("POS-5")
@pytest.mark.parametrize(("size_m", "bearing_rad"), [(SPACING_M, NORTH), (5, EAST), (2, EAST), (40, 1.0), (300, EAST)])
def test_a_jump_labelled_as_good_neither_moves_it_nor_shakes_it(size_m, bearing_rad):
    drive = rolling(with_hints=False)
    drive.receiver.set_jump(size_m, bearing_rad)
    ticks = cruise(drive, 60)
    drive.receiver.set_jump(0)
    ticks += cruise(drive, 3)
    assert all(tick.certain and abs(tick.error_m) < 0.6 for tick in ticks) and sound(ticks)
    assert drive.locator.refusals[Discarded.OUTLIER] > 100
    assert ticks[-1].estimate.gnss_age_s < 1


@pytest.mark.parametrize("with_odometer", [True, False])
def test_recovers_from_a_start_on_false_fixes(with_odometer):
    drive = standing(with_hints=False, with_odometer=with_odometer)
    drive.receiver.set_jump(SPACING_M, NORTH)
    assert list(drive.wait(5))[-1].estimate.position.element == BRANCH
    drive.receiver.set_jump(0)
    ticks = list(drive.wait(70))
    assert sound(ticks[10:])
    assert ticks[-1].certain and ticks[-1].right_track


def test_is_never_certain_of_a_track_that_shows_clear():
    drive = standing()
    drive.receiver.set_jump(SPACING_M, NORTH)
    assert not any(tick.certain for tick in drive.wait(20))


def test_occupancy_settles_what_an_uncorrected_receiver_cannot():
    assert not list(standing(grade=STANDALONE, with_hints=False).wait(8))[-1].certain
    last = list(standing(grade=STANDALONE).wait(8))[-1]
    assert last.certain and last.right_track


@pytest.mark.parametrize("leg", [0, 1])
def test_switch_positions_carry_it_through_a_fork_without_gnss(leg):
    drive = settled(STEM, 700, leg=leg)
    drive.receiver.lost = True
    ticks = list(drive.move(1, 250, 4))
    assert ticks[-1].estimate.position.element == (STRAIGHT, BRANCH)[leg]
    assert all(tick.certain for tick in ticks) and sound(ticks)


@pytest.mark.parametrize("leg", [0, 1])
def test_with_neither_it_keeps_both_ways_until_gnss_returns(leg):
    drive = settled(STEM, 700, leg=leg, with_hints=False)
    drive.receiver.lost = True
    ticks = list(drive.move(1, 250, 4))
    assert not ticks[-1].certain
    drive.receiver.lost = False
    ticks += drive.wait(6)
    assert ticks[-1].certain and sound(ticks)


def test_fixes_overrule_a_wrong_switch_indication():
    drive = settled(STEM, 700, leg=1)
    for tick in drive.move(1, 250, 4):
        drive.switches[0] = 0
        last = tick
    assert last.right_track


def test_reverses_over_a_switch_that_was_thrown_behind_it():
    drive = settled(STRAIGHT, 100, leg=1)
    drive.receiver.lost = True
    ticks = [*drive.move(-1, 320, 4), *drive.wait(2), *drive.move(1, 100, 4)]
    assert ticks[-1].estimate.position.element == BRANCH
    assert ticks[-1].certain and sound(ticks)


@pytest.mark.verifies("POS-5")
@pytest.mark.parametrize("lost", [False, True])
@pytest.mark.parametrize("slip_mps", [2.5, -1.5])
def test_a_skid_is_flagged_and_leaves_little_error(slip_mps, lost):
    drive = rolling()
    drive.receiver.lost = lost
    drive.slip_mps = slip_mps
    ticks = cruise(drive, 4)
    drive.slip_mps = 0.0
    after = cruise(drive, 3)
    during = ticks[-1].estimate
    assert (during.slipping, during.sliding) == (slip_mps > 0, slip_mps < 0)
    assert during.speed_mps == pytest.approx(3, abs=0.2)
    assert not after[-1].estimate.slipping and not after[-1].estimate.sliding
    assert abs(after[-1].error_m) < 0.7 and sound(ticks + after)


def test_slip_that_builds_up_slowly_is_caught_by_the_receivers_speed():
    drive, ticks = rolling(), []
    for step in range(100):
        drive.slip_mps = step / 100
        ticks.append(drive.tick())
    assert ticks[-1].estimate.slipping and sound(ticks)


@pytest.mark.parametrize("lost", [False, True])
def test_an_odometer_that_dies_at_speed_is_not_a_standstill(lost):
    drive = rolling()
    drive.odometer.dead, drive.receiver.lost = True, lost
    ticks = cruise(drive, 15)
    assert all(tick.estimate.odometer_dead for tick in ticks[20:])
    assert not any(tick.estimate.standstill for tick in ticks)
    assert ticks[-1].estimate.speed_mps == pytest.approx(3, abs=0.4) and sound(ticks)
    drive.odometer.dead = drive.receiver.lost = False
    ticks = cruise(drive, 5)
    assert not ticks[-1].estimate.odometer_dead and abs(ticks[-1].error_m) < 1 and sound(ticks)


@pytest.mark.parametrize("way", [1, -1])
def test_an_odometer_that_died_at_rest_is_noticed_on_moving_off(way):
    drive = settled()
    list(drive.wait(3))
    drive.odometer.dead = True
    ticks = list(drive.move(way, 40, 2))
    assert ticks[30].estimate.odometer_dead
    assert abs(ticks[-1].error_m) < 1.5 and sound(ticks[30:])


@pytest.mark.verifies("POS-5")
@pytest.mark.parametrize("size_m", [2.0, -2.0])
@pytest.mark.parametrize("with_speed", [True, False])
def test_with_a_dead_odometer_multipath_passes_for_motion_only_without_the_receivers_speed(size_m, with_speed):
    drive = settled()
    if not with_speed:
        deliver = drive.receiver.deliver
        drive.receiver.deliver = lambda now_s: [replace(fix, speed_mps=None) for fix in deliver(now_s)]
    drive.odometer.dead = True
    list(drive.move(1, 10, 1.0))
    burst, ticks = swell(drive, size_m, EAST, 12), []
    for tick in drive.wait(14):
        ticks.append(tick)
        next(burst, None)
    assert ticks[0].estimate.odometer_dead and (max(abs(tick.error_m) for tick in ticks) < 1) == with_speed
    assert sound(ticks)


def test_an_odometer_that_falls_silent_is_dead():
    drive = rolling()
    drive.with_odometer = False
    ticks = cruise(drive, 5)
    assert ticks[-1].estimate.odometer_dead and sound(ticks)


def test_every_refusal_has_its_reason_and_leaves_the_position_alone():
    drive = settled()
    before = list(drive.wait(2))[-1].estimate
    locator, now_s = drive.locator, drive.now_s
    good, pulses = fix_at(now_s + 0.3, 503, 0.4), drive.odometer.read(now_s, 200.0).pulses
    assert locator.add_fix(replace(good, lat=math.nan)) is Discarded.INVALID
    assert locator.add_fix(replace(good, sigma_m=math.nan)) is Discarded.INVALID
    assert locator.add_fix(replace(good, speed_mps=math.inf)) is Discarded.INVALID
    assert locator.add_fix(replace(good, time_s=now_s - 5)) is Discarded.OUT_OF_ORDER
    assert locator.add_fix(replace(good, time_s=now_s + 60)) is Discarded.FROM_THE_FUTURE
    assert locator.add_fix(replace(good, time_s=now_s + 0.8, lat=-good.lat)) is Discarded.OFF_THE_MAP
    assert locator.add_fix(fix_at(now_s + 0.9, 600, 0, FixQuality.EXTRAPOLATED)) is Discarded.EXTRAPOLATED
    assert locator.add_odometer(OdometerReading(math.nan, pulses)) is Discarded.INVALID
    assert locator.add_odometer(OdometerReading(now_s, pulses)) is Discarded.OUT_OF_ORDER
    assert locator.add_odometer(OdometerReading(now_s + 0.1, pulses + 65536)) is Discarded.IMPOSSIBLE_COUNT
    assert locator.add_hints(TrackHints(now_s, (0, 0, 0))) is Discarded.WRONG_YARD
    for step in range(2, 30):
        locator.add_odometer(OdometerReading(now_s + step / 10, pulses + 65536))
    assert locator.add_fix(replace(good, time_s=now_s + 1)) is Discarded.TOO_OLD
    assert locator.refusals.total() - locator.refusals[Discarded.TOO_SOON] == 12
    assert locator.estimate(now_s + 2.9).position.offset_m == pytest.approx(before.position.offset_m, abs=0.1)


def test_fixes_far_from_every_track_give_no_position():
    locator = Locator(STATION)
    assert locator.add_fix(fix_at(0, 500, 60)) is Discarded.OFF_THE_MAP
    assert locator.estimate(0).position is None


def test_a_late_fix_counts_for_the_time_when_it_was_measured():
    ticks = cruise(rolling(7.0, grade=replace(CORRECTED, multipath_m=0.0, delay_s=1.0)), 10)
    assert max(abs(tick.error_m) for tick in ticks) < 0.4


@pytest.mark.verifies("POS-1", "POS-2", "POS-5")
def test_holds_its_promise_under_random_faults():
    graph = Graph(built_in_yard())
    ticks = [tick for seed in range(4) for tick in shunt_with_faults(graph, seed, 400, CORRECTED, seed > 0)[0]]
    assert sum(not tick.within_bound for tick in ticks) <= len(ticks) / 1000
    assert all(tick.right_track and tick.right_facing for tick in ticks if tick.certain)
    assert sum(tick.certain for tick in ticks) > 0.9 * len(ticks)


@pytest.mark.parametrize("with_odometer", [True, False])
def test_wild_measurements_never_break_it(with_odometer):
    rng, locator = Random(5), Locator(STATION)
    time_s, x_m, pulses, placed = 0.0, -20.0, 0, 0
    for _ in range(1500):
        time_s += rng.choices((0.1, 0.4, 0.0, 3.0, 90.0, 1e6), (60, 60, 5, 3, 1, 0.2))[0]
        x_m = rng.choices((x_m + rng.gauss(0, 0.3), rng.uniform(-60, 60), 1995, -1005), (200, 4, 1, 1))[0]
        pulses += rng.choices((0, rng.randint(-3, 3), rng.randint(-99, 99), 2**31), (30, 30, 3, 0.3))[0]
        if with_odometer and rng.random() < 0.9:
            locator.add_odometer(OdometerReading(time_s, pulses, rng.choice((None, time_s - rng.random()))))
        quality = rng.choices(list(FixQuality), (1, 1, 1, 20, 2))[0]
        fix = fix_at(time_s - rng.choice((0, 0, 0.2, -1)), x_m, rng.choices((0, 5.3, 1e5), (50, 3, 1))[0], quality)
        locator.add_fix(
            replace(fix, speed_mps=rng.choice((None, 0.0, 2.0)), course_deg=90.0, sigma_m=rng.choice((None, 0.0, 30.0)))
        )
        locator.add_hints(
            TrackHints(time_s, (rng.choice((0, 1, None, 7)),), tuple(rng.random() < 0.8 for _ in range(4)))
        )
        estimate = locator.estimate(time_s)
        assert math.isfinite(estimate.speed_mps + estimate.speed_bound_mps + estimate.distance_m)
        if position := estimate.position:
            placed += 1
            assert -1e-6 <= position.offset_m <= STATION.lengths_m[position.element] + 1e-6 and position.bound_m > 0
    assert placed > 500
