import math

import pytest
from pytest import approx

from link.telegrams.model import Job, SpeedStep
from onboard.protection.pace import Pace
from tests.onboard.protection.staged import PERMILLE_MPS2, Staged
from tests.onboard.stand import CREST_M, HALF_M, TEM2, hump_line, line, wagons
from yard.units import mps

STEPS = (SpeedStep(100, 2.5), SpeedStep(300, 0.5), SpeedStep(50, 0.0), SpeedStep(20, 4.0))
QUARTER_BRAKE_KN = TEM2.brake_force_kn(0.4, 1.5) / 4


def paced(scene, pace=None):
    pace = pace or Pace()
    pace.update(scene)
    return pace


def before_crest(metres):
    return CREST_M - metres - HALF_M


def stepped(at_m=500.0, set_speed_mps=2.0):
    return Staged(at_m, graph=hump_line(), set_speed_mps=set_speed_mps, steps=STEPS)


def test_nothing_is_allowed_before_a_task_with_no_zone_or_at_a_red_signal():
    fresh = Pace()
    assert (fresh.easing_mps, fresh.next_step, fresh.stop_m) == (math.inf, None, math.inf)
    assert 0 < fresh.ease_mps2 < 0.01
    for pace in (fresh, paced(Staged(zone=None), paced(Staged())), paced(stepped(before_crest(80), 0.0))):
        assert pace.set_mps == pace.allowed_mps == 0


@pytest.mark.parametrize(("job", "allowed_kmh"), [(Job.HUMP, 6.5), (Job.PUSH, 7.5), (Job.RUN, 7.5)])
def test_the_set_speed_may_be_exceeded_a_little(job, allowed_kmh):
    assert paced(Staged(job=job, set_speed_mps=mps(5))).allowed_mps == approx(mps(allowed_kmh))


@pytest.mark.parametrize("first_mps", [2.0, 0.7])
def test_steps_hold_by_the_couplers_distance_to_the_crest_up_to_the_first_stop(first_mps):
    scene, pace = stepped(set_speed_mps=first_mps), Pace()
    for metres, set_mps in ((900, first_mps), (300.1, first_mps), (299.9, 0.5), (100.1, 0.5), (99.9, 2.5), (10, 2.5)):
        assert paced(scene.put(before_crest(metres), 1.0), pace).set_mps == set_mps
    assert pace.stop_m == approx(before_crest(50))


def test_steps_mean_nothing_where_there_is_no_crest():
    pace = paced(Staged(1400, set_speed_mps=2.0, steps=STEPS))
    assert (pace.set_mps, pace.stop_m) == (2.0, math.inf)


def test_a_lower_step_is_reached_by_its_place():
    pace = paced(stepped(before_crest(310)))
    assert pace.easing_mps == approx(math.sqrt(0.5**2 + 2 * 0.1 * 10))
    assert (pace.next_step.speed_mps, pace.allowed_mps) == (0.5, approx(pace.easing_mps + mps(2.5)))


@pytest.mark.parametrize(
    ("count", "rise", "ease_mps2"),
    [
        (0, 0, 0.1),
        (20, 0, QUARTER_BRAKE_KN / (1.05 * 1722.4)),
        (20, 5, 0.8 * (1600 * (5 + 0.7 + 17 / 80) + 122.4 * (5 + 2.2)) * PERMILLE_MPS2 / (1.05 * 1722.4)),
        (75, -1, 0.005),
    ],
)
def test_a_train_eases_down_by_coasting_or_a_quarter_of_the_brake_within_bounds(count, rise, ease_mps2):
    assert paced(Staged(graph=line(((0, rise),)), consist=wagons(count))).ease_mps2 == approx(ease_mps2)


@pytest.mark.parametrize("change", [{"set_speed_mps": 1.0}, {"steps": ()}, {"consist": wagons(20)}])
def test_a_change_of_task_or_train_counts_at_once(change):
    scene = stepped(before_crest(310))
    pace, fresh = paced(scene), Pace()
    for each in (pace, fresh):
        each.update(scene.give(**change))
    assert (pace.allowed_mps, pace.ease_mps2, pace.stop_m) == (fresh.allowed_mps, fresh.ease_mps2, fresh.stop_m)
