import math
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.norms import barrier_error, inversion_error, skid_error
from yard.norms.barrier import BarrierConditions, barrier_group, heaviest_cut_t
from yard.norms.inputs import ImpossibleValue
from yard.norms.longest_cut import LongestCutCase, longest_cut
from yard.norms.securing import SecuringCase, securing
from yard.norms.skid import SkidCase, most_wagons_on_shoe, skid_m


@pytest.mark.verifies("NRM-1")
def test_skid():
    assert skid_m(SkidCase(wagons=10)) == pytest.approx(20.75, abs=0.005)
    assert skid_m(SkidCase(wagons=10, rise_permille=-5)) is None


@pytest.mark.verifies("NRM-1", "NRM-3")
@given(st.floats(-6, 3), st.floats(4, 9))
def test_the_longest_cut_on_a_shoe_is_the_last_within_the_allowed_skid(rise, speed):
    def skid(wagons):
        return skid_m(SkidCase(wagons=wagons, rise_permille=rise, speed_kmh=speed)) or math.inf

    most = most_wagons_on_shoe(SkidCase(wagons=1, rise_permille=rise, speed_kmh=speed))
    assert skid(10_000) <= 20 if most is None else skid(most) <= 20 + 1e-6 < skid(most + 1)


@pytest.mark.verifies("NRM-2")
def test_barrier_group():
    group = barrier_group(2200, BarrierConditions())
    assert (group.shoes, group.wagons) == (11, 6)
    assert barrier_group(2200, BarrierConditions(rise_permille=-90)) is None
    assert barrier_group(2200, BarrierConditions(rise_permille=10)).shoes == 1


@pytest.mark.verifies("NRM-2")
def test_wind_adds_shoes_and_the_axles_are_checked_again():
    groups = [barrier_group(2400, BarrierConditions(wind_mps=wind)) for wind in (15, 15.1, 25)]
    assert [(group.shoes, group.wagons) for group in groups] == [(12, 6), (13, 7), (13, 7)]
    assert barrier_group(4000, BarrierConditions(wind_mps=25)).shoes == 22


@pytest.mark.verifies("NRM-1", "NRM-2", "NRM-3")
@pytest.mark.parametrize(("error", "tolerance"), [(skid_error, 1e-3), (barrier_error, 1e-3), (inversion_error, 1e-9)])
def test_closed_forms_agree_with_integration_and_with_each_other(error, tolerance):
    random = Random(7)
    assert max(error(random) for _ in range(100)) < tolerance


@pytest.mark.verifies("NRM-2", "NRM-3")
@given(st.floats(50, 5000), st.floats(-3, 2), st.sampled_from([0, 20, 30]))
def test_a_group_holds_the_cut_that_it_was_sized_for(mass_t, rise, wind):
    conditions = BarrierConditions(rise_permille=rise, wind_mps=wind)
    assert heaviest_cut_t(barrier_group(mass_t, conditions).shoes, conditions) >= mass_t - 1e-6


@pytest.mark.verifies("NRM-3")
@pytest.mark.parametrize("rise", [-1, 0, 1])
def test_the_printed_formula_differs_only_by_its_rounded_constants(rise):
    printed_t = 11 * 6 * 20 * (0.04 * rise + 3.37) / ((5 / 3.6) ** 2 - 0.02 * rise * 20)
    assert heaviest_cut_t(11, BarrierConditions(rise_permille=rise)) == pytest.approx(printed_t, rel=0.006)


@pytest.mark.verifies("NRM-3")
@pytest.mark.parametrize(
    ("inputs", "wagons", "limited_by"),
    [
        ({"shoes": 11}, 23, "barrier group"),
        ({}, 9, "guard shoe"),
        ({"shoes": 11, "count_guard_shoe": True}, 9, "guard shoe"),
        ({"shoes": 11, "retarder_wagons": 15}, 15, "retarders"),
        ({"shoes": 11, "rise_permille": 6}, None, None),
        ({"shoes": 11, "rise_permille": -90}, 0, "barrier group"),
    ],
)
def test_the_longest_cut_is_the_least_limit(inputs, wagons, limited_by):
    cut = longest_cut(LongestCutCase(**inputs))
    assert (cut.wagons, cut.limited_by) == (wagons, limited_by)


@pytest.mark.verifies("NRM-3")
def test_what_can_stay_behind():
    assert longest_cut(LongestCutCase(useful_length_m=980, train_wagons=60)).stays_as_barrier == 7
    assert longest_cut(LongestCutCase(useful_length_m=700, train_wagons=60)).stays_as_barrier == 0


@pytest.mark.verifies("NRM-6")
def test_securing_follows_its_settings():
    def shoes(**inputs):
        return securing(SecuringCase(**{"axles": 200, "fall_permille": 2, "light_coefficient": 3} | inputs)).shoes

    assert shoes() == 7
    assert shoes(under_loaded=True, loaded_coefficient=1) == 3
    assert shoes(oily_rails=True, oily_factor=2) == 14
    assert [shoes(wind_mps=wind, strong_wind_shoes=2, storm_shoes=5) for wind in (15, 16, 25)] == [7, 9, 12]
    assert shoes(fall_permille=0.5) == 2
    assert shoes(axles=4, fall_permille=0.6) == 2


@pytest.mark.parametrize("value", [math.nan, math.inf, -1])
@pytest.mark.parametrize("field", ["speed_kmh", "shift_m", "axle_load_t", "friction", "wind_mps"])
def test_impossible_inputs_are_refused_by_name(field, value):
    with pytest.raises(ImpossibleValue, match=f"^{field}: "):
        BarrierConditions(**{field: value})
