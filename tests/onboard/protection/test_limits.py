import math

import pytest
from pytest import approx

from link.telegrams.model import Job, LimitKind, Restriction
from onboard.protection import limits
from tests.onboard.protection.staged import Staged
from tests.onboard.stand import CREST_M, HALF_M, TEM2, hump_line, line, wagons, zone
from yard.graph import Graph
from yard.model import Span, SpeedLimit
from yard.units import kmh, mps

HAULED, PUSHED = wagons(5, ahead=False), wagons(5)


def found(scene, pull_up=False):
    """As (start_m, end_m, km/h), with 7 km/h on occupied track."""
    return [approx((a, b, kmh(speed))) for a, b, speed in limits.speed_limits(scene, mps(7), pull_up=pull_up)]


def everywhere(speed_kmh):
    return (-math.inf, math.inf, speed_kmh)


def end_m(scene, vehicle_m=None, stand_off=False):
    return approx(limits.end_of_authority_m(scene, vehicle_m, stand_off=stand_off))


def humping(ahead_m, at_m=1400.0, count=3):
    return Staged(at_m, graph=hump_line(), job=Job.HUMP, consist=wagons(count), zone=zone(ahead_m))


@pytest.mark.verifies("ONB-11")
@pytest.mark.parametrize(
    ("consist", "limit_kmh"),
    [(None, 60), (wagons(5, ahead=False, air_brakes=True), 60), (HAULED, 40), (wagons(5, air_brakes=True), 25)],
)
def test_the_shunting_rules(consist, limit_kmh):
    assert found(Staged(consist=consist, limit_mps=mps(99))) == [everywhere(limit_kmh)]


def test_the_lowest_of_task_yard_locomotive_and_pull_up_holds():
    assert found(Staged(limit_mps=mps(12))) == [everywhere(12)]
    assert found(Staged(graph=Graph(line().yard.model_copy(update={"speed_limit_kmh": 13})))) == [everywhere(13)]
    assert found(Staged(locomotive=TEM2.model_copy(update={"top_speed_kmh": 14}))) == [everywhere(14)]
    assert found(Staged(), pull_up=True) == [everywhere(5)]


@pytest.mark.parametrize(("consist", "driverless_kmh"), [(None, 15), (HAULED, 5), (PUSHED, 3)])
def test_occupied_track_is_run_by_what_can_be_seen(consist, driverless_kmh):
    train = Staged(consist=consist).train
    speeds_kmh = [
        kmh(limits.occupied_limit_mps(train, manual=manual, wagons_in_sight=seen))
        for manual in (True, False)
        for seen in (True, False)
    ]
    assert speeds_kmh == approx([20, 5, driverless_kmh, driverless_kmh])


@pytest.mark.parametrize(("consist", "ahead_m", "behind_m", "top_kmh"), [(PUSHED, 70, 0, 25), (HAULED, 0, 70, 40)])
def test_a_local_limit_holds_from_the_leading_end_to_the_trailing_one(consist, ahead_m, behind_m, top_kmh):
    graph = line(limits=(SpeedLimit(span=Span(element="line", from_m=700, to_m=750), speed_kmh=10),))
    restrictions = (Restriction(800, 850, mps(8)), Restriction(900, 950, mps(top_kmh)))
    scene = Staged(graph=graph, consist=consist, restrictions=restrictions, zone=zone(1900, occupied_from_m=1000))
    lead_m, tail_m = HALF_M + ahead_m, HALF_M + behind_m
    assert found(scene) == [
        everywhere(top_kmh),
        (700 - lead_m, 750 + tail_m, 10),
        (800 - lead_m, 850 + tail_m, 8),
        (1000 - lead_m, math.inf, 7),
    ]


def test_the_cuts_ahead_of_a_train_that_is_humped_do_not_slow_it():
    assert found(humping(1900).give(zone=zone(1900, occupied_from_m=1500))) == [everywhere(25)]


def test_the_leading_end_stops_at_the_end_of_the_zone_and_a_driver_15_m_before_a_signal():
    signal, buffer = (
        Staged(consist=PUSHED, zone=zone(900, kind=kind)) for kind in (LimitKind.SIGNAL, LimitKind.BUFFER)
    )
    assert end_m(signal) == 900 - 70 - HALF_M
    assert end_m(buffer, stand_off=True) == 900 - 70 - HALF_M
    assert end_m(signal, stand_off=True) == 885 - 70 - HALF_M


def test_a_vehicle_is_kept_a_metre_off_unless_it_is_to_be_coupled():
    assert end_m(Staged(zone=zone(900)), 600.0) == 599
    assert end_m(Staged(zone=zone(900)), 950.0) == 900 - HALF_M
    assert end_m(Staged(zone=zone(900), job=Job.COUPLE), 600.0) == 900 - HALF_M


@pytest.mark.parametrize("count", [0, 3])
def test_a_humping_locomotive_goes_at_most_20_m_past_the_crest(count):
    assert end_m(humping(1900, count=count)) == CREST_M + 20 - HALF_M


@pytest.mark.parametrize(("ahead_m", "reach_m"), [(1505, 50), (1507, 50), (1508, 36), (1516, 36), (1517, HALF_M)])
def test_only_a_cut_that_is_still_on_when_it_gets_there_reaches_the_end(ahead_m, reach_m):
    """The first cut leaves with its head at 1507 m, and the second at 1516 m."""
    scene = humping(ahead_m).set(load__partings_m=[1457, 1480], load__reaches_m=[50, 36])
    assert end_m(scene) == ahead_m - reach_m


@pytest.mark.parametrize(("late_m", "reach_m"), [(14.9, HALF_M), (15, HALF_M + 42)])
def test_a_cut_that_is_15_m_overdue_counts_again(late_m, reach_m):
    scene = humping(1515)
    assert end_m(scene.put(scene.load.partings_m[0] + late_m, 1.0)) == 1515 - reach_m
