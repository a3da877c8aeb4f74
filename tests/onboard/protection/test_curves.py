import math

import numpy as np
import pytest

from onboard.protection.curves import Curve, Limit, Work, after_delay

LEVEL = Work(0, np.full(200, 0.5))
EVERYWHERE, NEAR, FAR = Limit(-math.inf, math.inf, 12.0), Limit(50, 60, 9.0), Limit(100, 120, 3.0)


def test_each_entry_holds_for_half_a_metre_to_either_side_and_the_outermost_ones_beyond():
    work = Work(10, np.array([1.0, 2.0, 4.0]))
    assert [work.deceleration_at(at_m) for at_m in (0, 10.4, 10.6, 11.4, 11.6, 99)] == [1, 1, 2, 2, 4, 4]
    assert [work.at(at_m) - work.at(9.5) for at_m in (7.5, 10, 10.5, 11, 12.5, 14.5)] == [-2, 0.5, 1, 2, 7, 15]
    assert work.at(9.5) == 0


def test_the_speed_that_stops_by_a_goal_is_that_of_the_textbook():
    assert LEVEL.speed_before(20, 45) == pytest.approx(math.sqrt(2 * 0.5 * 25))
    assert LEVEL.speed_before(20, 20.25) == pytest.approx(0.5)
    assert LEVEL.speed_before(20, 20) == LEVEL.speed_before(45, 20) == 0


def test_no_speed_stops_where_the_brake_cannot_hold():
    falling = Work(0, np.full(200, -0.5))
    assert falling.speed_before(20, 45) == falling.speed_before(45, 20) == 0
    assert Curve(falling, [FAR]).at(20)[1] == 0


def test_a_curve_leads_down_to_the_limit_that_binds_first_even_if_another_is_nearer():
    assert Curve(LEVEL, [EVERYWHERE, FAR, NEAR]).at(20) == (12, pytest.approx(math.sqrt(3**2 + 80)), FAR)
    slower = NEAR._replace(speed_mps=7.0)
    assert Curve(LEVEL, [EVERYWHERE, FAR, slower]).at(20) == (12, pytest.approx(math.sqrt(7**2 + 30)), slower)


@pytest.mark.parametrize(
    ("at_m", "ceiling_mps"), [(49.9, 12), (50, 9), (59.9, 9), (60, 12), (99.9, 12), (100, 3), (119.9, 3), (120, 12)]
)
def test_a_limit_holds_from_its_start_to_just_before_its_end(at_m, ceiling_mps):
    on_curve_mps = math.sqrt(3**2 + 100 - at_m) if at_m < 100 else math.inf
    assert Curve(LEVEL, [EVERYWHERE, FAR, NEAR]).at(at_m)[:2] == pytest.approx((ceiling_mps, on_curve_mps))


def test_a_delay_costs_the_distance_run_in_it():
    speed_mps = after_delay(4.0, 0.5, 3.0)
    assert speed_mps > 0 and 3.0 * speed_mps + speed_mps**2 / (2 * 0.5) == pytest.approx(4.0**2 / (2 * 0.5))
    assert after_delay(4.0, -0.5, 3.0) == after_delay(4.0, 0.5, 0.0) == 4.0
