"""Shoes come off last, and every movement respects their register."""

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


def put_shoe(table, track):
    table.do("report-shoes-placed", shoes=["7"], track=track)


def take_shoe(table):
    table.do("report-shoes-removed", shoes=["7"])
    table.do("confirm-shoes-removed", shoes=["7"], user="another")


@pytest.mark.verifies("NRM-6")
@pytest.mark.parametrize("track", ["D1", "H3", "B2"])
def test_no_locomotive_is_sent_from_or_onto_a_track_with_shoes(track):
    table = TableYard(["D1"])
    put_shoe(table, track)
    assert table.command("go-to", locomotive=1, track="B2" if track == "B2" else "H3").code == "shoes-in-place"
    assert track != "H3" or table.command("set-route", start="D2-E", track="H3").code == "shoes-in-place"


@pytest.mark.verifies("NRM-6", "WAY-13")
@pytest.mark.parametrize("track", ["R4", "P1"])
def test_a_push_waits_for_shoes_that_are_entered_under_it_or_on_its_way(track):
    table = behind_loaded_train(5, 0.0)
    table.do("close-section", section="P2")
    table.do("start-work", locomotive=1)
    table.run_until(lambda: table.seen_of()["stage"] == "pushing")
    put_shoe(table, track)
    table.run(80)
    assert table.seen_of()["waits_for"]["params"]["track"] == track
    assert "remove-shoes" in to_do(table)
    assert not table.server.view()["occupied"]["P1"]
    take_shoe(table)
    table.run_until(lambda: table.humped == 5)
