import pytest

from yard.descent import find_descents
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.norms.profile.proposal import Layout, propose
from yard.norms.profile.runners import DesignCase
from yard.norms.profile.sheet import study

pytestmark = pytest.mark.verifies("NRM-5")


@pytest.fixture(scope="module")
def graph():
    return Graph(built_in_yard())


def layout(graph, **case):
    return Layout(find_descents(graph)[1], DesignCase(**case))


def test_the_proposal_keeps_the_runners_apart_and_the_bad_one_just_arrives(graph):
    plan = layout(graph, hump_speed_kmh=5.5)
    falls = propose(plan).falls_permille
    trial = plan.course(falls).try_out()
    assert falls[0] - falls[1] == pytest.approx(25)
    assert 0 < trial.design_speed_mps <= 0.1
    assert len(trial.intervals) >= 7
    assert trial.least_interval_s >= 1


def test_a_stronger_wind_steepens_the_fourth_element_and_raises_the_hump(graph):
    calm, windy = (propose(layout(graph, hump_speed_kmh=4.5, head_wind_mps=wind)) for wind in (5, 7))
    assert calm.falls_permille[3] < windy.falls_permille[3]
    assert windy.trial.height_m > calm.trial.height_m
    assert windy.met


def test_equal_runners_follow_each_other_at_the_headway_less_the_time_on_the_divider(graph):
    course = layout(graph, good_mass_t=22, good_resistance_permille=4.5).course([50, 25, 12, 7, 7, 1.5, 0.6])
    bad = course.roll_bad()
    (interval,) = course.intervals(bad, bad, course.dividers[-1:])
    divider = interval.divider
    on_divider_s = (divider.end_m - divider.start_m + 10.5) / bad.speed_at((divider.start_m + divider.end_m + 14) / 2)
    assert interval.least_s == pytest.approx(13.92 / 1.7 - on_divider_s, abs=0.02)


def test_a_low_hump_fails(graph):
    found = study(graph, DesignCase(), 1, [20, 10, 7, 7, 7, 1.5, 0.6])
    assert (found.trial.passed, found.trial.design_speed_mps, found.unreached) == (False, 0, [1])


def test_humping_too_fast_fails_and_no_profile_mends_it(graph):
    found = study(graph, DesignCase(hump_speed_kmh=12), 1)
    assert found.trial.design_speed_mps > 0
    assert not found.trial.passed
    assert not found.proposal.met
