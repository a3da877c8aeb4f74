import pytest

from link.telegrams.model import Mode
from onboard.equipment import Desk
from onboard.health import Weakness
from tests.onboard.stand import TEM2, Stand
from yard.units import mps

FAST = {"set_speed_mps": mps(60)}


@pytest.mark.verifies("WAY-11")
@pytest.mark.parametrize("true_gain", [1.0, 0.75])
def test_effort_that_falls_with_speed_does_not_pass_for_a_weak_engine(true_gain):
    stand = Stand(Mode.MANUAL, **FAST).start()
    stand.desk = Desk(1, 3)
    for stand.speed_kmh in [7.0] * 300 + [7 + 0.1 * tick for tick in range(150)]:
        stand.shown["effort_kn"] = true_gain * TEM2.effort_kn(stand.actuation.notch, mps(stand.speed_kmh))
        stand.tick()
    assert stand.computer.learnt.gains[3] == pytest.approx(true_gain, abs=0.02)
    assert bool(stand.computer.report().warnings & Weakness.ENGINE) == (true_gain < 0.8)


@pytest.mark.verifies("WAY-11")
def test_an_engine_that_sheds_a_high_notch_quickly_does_not_pass_for_weak_on_a_low_one():
    stand, effort_kn = Stand(Mode.MANUAL, **FAST).start(36), 0.0
    for notch in [8] * 200 + [1] * 100:
        effort_kn += (TEM2.effort_kn(stand.actuation.notch, 10.0) - effort_kn) * 0.1 / (0.75 * TEM2.engine_fall_s)
        stand.desk, stand.shown["effort_kn"] = Desk(1, notch), effort_kn
        assert stand.tick().actuation.notch == notch and stand.computer.learnt.gains[1] > 0.9
