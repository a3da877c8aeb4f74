"""The ladder near the end of the zone, on the whole computer. Its rungs by speed are in test_curves.py."""

import pytest

from link.telegrams.model import Mode
from onboard.equipment import Desk, TrainBrake
from onboard.events import Code
from onboard.interface import Rung
from tests.onboard.stand import HALF_M, IDLER, Stand, zone
from yard.units import mps

END_M = 600 - HALF_M


def nearing(mode=Mode.DRIVERLESS, cylinder_mpa=0.0):
    stand = Stand(mode, locomotive=IDLER, zone=zone(600)).start()
    stand.shown["cylinder_mpa"] = cylinder_mpa
    return stand


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(
    ("speed_kmh", "rung"), [(0.17, Rung.NONE), (0.19, Rung.SERVICE_BRAKE), (1.49, Rung.SERVICE_BRAKE)]
)
@pytest.mark.parametrize("mode", [Mode.MANUAL, Mode.DRIVERLESS])
def test_in_the_margin_swaying_is_no_movement_and_creeping_gets_the_service_brake(mode, speed_kmh, rung):
    stand = nearing(mode).put(END_M - 5, 1)
    assert stand.put(END_M - 0.3, speed_kmh).status.rung is rung


def test_a_brake_that_is_already_on_needs_less_time():
    def first_braked_m(cylinder_mpa):
        stand = nearing(Mode.MANUAL, cylinder_mpa)
        stand.desk = Desk(1, 1)
        stand.tick().put(END_M - 4, 1.2)
        ticks = (stand.tick().status for _ in range(120))
        return next(status.to_limit_m for status in ticks if status.rung >= Rung.SERVICE_BRAKE)

    assert first_braked_m(0.0) - first_braked_m(0.4) == pytest.approx(0.8 * 2.97 * mps(1.2), abs=0.11)


@pytest.mark.parametrize(
    ("lost", "metres", "emergency"), [("zone", 0.9, False), ("zone", 1.1, True), ("bound", 1.1, False)]
)
def test_losing_over_a_metre_of_the_zone_inside_the_braking_distance_gets_the_emergency_brake(lost, metres, emergency):
    stand = nearing().put(END_M - 5.5, 4)
    if lost == "zone":
        stand.change(zone=zone(600 - metres))
    else:
        stand.bound_m += metres
    assert stand.run(0.3, 0.1).actuation.train_brake
    assert (stand.actuation.train_brake is TrainBrake.EMERGENCY) == emergency == (Code.ZONE_CUT_SHORT in stand.codes)


@pytest.mark.verifies("ONB-4", "ONB-8")
@pytest.mark.parametrize("mishap", ["link", "vehicle", "speed", "bound"])
def test_between_route_tasks_a_cruising_locomotive_is_still_stopped_at_once(mishap):
    stand = Stand(locomotive=IDLER, zone=zone(545)).start(10).tick()
    stand.ordered, stand.link_up = False, mishap != "link"
    stand.speed_kmh, stand.bound_m = 12.45 if mishap == "speed" else 10, 30.0 if mishap == "bound" else 0.5
    stand.shown["range_front_m"] = 5.0 if mishap == "vehicle" else None
    assert stand.tick().actuation.train_brake is not TrainBrake.RELEASE
