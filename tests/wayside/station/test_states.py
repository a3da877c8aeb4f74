"""No state is a dead end, and work that stands gives the true reason."""

from dataclasses import replace

import pytest

from link.telegrams.model import Mode, StopReason
from tests.wayside.station.table_yard import TableYard, train_of
from wayside.commands import COMMAND_TYPES
from wayside.dispatch.states import ROWS, State
from wayside.events.messages import WAITS
from yard.search import Search


def reachable(start):
    return {state for state, _ in Search({start: 0}, lambda state, _: [(to, 0) for to in ROWS[state].then.values()])}


@pytest.mark.parametrize("state", sorted(set(State) - {State.CHOOSING, State.IDLE}))
def test_every_state_is_reached_says_what_it_waits_for_and_has_a_way_out(state):
    assert state in reachable(State.IDLE)
    assert State.IDLE in reachable(state)
    assert ROWS[state].waits_for in WAITS
    assert ROWS[state].way_out in COMMAND_TYPES


def waits(table, address=1):
    return (table.seen_of(address)["waits_for"] or {}).get("code")


def test_each_wait_of_a_train_names_the_command_that_ends_it():
    table = TableYard([("R4", 1150)])
    table.staff_confirm = False
    assert waits(table) is None
    table.arrive("R4", 3)
    table.do("close-hump-signal")
    table.do("start-work", locomotive=1)
    for code, fields in (("staff", {"request": 1}), ("consent", {}), ("hump-signal", {})):
        table.run(60)
        assert waits(table) == code
        table.do(table.seen_of()["waits_for"]["params"]["way_out"], **fields)
    table.run(20)
    assert waits(table) is None
    table.run_until(lambda: table.humped == 3)
    assert not table.alarms()


@pytest.mark.parametrize(
    ("trouble", "code", "words"),
    [
        (lambda table: setattr(table, "field_down", True), "indications", "field"),
        (lambda table: setattr(table.locomotives[1], "silent", True), "link", "link"),
        (lambda table: table.do("stop", locomotive=1), "restart", "restarted"),
        (lambda table: table.fail("aspects", "D1-E", None), "authority", "signal D1-E"),
        (lambda table: table.fail("occupied", "H3", None), "route", "Section H3"),
    ],
)
def test_a_trip_that_stands_gives_the_cause(trouble, code, words):
    table = TableYard([("D1", 150)])
    table.do("go-to", locomotive=1, track="H3")
    trouble(table)
    table.run(60)
    assert waits(table) == code
    assert words in table.seen_of()["waits_for"]["text"]


def test_a_locomotive_that_waits_for_another_names_it():
    table = TableYard([("D1", 150), ("D2", 150)])
    table.do("go-to", locomotive=1, track="H1")
    table.do("stop", locomotive=1)
    table.do("go-to", locomotive=2, track="H2")
    table.run(60)
    assert table.seen_of(2)["waits_for"]["params"]["other"] == "L1"


def test_a_locomotive_that_will_not_move_within_its_zone_raises_an_alarm():
    table = TableYard([("R4", 600)])
    locomotive = table.locomotives[1]
    locomotive.room_m = lambda: None
    table.do("go-to", locomotive=1, track="H1")
    table.run(55)
    assert (waits(table), table.alarms()) == ("obstacle", {"work-stands"})
    del locomotive.room_m
    table.run(5)
    assert (waits(table), table.alarms()) == (None, set())


def test_no_move_to_find_the_orientation_is_made_while_staff_are_at_the_wagons():
    table = TableYard([("R4", 1150)])
    table.staff_confirm = False
    table.arrive("R4", 3)
    table.do("couple", locomotive=1, track="R4")
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    table.locomotives[1].oriented = False
    table.do("start", locomotive=1, direction="forward")
    table.run(20, lambda: table.locomotives[1].speed_mps == 0 or pytest.fail("it moved"))
    assert waits(table) == "staff"


def asked(table):
    return [item["code"] for item in table.server.overview()["to_do"]]


@pytest.mark.verifies("WAY-13")
@pytest.mark.parametrize(
    ("changes", "item"),
    [({}, "check-ahead"), ({"permitted_mps": 5.0}, "examine-locomotive"), ({"mode": Mode.MANUAL}, "call-driver")],
)
def test_someone_is_asked_to_look_at_a_locomotive_that_may_move_and_does_not(changes, item):
    table = TableYard([("R4", 600)])
    locomotive = table.locomotives[1]
    honest, locomotive.room_m = locomotive.report, lambda: None
    locomotive.report = lambda: replace(honest(), **changes)
    table.do("go-to", locomotive=1, track="H1")
    table.run(12)
    assert not asked(table)
    locomotive.latch(StopReason.WRONG_WAY)
    table.run(10)
    table.do("restart", locomotive=1)
    table.run(2)
    assert asked(table) == [item]
    del locomotive.room_m
    table.run(6)
    assert not asked(table)


@pytest.mark.verifies("WAY-13")
def test_a_locomotive_before_unannounced_wagons_goes_round_once_they_are_announced():
    table = TableYard([("R4", 1000)])
    table.stand_wagons("R4", 10)
    table.locomotives[1].room_m = lambda: None
    table.do("give-consent")
    table.do("go-to", locomotive=1, track="P1")
    table.run(30)
    assert asked(table) == ["check-ahead"]
    table.do("cancel-work", locomotive=1)
    table.run(2)
    assert asked(table) == ["withdraw-consent"]
    table.do("withdraw-consent")
    table.run(2)
    table.do("announce-train", track="R4", train=train_of(10))
    del table.locomotives[1].room_m
    table.do("give-consent")
    table.do("go-to", locomotive=1, track="P1")
    table.run_until(lambda: table.seen_of()["section"] == "P1")
    assert not table.mishaps


@pytest.mark.verifies("WAY-13")
def test_a_locomotive_goes_back_for_wagons_that_part_behind_it_once_it_is_restarted():
    table = TableYard([("R4", 1100)])
    table.arrive("R4", 3)
    table.do("couple", locomotive=1, track="R4")
    table.run_until(lambda: table.seen_of()["wagons"] and table.seen_of()["stage"] == "idle")
    table.do("go-to", locomotive=1, track="H1")
    locomotive = table.locomotives[1]
    table.run_until(lambda: locomotive.speed_mps > 2)
    table._detach(locomotive)
    table.run(2)
    locomotive.latch(StopReason.TRAIN_PARTED)
    table.run(15)
    assert (asked(table)[:2], locomotive.speed_mps) == (["check-parted-train", "restart"], 0)
    table.do("restart", locomotive=1)
    table.run_until(lambda: locomotive.wagons, within_s=60)
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    assert (table.seen_of()["section"], locomotive.wagons, table.mishaps) == ("H1", 3, [])
