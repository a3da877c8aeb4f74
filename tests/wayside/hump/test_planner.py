from itertools import pairwise, product
from random import Random

import numpy as np
import pytest

from files.errors import InputError
from tests.wayside.hump.rig import EMPTY, LOADED, NO_HUMP, TEM2, built_in_graph, train_of
from wayside.hump.model import Tempo
from wayside.hump.physics.course import Course
from wayside.hump.physics.forecast import Rolling, forecast
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.separation import Checkpoint
from wayside.hump.planning.gaps import ROLLING
from wayside.hump.planning.motion import times_s
from wayside.hump.planning.planner import finish
from wayside.hump.planning.study import study
from wayside.hump.tuning.planner import PLANNER
from yard.graph import Graph
from yard.model import Yard
from yard.rolling import Weather, roll, runner_of
from yard.trains.random_train import random_train
from yard.units import kmh, mps


def planned(train, graph=None, **options):
    return study(graph or built_in_graph(), train, options.pop("locomotive", TEM2), **options)


def made_up(seed, wagons=40):
    return random_train(Random(seed), wagons, built_in_graph().bowl_tracks)


def altered(**changes) -> Graph:
    return Graph(Yard.model_validate(built_in_graph().yard.model_dump() | changes))


@pytest.mark.verifies("HMP-4", "HMP-5")
@pytest.mark.parametrize("seed", range(6))
def test_plan_keeps_every_interval_in_whole_steps_and_beats_a_constant_speed(seed):
    result = planned(made_up(seed), weather=Weather(4.0, -20.0) if seed % 2 else Weather())
    assert all(isinstance(speed, int) and 3 <= speed <= 10 for speed in result.plan.speeds_kmh)
    assert result.planner.least_slack_s(result.plan.speeds_kmh) >= 0
    assert result.plan.time_s < result.constant.time_s
    assert all(result.plan.limits)


@pytest.mark.verifies("HMP-5")
def test_the_constant_rival_is_the_fastest_that_keeps_the_intervals():
    result = planned(train_of((1, [LOADED] * 3), (3, [EMPTY]), (4, [LOADED]), (20, [LOADED] * 3)))
    speed_kmh, cuts = result.constant.speeds_kmh[0], len(result.train.cuts)
    assert result.planner.least_slack_s([speed_kmh] * cuts) >= 0 > result.planner.least_slack_s([speed_kmh + 1] * cuts)
    assert "between cuts 2 and 3" in result.constant.limits[0]


@pytest.mark.verifies("HMP-5")
@pytest.mark.parametrize("tracks", [(1, 2, 3, 20), (5, 30, 6, 7), (9, 12, 10, 1)])
def test_the_search_comes_within_two_percent_of_trying_every_sequence(tracks):
    result = planned(train_of(*zip(tracks, ([EMPTY] * 2, [LOADED] * 2, [EMPTY] * 2, [LOADED] * 2), strict=True)))
    planner = result.planner

    def time_s(speeds_kmh):
        at_s = times_s(planner.speeds_mps(speeds_kmh))[planner.motion.partings]
        return at_s[-1] - at_s[0]

    every = product(range(4, 11), repeat=4)
    best_s = min(time_s(speeds) for speeds in every if planner.least_slack_s(speeds) >= 0)
    assert result.plan.time_s <= 1.02 * best_s


@pytest.mark.verifies("HMP-5")
def test_cuts_that_divide_late_go_slower_than_cuts_that_divide_at_once():
    near = planned(train_of(*((1 + n % 2, [LOADED] * 2) for n in range(6))))
    far = planned(train_of(*((track, [LOADED] * 2) for track in (1, 32, 9, 24, 5, 28))))
    assert near.plan.time_s > 1.05 * far.plan.time_s


@pytest.mark.verifies("HMP-5")
def test_single_wagons_are_held_to_the_uncouplers_pace():
    result = planned(train_of(*((track, [LOADED]) for track in (1, 32, 9, 24, 5, 28))))
    assert max(result.plan.speeds_kmh[1:-1]) == int(kmh(LOADED.length_m / PLANNER.uncoupler_s))
    assert "the uncoupler's pace" in result.plan.limits


@pytest.mark.verifies("HMP-5")
def test_a_steeper_hump_lowers_the_speed_for_the_upper_retarder():
    elements = built_in_graph().yard.model_dump()["elements"]
    for element in elements:
        element["grades"] = [
            grade | {"rise_permille": grade["rise_permille"] * (1.6 if grade["rise_permille"] < -20 else 1)}
            for grade in element["grades"]
        ]
    result = planned(train_of((1, [LOADED]), (32, [LOADED] * 3)), altered(elements=elements))
    assert result.plan.speeds_kmh[0] < 10
    assert result.plan.limits[0] == "entry speed of the upper retarder"


@pytest.mark.verifies("HMP-3", "HMP-5")
def test_each_tempo_is_slower_than_the_one_before():
    results = [planned(made_up(1), tempo=tempo) for tempo in Tempo]
    assert [max(result.plan.speeds_kmh) for result in results] == [10, 7, 4]
    assert results[0].plan.time_s < results[1].plan.time_s < results[2].plan.time_s


@pytest.mark.verifies("HMP-6")
def test_a_heavy_train_slows_over_several_cuts_where_a_light_one_slows_at_once():
    head = [(track, [LOADED] * 2) for track in (1, 32, 9, 24, 5, 28)] + [(3, [EMPTY]), (4, [LOADED])]
    heavy = planned(train_of(*head, (20, [LOADED] * 25), (12, [LOADED] * 25))).plan
    light = planned(train_of(*head, (20, [LOADED]))).plan
    assert heavy.speeds_kmh[5] < light.speeds_kmh[5]
    assert all(before - after <= 2 for before, after in pairwise(heavy.speeds_kmh))
    assert "braking for the cuts that follow" in heavy.limits


@pytest.mark.verifies("HMP-6")
def test_a_feeble_locomotive_gains_less_from_changing_speed():
    feeble = TEM2.model_copy(update={"rail_power_kw": tuple(power / 8 for power in TEM2.rail_power_kw)})
    assert planned(made_up(2), locomotive=feeble).plan.time_s > 1.05 * planned(made_up(2)).plan.time_s


@pytest.mark.verifies("HMP-7")
def test_a_late_leader_lowers_the_next_speed_but_no_faster_than_the_train_can_follow():
    result = planned(train_of((1, [LOADED] * 2), (32, [LOADED] * 2), (31, [LOADED] * 2), (9, [LOADED] * 2)))
    planner, plan = result.planner, result.plan
    node = int(planner.motion.partings[0])
    now = (node, mps(plan.speeds_kmh[1]))

    def replanned(in_s):
        gap = planner.gap_behind_rolling(1, node, in_s, 1, Checkpoint(45.0, 34.0, 1.0, "switch 101"))
        assert gap.leader == ROLLING
        return finish(planner.replan(plan, 1, now, [gap]))

    assert replanned(2.0) is plan
    slowed = replanned(18.0)
    assert slowed.speeds_kmh[1] < plan.speeds_kmh[1]
    assert slowed.limits[1].startswith("measured interval between cuts 1 and 2")
    assert replanned(500.0).speeds_kmh[1] > 3


def test_the_train_waits_where_even_the_lowest_speed_is_too_high():
    hump = built_in_graph().yard.model_dump()["hump"]
    hump["scale"] = [{"aspect": "green", "speed_kmh": 9, "lowest_kmh": 9, "highest_kmh": 10}]
    result = planned(train_of((1, [EMPTY]), (2, [LOADED])), altered(hump=hump))
    assert result.plan.waits_s[1] > 0
    assert "waits" in result.as_text()


def test_a_no_hump_cut_is_planned_as_a_stop():
    result = planned(train_of((1, [LOADED] * 2), (9, [NO_HUMP]), (20, [LOADED] * 2)))
    assert [cut["set_down"] for cut in result.as_json()["cuts"]] == [False, True, False]
    assert result.planner.speeds_mps(result.plan.speeds_kmh)[result.planner.motion.partings[1]] < 0.2


def test_a_train_of_one_cut_takes_no_time():
    assert planned(train_of((1, [LOADED]))).as_json()["time_s"] == 0


def test_an_unknown_track_is_refused():
    with pytest.raises(InputError, match="cut 1 is for track 99"):
        planned(train_of((99, [LOADED])))


@pytest.mark.parametrize("wagons", [[EMPTY], [LOADED], [LOADED, EMPTY, LOADED]])
def test_the_fast_forecast_agrees_with_rolling_step_by_step(wagons):
    route, weather = Layout(built_in_graph()).routes[7], Weather(3.0, 15.0)
    course = Course(route, wagons, weather.air_celsius)
    resistance = np.array([course.runner.resistance_permille])
    ahead = forecast(course, Rolling(course.parting_m, np.array([1.5]), resistance, weather.head_wind_mps))
    exits_mps = {
        stage.position: course.speed_mps(float(ahead.energies_at(exit_m)[0]))
        for stage, exit_m in zip(route.stages, course.exits_m, strict=True)
    }
    stepped = roll(route.slope, runner_of(wagons), weather, 1.5, exits_mps)
    for front_m in (50.0, 200.0, course.entries_m[-1]):
        stepped_s = stepped.time_at(front_m) - stepped.time_at(course.parting_m)
        assert float(ahead.times_at(front_m)[0]) == pytest.approx(stepped_s, rel=0.015)
