import math

import pytest

from onboard.equipment import Desk
from onboard.events import Code
from onboard.interface import Rung
from onboard.protection.ladder import Ladder
from tests.onboard.protection.staged import Staged
from yard.units import mps

DRIVER, GOVERNOR = Desk(), None
BRAKING = Desk(brake=1)
NONE, WARNING, CUT, SERVICE, EMERGENCY = Rung


class Approach:
    """Stands in for the authority: a brake that acts within `time_s` still stops the consist in its zone."""

    def __init__(self, speed_kmh=10.0, desk=DRIVER, time_s=math.inf, facing=1, **shown):
        self.scene = Staged(speed_mps=mps(speed_kmh), facing=facing).set(**shown)
        self.desk, self.time_s, self.ladder = desk, time_s, Ladder()
        self.valid, self.end_m, self.delay_s, self.force_kn = True, 900.0, 2.0, 100.0

    def stopping_after(self, delay_s):
        return math.inf if delay_s <= self.time_s else 0.0

    def tick(self, permitted_kmh=50.0, step_s=0.125):
        event = self.ladder.update(self.scene.wait(step_s), self, mps(permitted_kmh), self.desk)
        self.code = event and event.code
        return self.ladder.rung


@pytest.mark.verifies("ONB-4")
@pytest.mark.parametrize(
    ("desk", "over_kmh", "below", "rung", "code"),
    [
        (DRIVER, 0, NONE, WARNING, Code.SPEED_WARNING),
        (DRIVER, 0.5, WARNING, CUT, Code.TRACTION_CUT),
        (DRIVER, 1, CUT, SERVICE, Code.SERVICE_BRAKE),
        (DRIVER, 2, SERVICE, EMERGENCY, Code.OVERSPEED),
        (GOVERNOR, -0.25, NONE, CUT, Code.TRACTION_CUT),
        (GOVERNOR, -0.1, CUT, SERVICE, Code.SERVICE_BRAKE),
        (GOVERNOR, 2, SERVICE, EMERGENCY, Code.OVERSPEED),
    ],
)
def test_the_rungs_by_speed_either_way_and_each_is_announced_once(desk, over_kmh, below, rung, code):
    for way in (1, -1):
        approach = Approach(way * (10 + over_kmh), desk)
        assert approach.tick(10.01) is below
        assert (approach.tick(9.99), approach.code) == (rung, code)
        assert (approach.tick(9.99), approach.code) == (rung, None)


def test_exactly_the_permitted_speed_is_permitted():
    assert Approach(10).tick(10) is NONE


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(
    ("desk", "early_s", "below", "rung"),
    [
        (DRIVER, 2.8, NONE, WARNING),
        (DRIVER, 1.3, WARNING, CUT),
        (DRIVER, 0.3, CUT, SERVICE),
        (DRIVER, -0.5, SERVICE, EMERGENCY),
        (GOVERNOR, 0.3, NONE, CUT),
        (GOVERNOR, 0.0, CUT, SERVICE),
    ],
)
def test_the_rungs_by_the_time_to_the_last_moment_to_brake(desk, early_s, below, rung):
    assert Approach(2, desk, 2 + early_s + 0.01).tick() is below
    assert Approach(2, desk, 2 + early_s - 0.01).tick() is rung


def test_toward_the_end_the_governor_and_a_creeping_driver_get_no_more_than_the_service_brake():
    assert Approach(10, GOVERNOR, -9).tick() is SERVICE
    assert [Approach(speed_kmh, DRIVER, -9).tick() for speed_kmh in (1.49, 1.5)] == [SERVICE, EMERGENCY]


def test_the_end_matters_only_to_a_consist_that_moves_toward_it():
    assert Approach(-10, time_s=-9).tick() is NONE
    assert Approach(0, time_s=-9, response__effort_kn=50.0).tick() is NONE
    assert Approach(10, time_s=-9, facing=None).tick() is NONE
    without_zone = Approach(10, time_s=-9)
    without_zone.valid, without_zone.force_kn = False, 0.0
    assert without_zone.tick() is NONE


@pytest.mark.parametrize(("brake_kn", "delay_s"), [(50.0, 1.2), (100.0, 0.4), (150.0, 0.4)])
def test_a_brake_that_is_already_on_needs_less_time(brake_kn, delay_s):
    assert Approach(10, GOVERNOR, delay_s + 0.01, response__brake_kn=brake_kn).tick() is CUT
    assert Approach(10, GOVERNOR, delay_s - 0.01, response__brake_kn=brake_kn).tick() is SERVICE


def test_a_driver_who_brakes_fully_gets_the_emergency_brake_as_soon_as_that_cannot_do():
    rungs = [Approach(10, time_s=time_s, response__brake_kn=100.0).tick() for time_s in (0.01, -0.01)]
    assert rungs == [SERVICE, EMERGENCY]


def test_swaying_on_the_couplers_is_no_movement():
    assert [Approach(speed_kmh, GOVERNOR, -9).tick() for speed_kmh in (0.17, 0.19)] == [NONE, SERVICE]
    assert Approach(0.17, GOVERNOR, response__effort_kn=50.0).tick(0) is NONE
    assert Approach(0.19, GOVERNOR).tick(0) is SERVICE


@pytest.mark.parametrize("desk", [DRIVER, GOVERNOR])
def test_power_that_will_carry_it_over_the_limit_is_cut_early_but_not_braked_against(desk):
    assert Approach(9, desk, response__effort_kn=100.0, commanded__notch=1).tick(10) is CUT
    assert Approach(9, desk, response__effort_kn=100.0).tick(10) is NONE


def test_an_intervention_lasts_a_second_at_least():
    approach = Approach(10, GOVERNOR)
    assert [approach.tick(10), approach.tick(step_s=0.875), approach.tick()] == [SERVICE, SERVICE, NONE]


@pytest.mark.parametrize(
    ("over_kmh", "then_over_kmh", "desk", "rung"),
    [
        (0.2, -1, Desk(notch=3), NONE),
        (0.7, -1, Desk(notch=1), CUT),
        (0.7, -1, Desk(), NONE),
        (1.5, -1, Desk(), SERVICE),
        (1.5, -1, Desk(notch=1, brake=1), SERVICE),
        (1.5, -1, BRAKING, NONE),
        (1.5, 0.2, BRAKING, WARNING),
        (1.5, 0.7, BRAKING, SERVICE),
    ],
)
def test_a_driver_ends_an_intervention_with_his_own_handles(over_kmh, then_over_kmh, desk, rung):
    approach = Approach(10, desk)
    approach.tick(10 - over_kmh)
    assert approach.tick(10 - then_over_kmh, step_s=2) is rung


def cut_by(metres, time_s=1.9):
    approach = Approach(10, GOVERNOR)
    approach.tick()
    approach.end_m, approach.time_s = approach.end_m - metres, time_s
    approach.tick()
    return approach


@pytest.mark.parametrize(("metres", "time_s", "rung"), [(1.0, 1.9, SERVICE), (1.1, 1.9, EMERGENCY), (50, 2.1, CUT)])
def test_a_zone_cut_inside_the_braking_distance_gets_the_emergency_brake(metres, time_s, rung):
    approach = cut_by(metres, time_s)
    assert approach.ladder.rung is rung and (approach.code is Code.ZONE_CUT_SHORT) == (rung is EMERGENCY)


def test_that_brake_is_announced_once_and_stays_on_to_the_standstill():
    approach = cut_by(50)
    approach.end_m -= 50
    assert (approach.tick(), approach.code) == (EMERGENCY, None)
    approach.end_m, approach.time_s = 1900.0, math.inf
    assert approach.tick(step_s=5) is EMERGENCY
    approach.scene.put(500, 0.0)
    assert approach.tick() is NONE


@pytest.mark.parametrize("facing", [1, -1])
def test_the_way_that_was_run_is_no_loss_of_zone_but_a_wider_bound_is(facing):
    approach = Approach(10, GOVERNOR, 1.9, facing)
    for at_m in (500, 510, 490):
        approach.scene.put(at_m, mps(10))
        assert approach.tick() is SERVICE
    approach.scene.placement.bound_m += 2
    assert approach.tick() is EMERGENCY
