"""Every command is answered, and is carried out once."""

import json
from dataclasses import replace

import pytest
from pydantic import ValidationError

from link.telegrams.model import Mode, StopReason
from tests.wayside.station.table_yard import TableYard, train_of
from wayside.commands import COMMAND_TYPES, COMMANDS, Role
from yard.model import Aspect
from yard.trains.model import Cut, SortingList, Wagon


@pytest.mark.verifies("WAY-5")
@pytest.mark.parametrize(("direction", "sign"), [("forward", 1), ("back", -1)])
def test_an_officer_makes_a_locomotive_driverless_starts_it_and_stops_it(direction, sign):
    table = TableYard([("R4", 600)])
    locomotive = table.locomotives[1]
    locomotive.mode = Mode.MANUAL
    table.do("set-mode", locomotive=1, mode="driverless")
    table.do("start", locomotive=1, direction=direction)
    table.run(10)
    assert locomotive.mode is Mode.DRIVERLESS
    assert locomotive.report().speed_mps * sign > 1
    table.do("stop", locomotive=1)
    table.step()
    assert 1 in table.urgent
    assert table.command("restart", locomotive=1).code == "still-moving"
    table.run(30)
    assert locomotive.reason is StopReason.OFFICER
    assert table.command("restart", locomotive=1, latch_id=locomotive.latch_id + 1).code == "other-latch"
    table.do("restart", locomotive=1, latch_id=locomotive.latch_id)
    table.run(10)
    assert (locomotive.reason, locomotive.speed_mps) == (StopReason.NONE, 0)


@pytest.mark.verifies("WAY-5")
def test_stop_all_latches_every_locomotive_and_work_goes_on_after_a_restart():
    table = TableYard([("R4", 950), "D1"])
    table.arrive("R4")
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    table.run_until(lambda: table.humped == 2)
    table.do("stop-all")
    table.run(60)
    assert [each.reason for each in table.locomotives.values()] == [StopReason.OFFICER] * 2
    assert table.shows("HUMP") is Aspect.STOP
    assert [item["code"] for item in table.server.view()["to_do"]] == ["restart", "open-hump-signal", "restart"]
    table.do("restart", locomotive=1)
    table.do("set-hump-signal")
    table.run_until(lambda: table.humped == 20)


def test_a_restart_does_not_end_a_later_stop():
    table = TableYard(["D1"])
    locomotive = table.locomotives[1]
    locomotive.latch(StopReason.ODOMETER)
    table.run(1)
    table.do("restart", locomotive=1)
    locomotive.reason, locomotive.latch_id = StopReason.WEAK_BRAKE, 9
    table.run(2)
    assert table.issued[1].release is None
    assert table.seen_of()["stop_reason"] == "weak-brake"


@pytest.mark.verifies("ONB-9")
def test_a_restart_that_the_locomotive_does_not_take_is_withdrawn():
    table = TableYard(["D1"])
    locomotive = table.locomotives[1]
    locomotive.latch(StopReason.EQUIPMENT)
    table.run(1)
    table.do("restart", locomotive=1)
    table.run(12, lambda: setattr(locomotive, "reason", StopReason.EQUIPMENT))
    table.run(2)
    assert locomotive.reason is StopReason.EQUIPMENT
    assert "not-obeyed" in [event.code for event in table.events]


def test_a_repeated_command_gets_the_first_answer_and_does_nothing():
    table = TableYard()
    table.do("close-section", section="R1", id="once")
    table.do("open-section", section="R1")
    for number in range(1100):
        table.command("open-section", section=f"nowhere {number}")
    reply = table.command("close-section", section="R1", id="once")
    assert reply.accepted and reply.repeated
    assert table.server.view()["closed"] == []
    assert table.command("close-section", section="R2", id="once").code == "id-reused"


def test_a_command_needs_its_role():
    table = TableYard(["D1"])
    assert table.command("give-consent", role="station-master").code == "not-allowed"
    assert table.command("start", locomotive=1, direction="back", role="maintainer").code == "not-allowed"
    assert table.command("stop", locomotive=1, role="maintainer").accepted
    assert not any(Role.VIEWER in command.roles for command in COMMAND_TYPES.values())


def test_stopping_never_needs_a_second_step():
    def permits(kind, **fields):
        return COMMANDS.validate_python(
            {"kind": kind, "id": "1", "user": "u", "role": "viewer", **fields}
        ).permits_movement

    assert not any([permits("stop-all"), permits("close-hump-signal"), permits("set-hump-signal", aspect="red")])
    assert all([permits("restart", locomotive=1), permits("set-hump-signal"), permits("limit-speed", section="R1")])


def heavy_cut(wagons):
    return SortingList("long", (Cut(1, 3, (Wagon("", 94.0, 13.9),) * wagons),))


@pytest.mark.parametrize(
    ("kind", "fields", "code"),
    [
        ("stop", {"locomotive": 9}, "unknown-locomotive"),
        ("restart", {"locomotive": 1}, "not-stopped"),
        ("go-to", {"locomotive": 1, "track": "X"}, "unknown-track"),
        ("go-to", {"locomotive": 1, "track": "D2"}, "no-way"),
        ("set-mode", {"locomotive": 1, "mode": "automatic"}, "drivers-choice"),
        ("uncouple", {"locomotive": 1}, "no-wagons"),
        ("start-work", {"locomotive": 1, "track": "R2"}, "no-train"),
        ("announce-train", {"track": "R1", "train": train_of(5)}, "track-in-use"),
        ("announce-train", {"track": "D3", "train": train_of(5)}, "not-receiving"),
        ("announce-train", {"track": "R2", "train": train_of(90)}, "train-too-long"),
        ("announce-train", {"track": "R2", "train": train_of(5, track=33)}, "unknown-bowl-track"),
        ("announce-train", {"track": "R2", "train": train_of(70, track=3)}, "bowl-too-short"),
        ("announce-train", {"track": "R2", "train": heavy_cut(60)}, "cut-unstoppable"),
        ("give-consent", {"track": "R1"}, "not-push-track"),
        ("throw-switch", {"switch": "101", "position": 1}, "hump-territory"),
        ("throw-switch", {"switch": "1", "position": 2}, "unknown-switch"),
        ("cancel-route", {"route": 4}, "unknown-route"),
        ("confirm-request", {"request": 4}, "unknown-request"),
        ("acknowledge-alarm", {"alarm": 4}, "unknown-alarm"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(kind, fields, code):
    table = TableYard(["D1", "D2"])
    table.arrive("R1")
    before = table.server.saved_state()
    reply = table.command(kind, **fields)
    assert (reply.accepted, reply.code) == (False, code)
    assert "{" not in reply.text
    assert table.server.saved_state() == before


@pytest.mark.parametrize("mass_t", [0, -1, float("nan"), float("inf")])
def test_an_impossible_wagon_is_not_a_command(mass_t):
    train = train_of(1)
    train = replace(train, cuts=(Cut(1, 1, (replace(train.wagons[0], mass_t=mass_t),)),))
    with pytest.raises(ValidationError):
        TableYard().command("announce-train", track="R1", train=train)


def test_a_train_cannot_carry_texts_of_any_length():
    table = TableYard()
    with pytest.raises(ValidationError):
        table.command("announce-train", track="R1", train=train_of(1, name="x" * 10**6))
    table.do("announce-train", track="R1", train=replace(train_of(1), notices=("x" * 10**4,) * 100))
    assert len(json.dumps(table.server.saved_state())) < 10**4


@pytest.mark.verifies("WAY-6")
def test_the_view_is_plain_data_that_shows_each_consist_in_its_zone():
    table = TableYard([("R4", 950)])
    table.arrive("R4")
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    table.run(120)
    view = json.loads(json.dumps(table.server.view(), allow_nan=False))
    (locomotive,) = view["locomotives"]
    assert (locomotive["stage"], locomotive["wagons"]) == ("pushing", 20)
    assert sum(abs(to_m - from_m) for _, from_m, to_m in locomotive["consist"]) == pytest.approx(297, abs=1)
    assert {span[0] for span in locomotive["consist"]} < {span[0] for span in locomotive["zone"]["spans"]}
    assert view["signals"]["HUMP"] == "green"
    assert view["locked"]["P1"] == view["routes"][0]["id"]
