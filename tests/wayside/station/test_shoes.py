"""Shoes come off last."""

import pytest

from sim.run.staging import with_receiving_fall
from tests.wayside.station.table_yard import BUILT_IN, WAGON_M, TableYard
from yard.graph import Graph
from yard.trains.model import Cut, SortingList, Wagon


def to_do(table):
    return [item["code"] for item in table.server.overview()["to_do"]]


def behind_loaded_train(wagons, fall_permille, mass_t=94.0):
    graph = Graph(with_receiving_fall(BUILT_IN.yard, fall_permille))
    table = TableYard([("R4", graph.tracks["R4"].length_m - 70 - wagons * WAGON_M)], graph)
    cuts = tuple(Cut(n + 1, n % 30 + 1, (Wagon("", mass_t, WAGON_M),)) for n in range(wagons))
    table.arrive("R4", wagons, SortingList("loaded", cuts))
    table.do("give-consent")
    return table


def was_freed(table):
    return any(event.code == "request-made" and event.params["kind"] == "unsecure" for event in table.events)


@pytest.mark.verifies("ONB-14")
@pytest.mark.parametrize(
    ("wagons", "fall_permille", "mass_t", "refused_at"),
    [(70, 4.0, 94.0, "R4"), (80, 0.0, 125.0, "CREST"), (20, 4.0, 94.0, None)],
)
def test_a_train_is_freed_only_if_it_can_be_held_where_it_stands_and_all_the_way(
    wagons, fall_permille, mass_t, refused_at
):
    table = behind_loaded_train(wagons, fall_permille, mass_t)
    table.do("start-work", locomotive=1)
    table.run(60)
    assert next((event.params["section"] for event in table.events if event.code == "cannot-hold"), None) == refused_at
    assert was_freed(table) == (table.shows("HUMP") != "red") == (refused_at is None)


@pytest.mark.verifies("ONB-14", "WAY-13")
def test_a_train_that_cannot_be_held_goes_nowhere_and_can_be_left():
    table = behind_loaded_train(70, 4.0)
    table.do("couple", locomotive=1, track="R4")
    table.run(40)
    assert table.command("go-to", locomotive=1, signal="HUMP").code == "cannot-hold"
    table.do("start", locomotive=1, direction="forward")
    table.run(10)
    assert (table.alarms(), to_do(table)) == ({"cannot-hold"}, ["leave-train"])
    table.do("uncouple", locomotive=1)
    table.run(5)
    assert not (table.alarms() or was_freed(table) or table.server.overview()["trains"][0]["coupled"])


@pytest.mark.verifies("ONB-14")
def test_a_coupled_train_stays_on_its_shoes_until_it_has_a_way():
    table = behind_loaded_train(5, 0.0)
    for track in ("P1", "P2"):
        table.do("close-section", section=track)
    table.do("start-work", locomotive=1)
    table.run(60)
    assert not was_freed(table)
    table.do("open-section", section="P1")
    table.run_until(lambda: table.humped == 5)
    assert was_freed(table)
