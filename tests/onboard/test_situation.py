"""The list of wagons, and the load ahead."""

import math

import pytest

from link.telegrams.model import Consist, ListedWagon, ListPage
from onboard.situation.consist import Train, WagonList
from onboard.situation.load import Load
from tests.onboard.stand import CREST_M, HALF_M, TEM2, Stand, hump_line, line
from yard.graph import Leg
from yard.model import Curve
from yard.path import Path

LISTED = (ListedWagon(20, 10, True), ListedWagon(80, 14, False), ListedWagon(60, 16, True))


def test_pages_may_repeat_overlap_and_come_out_of_order():
    wagons, consist = WagonList(), Consist(5, 3, 2, 140, 30, True)
    for page, known in ((ListPage(2, LISTED[2:]), 0), (ListPage(0, LISTED[:2]), 2), (ListPage(0, LISTED[:1]), 2)):
        wagons.take(consist, page)
        assert wagons.known == known
        assert wagons.train(consist).wagons == (ListedWagon(70, 15, True),) * 2
    wagons.take(consist, ListPage(1, LISTED[1:] + LISTED))
    assert wagons.train(consist).wagons == (LISTED[2], LISTED[1])
    wagons.take(Consist(6, 3, 3, 160, 40, True), None)
    assert wagons.known == 0


def load_of(graph, wagons, centre_m, crest_m=None, ahead=True):
    train = Train(wagons, sum(w.mass_t for w in wagons), sum(w.length_m for w in wagons), ahead)
    return Load(Path(graph, [Leg(0, 1)]), TEM2, train, centre_m, crest_m)


@pytest.mark.verifies("POS-4")
@pytest.mark.parametrize(("ahead", "on_the_rise_t"), [(True, 100), (False, 0)])
def test_each_wagon_pulls_by_the_gradient_where_it_stands(ahead, on_the_rise_t):
    load = load_of(line(((0, 0), (1000, 10))), LISTED[::-1], 975, ahead=ahead)
    assert load.grade_kn[load.index(975)] == pytest.approx(on_the_rise_t * 0.0981)


def test_each_cut_leaves_the_load_once_its_weight_is_over_the_crest():
    load = load_of(hump_line(), LISTED[::-1], 1400, CREST_M)
    first_m, second_m = load.partings_m
    assert first_m + HALF_M + 35 == pytest.approx(CREST_M, abs=1.5)
    assert CREST_M - 25 < second_m + HALF_M < CREST_M - 15
    assert [load.wagons_t[load.index(at_m)] for at_m in (first_m - 1, first_m, second_m)] == [160, 140, 0]


def test_effort_is_limited_while_an_empty_wagon_is_in_a_tight_curve():
    graph = line(curves=(Curve(from_m=600, to_m=620, radius_m=100),))
    load = load_of(graph, (ListedWagon(22, 14, True),) + (ListedWagon(90, 14, True),) * 40, 500)
    assert load.effort_limit_kn(560) == load.effort_limit_kn(620) == math.inf
    assert load.effort_limit_kn(595) == pytest.approx(160, abs=1)


def test_the_governor_keeps_to_the_effort_that_empty_wagons_take():
    def top_notch(mass_t):
        graph = line(curves=(Curve(from_m=400, to_m=1500, radius_m=100),))
        stand = Stand(graph=graph, consist=Consist(1, 70, 70, 70 * mass_t, 980, True))
        return stand.start().run(2.5).computer.pilot.traction.top_notch

    assert (top_notch(22), top_notch(80)) == (3, 7)
