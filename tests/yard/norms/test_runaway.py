from random import Random

import pytest

from benchmarks.norms import runaway_shortfall_mps
from files.errors import InputError
from yard.norms.runaway.protection import Site, check_site, choose_device, decide
from yard.norms.runaway.speeds import Reach, resistance_permille, run_away
from yard.norms.runaway.ways import read_way

pytestmark = pytest.mark.verifies("NRM-4")


def way(standing_fall, *onward):
    first = Reach(length_m=100, fall_permille=standing_fall, standing=True)
    return [first, *(Reach(length_m=length, fall_permille=fall) for length, fall in onward)]


def test_the_worked_example():
    assert run_away(way(2.5, (100, 4))).speeds_mps == pytest.approx([2.26, 3.91], abs=0.005)


def test_the_formula_agrees_with_integration():
    random = Random(7)
    assert max(abs(runaway_shortfall_mps(random)) for _ in range(100)) < 0.15


def test_long_elements_are_split():
    assert run_away(way(2.5, (300, 4))).end_speed_mps == run_away(way(2.5, *[(100, 4)] * 3)).end_speed_mps


def test_stopped_wagons_stay_stopped_but_others_may_stand_further_on():
    stopped = way(2.5, (100, -15), (100, 20))
    assert run_away(stopped).speeds_mps[1:] == (0, 0)
    assert run_away(stopped).stopped_by_m == 200
    assert run_away(stopped + way(2.5)).end_speed_mps == pytest.approx(2.26, abs=0.005)


@pytest.mark.parametrize(
    ("reaches", "needed", "clause"),
    [
        (way(-1.5, (100, 10)), False, "5.1.5"),
        (way(-1.4, (100, 10)), True, "5.2.1"),
        (way(1.4, (100, -1.5), (100, -1.5), (100, 5)), False, "5.1.5"),
        (way(1.5, (200, -1.5)), True, "5.2.1"),
        (way(0, (29, -10)), True, "5.1.6"),
        (way(2.6, (200, -20)), True, "5.1.6"),
        (way(2.5, (200, -20)), False, "5.2.1"),
        (way(1, (50, 2), (50, 0), (200, -20)), True, "5.1.6"),
        (way(1, (50, 2), (50, 2), (200, -20)), False, "5.2.1"),
    ],
)
def test_rules_decide_before_the_calculation(reaches, needed, clause):
    decision = decide(reaches, run_away(reaches))
    assert (decision.needed, decision.clause) == (needed, clause)


def test_the_device_goes_by_room_and_speed():
    assert choose_device(5, Site(dead_end_m=50)).startswith("trap switch")
    devices = [choose_device(kmh / 3.6, Site(dead_end_m=49)) for kmh in (9.9, 10.1, 69, 71)]
    assert devices == ["derailing shoe", "derailing switch", "derailing switch", "derailing blade"]
    assert choose_device(71 / 3.6, Site(dead_end_m=0, rail="R65")) == "derailing switch"


def test_the_site_is_checked():
    site = Site(
        to_crossing_m=20, track_spacing_m=4.9, shoulder_m=1.5, in_curve=True, hand_worked=True, interlocked=True
    )
    assert [check.passed for check in check_site("derailing blade", site)] == [False, False, True, False, None, True]


def test_a_profile_from_a_russian_spreadsheet(tmp_path):
    text = "Профиль\n\nЗона стоянки;Уклон, %o;Длина, м;Радиус;Стрелки на боковой\n"
    text += "да;2,5;100;300;\nнет;-4;50;258;2\nИтого;;150\n"
    (tmp_path / "p.csv").write_bytes(text.encode("cp1251"))
    reaches = read_way(tmp_path / "p.csv").reaches
    assert [(reach.length_m, reach.fall_permille, reach.standing) for reach in reaches] == [(100, 2.5, 1), (50, -4, 0)]
    assert [resistance_permille(reach) for reach in reaches] == pytest.approx([4.07, 2.03 + 2 + 152 / 50])


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("0,2,1", "length_m"),
        ("9,nan,1", "fall"),
        ("9,2,2", "standing"),
        ("9,2,NaN", "standing"),
        ("9,2,0,-300", "radius"),
    ],
)
def test_impossible_rows_are_refused(tmp_path, row, column):
    (tmp_path / "p.csv").write_text(f"length_m,fall_permille,standing,radius_m\n{row}")
    with pytest.raises(InputError, match=f'row 2, column "{column}'):
        read_way(tmp_path / "p.csv")
