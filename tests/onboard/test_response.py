import pytest

from onboard.equipment import Actuation, Feedback
from onboard.situation.response import Response
from yard.locomotives.catalogue import load_locomotive_type


@pytest.mark.verifies("WAY-11")
@pytest.mark.parametrize("true_gain", [1.0, 0.75])
def test_effort_that_falls_with_speed_does_not_pass_for_a_weak_engine(true_gain):
    locomotive, command = load_locomotive_type("tem2"), Actuation(reverser=1, notch=3)
    response = Response(locomotive)
    for speed_mps in [2.0] * 300 + [2 + 0.03 * tick for tick in range(150)]:
        effort_kn = true_gain * locomotive.effort_kn(3, speed_mps)
        response.update(0.1, command, Feedback(1, 3, effort_kn, 0.0, False, None, None), speed_mps)
    assert response.gains[3] == pytest.approx(true_gain, abs=0.02)


@pytest.mark.verifies("WAY-11")
def test_an_engine_that_sheds_a_high_notch_quickly_does_not_pass_for_weak_on_a_low_one():
    locomotive = load_locomotive_type("tem2")
    response, effort_kn = Response(locomotive), 0.0
    for notch in [8] * 200 + [1] * 100:
        effort_kn += (locomotive.effort_kn(notch, 10.0) - effort_kn) * 0.1 / (0.75 * locomotive.engine_fall_s)
        response.update(0.1, Actuation(1, notch), Feedback(1, notch, effort_kn, 0.0, False, None, None), 10.0)
        assert response.gains[1] > 0.9
