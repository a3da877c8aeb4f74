"""Nothing moves unseen, and nothing that moves by right raises an alarm."""

from dataclasses import replace

import pytest

from link.telegrams.model import StopReason
from onboard.health import Hold
from tests.wayside.station.table_yard import WAGON_M, Rake, TableYard
from yard.path import Path
from yard.rules import CLOSING_MPS

pytestmark = pytest.mark.verifies("WAY-12")


def raised(table):
    return [event.code for event in table.events if event.alarm]


def wagon_on_way(table, start, end, rear_m):
    """It stands on the track `start`, on a path that leads to the track `end`."""
    graph = table.graph
    first, last = (graph.leg_of(graph.tracks[name].spans[0]) for name in (start, end))
    wagon = Rake(graph, graph.tracks[start], rear_m, WAGON_M)
    wagon.path = Path(graph, graph.shortest_way(first, last.__eq__))
    table.trains.append(wagon)
    return wagon


def roll(table, wagon, metres):
    table.run(metres / 4, lambda: setattr(wagon, "rear_m", wagon.rear_m + 2.0))


def pushing(wagons=5):
    table = TableYard([("R4", 1160 - wagons * WAGON_M)])
    table.arrive("R4", wagons)
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    return table


def test_wagons_that_leave_their_track_close_their_way_and_stop_only_the_locomotives_in_it():
    table = TableYard([("P1", 300), "D1"])
    wagon = wagon_on_way(table, "R4", "P1", table.graph.tracks["R4"].length_m - 40)
    for passage in wagon.path.switches:
        table.do("throw-switch", switch=table.yard.switches[passage.switch].id, position=passage.position)
    table.run(10)
    roll(table, wagon, 150)
    assert raised(table) == ["runaway", "latched"]
    assert [each.reason for each in table.locomotives.values()] == [StopReason.OFFICER, StopReason.NONE]
    assert "P1" in table.server.view()["closed"]
    table.do("acknowledge-alarm")
    while asked := [item for item in table.server.overview()["to_do"] if item["code"] == "open-section"]:
        assert "runaway" in table.alarms()
        table.do("open-section", **asked[0]["params"])
    assert (table.alarms(), table.server.view()["closed"]) == ({"latched"}, [])


def test_a_wagon_that_runs_ahead_of_its_push_is_not_explained_by_the_route():
    table = pushing()
    table.run_until(lambda: table.seen_of()["stage"] == "pushing" and table.shows("HUMP") != "red")
    table.locomotives[1].room_m = lambda: None
    roll(table, wagon_on_way(table, "R4", "P1", table.locomotives[1].head_m), 200)
    assert "runaway" in table.alarms()
    assert (table.locomotives[1].reason, table.shows("HUMP")) == (StopReason.OFFICER, "red")


def test_a_train_that_arrives_unannounced_is_no_runaway_until_it_runs_out_of_its_track():
    table = TableYard()
    graph = table.graph
    edge = graph.leg_of(graph.tracks["H1"].spans[0])
    edge = edge.reversed() if graph.successors(edge.reversed()) else edge
    through = graph.shortest_way(edge, graph.leg_of(graph.tracks["R4"].spans[0]).__eq__)
    train = wagon_on_way(table, "R4", "P1", 0.0)
    train.path, train.rear_m = Path(graph, [*through, *train.path.legs[1:]]), 0.0
    table.trains[:] = [train]
    roll(table, train, train.path.distance_of_place(graph.tracks["R4"].spans[-1].end) - 40)
    assert not raised(table)
    roll(table, train, 60)
    assert raised(table) == ["runaway"]


def test_a_vehicle_on_a_route_set_by_hand_is_no_runaway():
    table = TableYard()
    wagon = wagon_on_way(table, "R4", "P1", table.graph.tracks["R4"].length_m - 40)
    table.do("give-consent")
    table.do("set-route", start="R4-E", track="P1")
    table.run(10)
    roll(table, wagon, 400)
    assert table.server.view()["occupied"]["P1"]
    assert not raised(table)


@pytest.mark.parametrize(("shows", "for_s"), [(None, 10), (True, 0.5)])
def test_a_circuit_that_fails_or_flickers_beside_a_train_is_no_runaway(shows, for_s):
    table = TableYard()
    wagon = wagon_on_way(table, "R4", "P1", 100.0)
    beyond = [table.yard.sections[each.item].id for each in wagon.path.sections]
    table.run(5)
    table.fail("occupied", beyond[beyond.index("R4") + 1], shows)
    table.run(for_s)
    table.mend()
    table.run(5)
    assert "runaway" not in raised(table)


@pytest.mark.parametrize(
    ("gain_mps", "air", "runs_away"), [(0.005, False, True), (-0.005, False, False), (0.005, True, False)]
)
def test_a_locomotive_that_its_full_brake_does_not_slow_is_a_runaway(gain_mps, air, runs_away):
    table = TableYard([("R4", 1150)])
    table.arrive("R4", 3)
    table.do("couple", locomotive=1, track="R4")
    table.run_until(lambda: table.seen_of()["wagons"])
    table.server._station.engines[1].train.air_brakes = air
    locomotive = table.locomotives[1]
    honest, from_s = locomotive.report, table.now_s
    locomotive.report = lambda: replace(
        honest(), brake=4, standstill=False, speed_mps=1 + gain_mps * (table.now_s - from_s)
    )
    table.run(20)
    assert ("locomotive-runaway" in table.alarms()) == bool(table.server.view()["closed"]) == runs_away


@pytest.mark.parametrize(("then_mps", "runs_away"), [(0.95, False), (1.4, True)])
def test_a_locomotive_that_its_slack_draws_on_again_is_no_runaway_while_it_is_slower_than_at_first(then_mps, runs_away):
    table = TableYard([("R4", 200)])
    table.arrive("R4", 40)
    table.do("couple", locomotive=1, track="R4")
    table.run_until(lambda: table.seen_of()["wagons"])
    locomotive = table.locomotives[1]
    honest = locomotive.report
    for speed_mps, seconds in ((1.3, 1), (0.75, 2), (then_mps, 22)):
        locomotive.report = lambda speed=speed_mps: replace(honest(), brake=4, standstill=False, speed_mps=speed)
        table.run(seconds)
    assert ("locomotive-runaway" in table.alarms()) == runs_away


@pytest.mark.parametrize(("short_m", "passes"), [(6, True), (250, False)])
def test_a_hump_signal_that_closes_too_near_to_stop_at_is_reported_as_passed(short_m, passes):
    table = pushing()
    table.run_until(lambda: table.shows("HUMP") != "red")
    holding = table.server._station.engines[1].holding
    table.run_until(lambda: holding.way.hump_signal_m - holding.head_m < short_m)
    table.do("close-hump-signal")
    table.run(30)
    assert ("signal-passed" in raised(table)) == passes


def test_a_wagon_only_a_little_ahead_of_its_train_is_a_runaway_and_is_followed_only_by_a_parted_train_and_slowly():
    table = pushing()
    table.run_until(lambda: table.seen_of()["stage"] == "pushing" and table.seen_of()["section"] not in ("R4", None))
    holding, locomotive = table.server._station.engines[1].holding, table.locomotives[1]
    table.run_until(lambda: 18 < holding.way.section_at(holding.head_m).end_m - holding.head_m < 22)
    assert not raised(table)
    beyond = holding.way.section_at(holding.head_m + 25).item
    table.fail("occupied", table.yard.sections[beyond].id, True)
    table.run(2)
    assert (raised(table)[0], locomotive.reason) == ("runaway", StopReason.OFFICER)
    table.run(15)
    for section in table.server.view()["closed"]:
        table.do("open-section", section=section)
    honest, locomotive.room_m = locomotive.report, lambda: None
    table.do("restart", locomotive=1)
    table.do("set-hump-signal")
    table.run(2)
    assert table.seen_of()["zone"]["to_end_m"] < 25
    locomotive.report = lambda: replace(honest(), warnings=Hold.TRAIN_UNPROVED)
    table.run(2)
    assert [each.speed_mps for each in table.issued[1].restrictions] == [pytest.approx(CLOSING_MPS, abs=0.05)]


@pytest.mark.verifies("WAY-4")
def test_no_signal_is_closed_in_the_face_of_a_train_that_is_told_to_stop_drawing_back():
    table = pushing()
    table.run_until(lambda: table.humped)
    table.do("set-hump-signal", aspect="back")
    holding = table.server._station.engines[1].holding
    table.run_until(lambda: table.seen_of()["stage"] == "drawing-back" and holding.speed_mps > 2)
    table.run_until(lambda: any(0 < each.at_m - holding.head_m < 5 for each in holding.way.signals))
    table.do("set-hump-signal")
    table.run_until(lambda: table.seen_of()["stage"] != "drawing-back")
    assert not raised(table)
