import math
import statistics
from dataclasses import replace
from random import Random

import pytest

from onboard.positioning.readings import FixQuality, SensorSetup
from sim.sensors.gnss import CORRECTED, STANDALONE, GnssReceiver, MapError
from sim.sensors.odometer import Odometer
from tests.onboard.positioning.tracks import STATION
from yard.geo import Projection

PROJECTION = Projection(STATION.yard.origin)


def at_rest(receiver, first_tick, ticks):
    return [(t / 10, fix) for t in range(first_tick, first_tick + ticks) for fix in receiver.step(t / 10, 0, 0, 0, 0)]


def test_fixes_come_late_and_the_same_for_one_seed():
    fixes = at_rest(GnssReceiver(Random(1), STATION.yard), 0, 100)
    assert fixes == at_rest(GnssReceiver(Random(1), STATION.yard), 0, 100)
    assert len(fixes) >= 48 and all(0.15 <= arrived_s - fix.time_s <= 0.35 for arrived_s, fix in fixes)


def test_the_error_wanders_and_is_not_only_white():
    fixes = at_rest(GnssReceiver(Random(1), STATION.yard, replace(STANDALONE, multipath_m=0)), 0, 6000)
    east_m = [PROJECTION.to_xy(fix.lat, fix.lon)[0] for _, fix in fixes]
    assert statistics.correlation(east_m[:-25], east_m[25:]) > 0.7


def test_multipath_is_far_beyond_what_the_receiver_claims():
    fixes = at_rest(GnssReceiver(Random(1), STATION.yard, replace(CORRECTED, multipath_every_s=10)), 0, 2000)
    assert max(math.hypot(*PROJECTION.to_xy(fix.lat, fix.lon)) / fix.sigma_m for _, fix in fixes) > 15


def test_a_jump_is_labelled_good_and_an_outage_gives_nothing():
    receiver = GnssReceiver(Random(1), STATION.yard)
    receiver.set_jump(300)
    _, fix = at_rest(receiver, 0, 10)[-1]
    assert math.hypot(*PROJECTION.to_xy(fix.lat, fix.lon)) == pytest.approx(300, abs=1)
    assert fix.quality is FixQuality.RTK_FIXED
    receiver.lost = True
    assert all(fix.time_s < 1 for _, fix in at_rest(receiver, 10, 50))


def test_the_map_error_reaches_toward_its_declared_size_and_no_further():
    error = MapError(Random(1), 1.0)
    across_m = [abs(error.at(x_m, x_m, math.sqrt(0.5), math.sqrt(0.5))[1]) for x_m in range(0, 5000, 10)]
    assert 0.5 < max(across_m) <= 1.0


def test_a_worn_wheel_gives_more_pulses_and_times_its_edges():
    odometer = Odometer(Random(1), SensorSetup(), wear=0.03)
    readings = [odometer.read(tick / 10, -0.1 * tick) for tick in range(1001)]
    assert readings[-1].pulses == pytest.approx(-100 / 0.97 / 0.07854, abs=1)
    assert all(r.time_s - 0.08 <= r.edge_time_s <= r.time_s for r in readings[1:])
    odometer.dead = True
    assert odometer.read(100.1, -101).pulses == readings[-1].pulses
