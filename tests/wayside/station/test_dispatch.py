"""The driverless cycle, and several locomotives at once."""

from itertools import groupby

import pytest

from link.telegrams.model import Job
from tests.wayside.station.table_yard import TableYard, train_of
from yard.graph import Graph
from yard.importing.importer import import_yard


def start(table, *addresses):
    table.do("give-consent")
    for address in addresses:
        table.do("start-work", locomotive=address)


def all_idle(table):
    view = table.server.overview()
    return not view["trains"] and all(each["stage"] == "idle" for each in view["locomotives"])


def route_kinds(table):
    return [e.params["kind"] for e in table.events if e.code == "route-set" and e.params["kind"] != "shunt"]


def assert_sound(table):
    assert not table.mishaps
    assert not [event.text for event in table.events if event.alarm]
    assert not table.server.view()["routes"]


@pytest.mark.verifies("ONB-10", "WAY-2")
def test_one_locomotive_humps_a_train_runs_round_and_humps_the_next():
    table, jobs = TableYard(["D1"]), []
    table.arrive("R2", 10)
    table.arrive("R7", 10)
    start(table, 1)
    table.run_until(lambda: jobs.append(table.issued[1].job) or all_idle(table), 2500)
    cycle = [Job.RUN, Job.COUPLE, Job.PUSH, Job.HUMP]
    assert [job for job, _ in groupby(job for job in jobs if job is not Job.STAND)] == [*cycle, *cycle, Job.RUN]
    assert table.humped == 20
    assert_sound(table)


def test_no_push_begins_before_the_shoes_are_off():
    table = TableYard([("R4", 950)])
    table.staff_confirm = False
    table.arrive("R4")
    table.do("report-shoes-placed", shoes=["7"], track="R4")
    start(table, 1)
    table.run(90)
    (request,) = table.server.requests
    assert (request.kind, request.track, table.issued[1].job) == ("unsecure", "R4", Job.STAND)
    assert table.command("confirm-request", request=request.id).code == "shoes-in-place"
    table.do("report-shoes-removed", shoes=["7"])
    assert table.command("confirm-shoes-removed", shoes=["7"]).code == "shoes"
    table.do("confirm-shoes-removed", shoes=["7"], user="another")
    table.do("confirm-request", request=request.id)
    table.run(10)
    assert table.issued[1].job is Job.PUSH


@pytest.mark.verifies("WAY-2")
def test_the_next_train_waits_at_the_repeater_of_the_other_push_track():
    table = TableYard([("R4", 700), ("R5", 950)])
    table.arrive("R5", 20)
    table.arrive("R4", 40)
    table.do("give-consent")
    table.do("start-work", locomotive=2, track="R5")
    table.run(60)
    table.do("start-work", locomotive=1, track="R4")
    table.run_until(lambda: table.humped == 20)
    assert table.seen_of(1)["zone"]["ahead"]["name"] == "P1-E"
    assert table.seen_of(1)["zone"]["to_end_m"] < 5
    finished_s = table.now_s
    table.run_until(lambda: table.humped == 21)
    assert table.now_s - finished_s < 110
    table.run_until(lambda: all_idle(table))
    assert route_kinds(table) == ["main-push", "pull-up", "main-push"]
    assert_sound(table)


@pytest.mark.verifies("WAY-2")
def test_a_train_follows_another_onto_the_same_push_track():
    table = TableYard([("R4", 950), ("R3", 950)], following_push=True)
    table.arrive("R4")
    table.arrive("R3")
    table.do("close-section", section="P2")
    table.do("give-consent")
    table.do("start-work", locomotive=1, track="R4")
    table.do("start-work", locomotive=2, track="R3")
    table.run_until(lambda: all_idle(table))
    assert route_kinds(table) == ["main-push", "following-push", "main-push"]
    assert table.humped == 40
    assert_sound(table)


def test_a_locomotive_with_nothing_to_do_makes_way():
    table = TableYard(["P1", ("R4", 950)])
    table.do("close-section", section="P2")
    table.arrive("R4")
    table.do("start-work", locomotive=2, track="R4")
    start(table, 1)
    table.run_until(lambda: all_idle(table))
    assert "making-way" in [event.code for event in table.events]
    assert_sound(table)


def test_trips_in_opposite_directions_over_one_track_take_turns():
    table = TableYard(["D1", "H1", "D9", "H2"])
    for address, track in enumerate(["R1", "D2", "R8", "D8"], start=1):
        table.do("go-to", locomotive=address, track=track)
    table.run_until(lambda: all_idle(table))
    assert [table.seen_of(address)["section"] for address in table.locomotives] == ["R1", "D2", "R8", "D8"]
    assert_sound(table)


def test_a_route_goes_on_though_a_push_route_has_taken_the_track_that_it_began_on():
    table = TableYard([("P2", 30), ("D1", 150)])
    table.do("go-to", locomotive=2, track="D2")
    table.do("stop", locomotive=2)
    table.do("go-to", locomotive=1, track="D5")
    table.run_until(lambda: table.seen_of()["section"] == "RR2")
    table.run(15)
    table.do("set-route", start="R5-E", signal="P2-E", route_kind="pull-up")
    table.do("restart", locomotive=2)
    table.run_until(lambda: all_idle(table))
    assert [event.code for event in table.events if event.params.get("address") == 1].count("movement-began") == 1


def test_a_trip_is_planned_anew_round_a_section_that_is_closed_meanwhile():
    table = TableYard([("R4", 600)])
    table.do("go-to", locomotive=1, track="R5")
    table.run(6)
    (route,) = table.server.view()["routes"]
    table.do("close-section", section=route["sections"][-1])
    table.run_until(lambda: all_idle(table))
    assert table.seen_of()["section"] == "R5"
    assert_sound(table)


@pytest.mark.verifies("WAY-3")
def test_cancelled_work_keeps_its_push_route_until_consent_is_withdrawn():
    table = TableYard([("R4", 950)])
    table.arrive("R4")
    start(table, 1)
    table.run_until(lambda: table.humped == 5)
    table.do("cancel-work", locomotive=1)
    table.run(60)
    assert table.seen_of()["standstill"]
    assert table.server.view()["routes"]
    assert "withdraw-consent" in [item["code"] for item in table.server.view()["to_do"]]
    table.do("withdraw-consent")
    table.run(3)
    assert not table.server.view()["routes"]
    start(table, 1)
    table.run(3)
    assert table.controls.uncoupler.wagons_gone == table.humped
    table.run_until(lambda: all_idle(table))
    assert table.humped == 20
    assert_sound(table)


def test_the_rest_of_a_train_is_drawn_back_left_on_a_track_and_humped_later():
    table = TableYard([("R4", 1080)])
    table.arrive("R4", 10)
    start(table, 1)
    table.run_until(lambda: table.humped == 2)
    table.do("cancel-work", locomotive=1)
    table.do("withdraw-consent")
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    assert table.command("uncouple", locomotive=1).code == "cannot-leave-wagons"
    table.do("give-consent")
    table.do("go-to", locomotive=1, track="R2")
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    table.run(2)
    table.do("uncouple", locomotive=1)
    table.run(3)
    (train,) = table.server.view()["trains"]
    assert (train["track"], train["wagons"], train["coupled"]) == ("R2", 10 - table.humped, False)
    table.do("go-to", locomotive=1, track="H1")
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    start(table, 1)
    table.run_until(lambda: all_idle(table))
    assert table.humped == 10
    assert_sound(table)


def test_a_locomotive_that_finds_no_train_stops_at_the_end_of_the_track():
    table = TableYard([("R4", 950)])
    table.do("announce-train", track="R4", train=train_of(5))
    start(table, 1)
    table.run(120)
    assert "train-not-found" in [event.code for event in table.events]
    assert table.seen_of()["stage"] == "idle"
    table.do("withdraw-train", track="R4")


def test_no_move_to_find_the_orientation_is_made_at_a_red_hump_signal():
    table = TableYard([("R4", 1180)])
    table.arrive("R4", 5)
    start(table, 1)
    table.run_until(lambda: table.humped == 1)
    table.do("close-hump-signal")
    table.run(20)
    table.locomotives[1].oriented = False
    table.run(5)
    assert table.issued[1].set_speed_mps == 0
    table.do("set-hump-signal")
    table.run(4)
    assert table.seen_of()["stage"] == "orienting"
    table.locomotives[1].oriented = True
    table.run_until(lambda: table.humped == 5)


def test_stray_wagons_are_not_taken_for_the_train():
    table = TableYard([("R4", 600)])
    table.arrive("R4", 5)
    table.stand_wagons("R4", 1)
    table.trains[-1].rear_m -= 600
    start(table, 1)
    table.run(60)
    assert table.alarms() == {"unknown-wagons"}
    assert table.seen_of()["stage"] == "idle"
    assert table.command("start-work", locomotive=1, track="R4").code == "has-wagons"


def test_the_cycle_works_on_an_imported_yard(shared_data):
    graph = Graph(import_yard(next((shared_data / "osm-yards").glob("*gremberg*"))).yard)
    receiving = [track.id for track in graph.yard.tracks if track.kind == "receiving"]
    table = TableYard([receiving[0]], graph)
    table.arrive(receiving[1], 5)
    table.arrive(receiving[2], 5)
    start(table, 1)
    table.run_until(lambda: all_idle(table), 2500)
    assert table.humped == 10
    assert_sound(table)
