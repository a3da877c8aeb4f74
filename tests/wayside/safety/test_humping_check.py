import math

import pytest

from wayside.safety.humping_check import HumpingCheck, SiteRules
from yard.descent import find_descents
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.trains.model import Cut, Mark, SortingList, Wagon

pytestmark = pytest.mark.verifies("NRM-1", "NRM-2", "NRM-3")
EMPTY = {3: math.inf}
OCCUPIED = {3: 500.0}


def check_for(rules=None, **changes):
    return HumpingCheck(find_descents(Graph(built_in_yard().model_copy(update=changes))), rules)


def train(*sizes, mass_t=90.0, marks=frozenset()):
    wagon = Wagon("", mass_t, 14.0, marks=marks)
    return SortingList("", tuple(Cut(number, 3, (wagon,) * size) for number, size in enumerate(sizes, start=1)))


@pytest.fixture(scope="module")
def check():
    return check_for()


def test_a_guard_shoe_is_enough_for_a_short_cut(check):
    assert check.refusals(train(8), EMPTY) == ()
    assert check.barriers_needed(train(8)) == {}


def test_a_long_cut_needs_a_barrier_group_sized_for_the_heaviest(check):
    (refusal,) = check.refusals(train(2, 9, 20), EMPTY)
    assert refusal.code == "barrier-needed"
    assert refusal.parameters == {"track": 3, "cut": 2, "shoes": 10, "wagons": 5, "axle_load_t": 6, "split_after": "8"}
    assert "Place a barrier group of 5 wagons on 10 shoes" in refusal.text
    assert check.barriers_needed(train(2, 9, 20))[3].shoes == 10
    assert check.refusals(train(2, 9, 20), OCCUPIED) == ()


@pytest.mark.parametrize("free_m", [{3: None}, {}, {3: math.nan}])
def test_a_failed_sensor_counts_as_an_empty_track(check, free_m):
    assert [refusal.code for refusal in check.refusals(train(20), free_m)] == ["barrier-needed"]


def test_with_a_register_the_shoes_must_be_confirmed_too(check):
    track = Graph(built_in_yard()).bowl_tracks[3].id

    def codes(free_m, shoes, wind_mps=0):
        return [refusal.code for refusal in check.refusals(train(20), free_m, {track: shoes}, wind_mps)]

    assert codes(OCCUPIED, 9) == codes(OCCUPIED, 10, -20) == codes(OCCUPIED, 10, math.nan) == ["shoes-needed"]
    assert codes(OCCUPIED, 10) == codes({3: None}, 10) == []
    assert codes(EMPTY, 10) == ["barrier-needed"]


def test_a_cut_too_long_for_any_group_is_split_where_the_parts_pass(check):
    (refusal,) = check.refusals(train(40), OCCUPIED)
    at = int(refusal.parameters["split_after"])
    assert refusal.code == "cut-too-long"
    assert check.refusals(train(at, 40 - at), OCCUPIED) == ()
    assert check.refusals(train(at + 1), OCCUPIED) != ()
    assert check_for(SiteRules(most_shoes=30)).refusals(train(40), OCCUPIED) == ()


def test_a_cut_that_is_set_down_is_not_checked(check):
    assert check.refusals(train(40, marks=frozenset({Mark.NO_HUMP})), EMPTY) == ()


def test_weak_retarders_refuse_a_heavy_wagon():
    weak = check_for(retarders=tuple(r.model_copy(update={"energy_height_m": 0.6}) for r in built_in_yard().retarders))
    (refusal,) = weak.refusals(train(1), EMPTY)
    assert (refusal.code, refusal.parameters["limit"]) == ("cut-unstoppable", "retarders")
    assert weak.refusals(train(1, mass_t=22), EMPTY) == ()


def test_an_unknown_profile_is_refused():
    blind = check_for(elements=tuple(e.model_copy(update={"grades": ()}) for e in built_in_yard().elements))
    assert [refusal.code for refusal in blind.refusals(train(1), EMPTY)] == ["profile-unknown"]
