import math

import numpy as np
import pytest

from yard.descent import find_descents
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.rolling import Slope, Weather, axle_places_m, design_runner, roll, runner_of
from yard.trains.model import Wagon

LOADED, EMPTY = Wagon("", 85.0, 13.92), Wagon("", 22.0, 13.92)


@pytest.fixture(scope="module")
def slope():
    return Slope(find_descents(Graph(built_in_yard()))[16])


def test_resistance_goes_by_weight_category_and_rises_in_frost():
    assert runner_of([EMPTY]).resistance_permille == pytest.approx(1.75)
    assert runner_of([LOADED]).resistance_permille == pytest.approx(1.23)
    assert runner_of([LOADED], air_celsius=-30).resistance_permille > 1.5
    assert runner_of([LOADED] * 4).spread_permille == pytest.approx(0.35 / 2)


def test_a_gondolas_axles_stand_where_its_drawing_has_them():
    places_m = axle_places_m(LOADED)
    assert (places_m[2] + places_m[3]) / 2 - (places_m[0] + places_m[1]) / 2 == pytest.approx(8.65)
    assert len(axle_places_m(Wagon("", 160.0, 20.0, axles=8))) == 8


def test_a_runner_with_no_losses_turns_height_into_speed(slope):
    runner = design_runner(1e9, 0.0)
    rolled = roll(slope, runner, Weather(), 1.7)
    drop_m = -np.diff(slope.cut_heights_m(runner, np.array([rolled.fronts_m[0], 30.0])))[0]
    assert rolled.speed_at(30.0) == pytest.approx(math.sqrt(1.7**2 + 2 * 9.81 * drop_m), rel=0.005)


def test_a_cut_parts_when_its_middle_is_over_the_crest(slope):
    for wagons in (1, 4):
        runner = runner_of([LOADED] * wagons)
        assert 0.2 * runner.length_m < slope.parting_m(runner) < 0.7 * runner.length_m


def test_bad_runners_head_winds_and_frost_all_cost_time(slope):
    def time_s(runner, weather):
        return roll(slope, runner, weather, 1.7).time_at(300.0)

    good, bad = design_runner(85, 0.5), design_runner(22, 4.5)
    assert time_s(good, Weather()) < time_s(bad, Weather()) < time_s(bad, Weather(6.0)) < time_s(bad, Weather(6.0, -30))


def test_a_retarder_brakes_to_the_exit_speed_but_not_beyond_its_power(slope):
    runner, exit_m = runner_of([LOADED]), slope.retarders[1].end_m + 13.0
    assert roll(slope, runner, Weather(), 1.7, {2: 5.0}).speed_at(exit_m) == pytest.approx(5.0, abs=0.05)
    assert roll(slope, runner, Weather(), 1.7, {3: 1.0}).speed_at(slope.track_start_m + 14.0) > 3.0


def test_a_cut_that_stops_never_gets_further(slope):
    rolled = roll(slope, design_runner(22, 4.5), Weather(8.0, -25.0), 1.0, {2: 2.0})
    assert rolled.stopped
    assert rolled.time_at(slope.track_start_m) == math.inf
    assert rolled.speed_at(slope.track_start_m) == 0
