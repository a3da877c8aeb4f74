"""What ground staff are asked to do in the bowl before a train is humped."""

import pytest

from tests.wayside.station.table_yard import WAGON_M, TableYard
from yard.model import Aspect
from yard.trains.model import Cut, SortingList, Wagon

LONG_CUT = SortingList("long", (Cut(1, 3, (Wagon("", 80.0, WAGON_M),) * 12),))


def coupled_with_track_3(free_m, train=LONG_CUT):
    table = TableYard([("R4", 1080)])
    table.free_m[3] = free_m
    table.run(25)
    table.arrive("R4", len(train.wagons), train)
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    table.staff_confirm = False
    table.run_until(lambda: table.server.requests)
    table.do("confirm-request", request=table.server.requests[0].id)
    table.run(5)
    return table


def confirm(table, kind):
    (request,) = table.server.requests
    assert (request.kind, request.bowl_track) == (kind, 3)
    assert table.shows("HUMP") is Aspect.STOP
    table.do("confirm-request", request=request.id)
    return request


@pytest.mark.verifies("NRM-1")
def test_a_full_track_is_drawn_out_and_then_gets_a_barrier_group():
    table = coupled_with_track_3(100.0)
    table.free_m[3] = 900.0
    confirm(table, "clear-track")
    table.run(10)
    request = confirm(table, "place-barrier")
    assert request.wagons > 0
    assert "barrier group" in request.advice
    table.run(10)
    table.free_m[3] = 750.0
    assert confirm(table, "place-barrier").id != request.id, "the sensor had not borne the first one out"
    table.run(5)
    assert table.shows("HUMP") is Aspect.GREEN


def test_with_a_failed_fill_sensor_the_word_of_the_ground_staff_counts():
    table = coupled_with_track_3(None)
    confirm(table, "place-barrier")
    table.run(5)
    assert table.shows("HUMP") is Aspect.GREEN


def test_a_cut_that_still_rolls_does_not_make_its_track_look_full():
    table = TableYard([("R4", 1080)])
    table.run(25)
    table.arrive("R4", 12, LONG_CUT)
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    table.free_m[3] = 0.0
    while table.shows("HUMP") is Aspect.STOP:
        table.free_m[3] += 0.5
        assert table.free_m[3] < 100
        table.step()
    assert [event.params["kind"] for event in table.events if event.code == "request-made"] == ["unsecure"]


@pytest.mark.verifies("HMP-12")
def test_a_train_starts_while_a_track_that_it_needs_late_is_drawn_out_and_sends_nothing_there_meanwhile():
    wagons = (Wagon("", 30.0, WAGON_M),)
    cuts = (*(Cut(n, 10 + n, wagons * 3) for n in range(1, 5)), Cut(5, 3, wagons))
    table = coupled_with_track_3(10.0, SortingList("late", cuts))
    table.run_until(lambda: table.shows("HUMP") is not Aspect.STOP)
    (request,) = table.server.requests
    assert (request.kind, request.bowl_track) == ("clear-track", 3)
    assert table.server.hump.shut_tracks == {3}
    table.free_m[3] = 900.0
    table.do("confirm-request", request=request.id)
    table.run(3)
    assert not table.server.hump.shut_tracks


@pytest.mark.verifies("HMP-1")
def test_a_train_that_is_loaded_on_the_move_is_not_stopped_while_its_plan_is_made():
    table = coupled_with_track_3(10.0, SortingList("short", (Cut(1, 3, (Wagon("", 30.0, WAGON_M),)),)))
    hump, tick = table.server.hump, table.server.hump.tick
    hump.tick = lambda now_s, seen, _: tick(now_s, seen, None)
    table.free_m[3] = 500.0
    confirm(table, "clear-track")
    table.run_until(lambda: hump.wagons)
    speeds_mps = []
    for _ in range(2):
        table.run(5)
        speeds_mps.append(table.server.order_for(1, table.now_s).set_speed_mps)
    assert speeds_mps[0] > 0 == speeds_mps[1]
