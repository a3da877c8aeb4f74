"""How the permitted speed comes down when a limit drops at once, on the whole computer."""

import pytest
from pytest import approx

from link.telegrams.model import Job
from onboard.protection.permitted import speed_soon_mps
from tests.onboard.stand import CREST_M, IDLER, Stand, by_hand, hump_line, line, wagons, zone
from yard.units import kmh, mps

PERMILLE_MPS2 = 0.00981
ANSWERED_S = 0.5 + 1.3 * 1.9 + 1.2
"""The brake's delay and the engine's lag."""


def under_power(scene, brake_kn=0.0):
    return scene._replace(forces=scene.forces._replace(effort_kn=100.0, brake_kn=brake_kn))


@pytest.mark.parametrize(
    ("order", "rise", "speed_mps", "brake_kn", "gained_kn", "mass_t"),
    [
        ({}, 0, 2.0, 0, 100, 122.4),
        ({"zone": None}, 10, 2.0, 0, 100, 122.4),
        ({}, 0, 2.0, 60, 70, 122.4),
        ({}, 0, 2.0, 300, 0, 122.4),
        ({"consist": wagons(5)}, 10, 0.5, 0, 100 - 0.8 * 522.4 * 10 * PERMILLE_MPS2, 122.4 + 0.8 * 400),
        ({}, 10, -2.0, 0, 100, 122.4),
        ({}, 10, 0.0, 0, 100, 122.4),
        ({}, -10, 2.0, 0, 100, 122.4),
    ],
)
def test_effort_goes_on_speeding_the_lightest_likely_train_up_while_it_dies_away(
    order, rise, speed_mps, brake_kn, gained_kn, mass_t
):
    scene = Stand(graph=line(((0, rise),)), **order).put(500, kmh(speed_mps)).scene
    assert speed_soon_mps(under_power(scene, brake_kn)) == approx(abs(speed_mps) + gained_kn / mass_t * 1.5)


@pytest.mark.parametrize(("past_m", "mass_t"), [(9, 122.4 + 64), (10, 122.4)])
def test_a_cut_that_has_just_tipped_still_holds_a_locomotive_under_power_back(past_m, mass_t):
    stand = Stand(graph=hump_line(), at_m=CREST_M - 100, job=Job.HUMP, consist=wagons(1)).tick()
    scene = stand.put(stand.scene.load.partings_m[0] + past_m, -1).scene
    assert speed_soon_mps(under_power(scene)) == approx(mps(1) + 100 / mass_t * 1.5)


def running(speed_kmh=17, **more):
    """It has been permitted 18 km/h."""
    return by_hand(speed_kmh, locomotive=IDLER, limit_mps=mps(18), set_speed_mps=mps(30), **more)


@pytest.mark.verifies("ONB-4")
@pytest.mark.parametrize(
    ("change", "rate_mps2"), [({"limit_mps": mps(3)}, 0.3), ({"zone": None}, 0.3), ({"set_speed_mps": mps(3)}, 0.05)]
)
def test_grace_waits_for_engine_and_brake_and_then_falls_as_the_train_can(change, rate_mps2):
    stand = running().change(**change).tick()
    stand.speed_kmh = 0.1
    assert stand.run(ANSWERED_S - 0.2, 0.1).permitted_kmh == approx(18)
    before_kmh = stand.run(1).permitted_kmh
    assert mps(before_kmh - stand.run(2).permitted_kmh) == approx(2 * rate_mps2)


@pytest.mark.parametrize(("rise", "gained_mps"), [(0, 0), (-20, 19.5 * PERMILLE_MPS2 / 1.06 * 2.97)])
def test_grace_begins_just_above_the_true_speed_with_what_a_fall_will_add(rise, gained_mps):
    stand = running(13, graph=line(((0, rise),))).change(limit_mps=mps(3))
    assert stand.run(4, 0.1).permitted_kmh == approx(15 + kmh(gained_mps), abs=0.01)


def test_grace_ends_when_the_limit_is_lifted_and_a_train_that_has_settled_needs_none():
    stand = running().change(limit_mps=mps(3)).run(1)
    assert stand.change(limit_mps=mps(20)).tick().permitted_kmh == approx(20)
    assert running(0).change(set_speed_mps=0.0).run(3).permitted_kmh == 0


def test_the_curve_to_the_end_of_the_zone_is_given_no_grace():
    stand = running(5, zone=zone(600))
    for _ in range(305):
        assert stand.tick(0.2).permitted_kmh == approx(stand.limit_kmh)
