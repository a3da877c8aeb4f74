import json

import pytest

from files.errors import InputError
from link.telegrams.model import StopReason
from tests.wayside.station.table_yard import TableYard

pytestmark = pytest.mark.verifies("WAY-9")


def restart(table):
    """The new server's clock has nothing to do with the old one's."""
    state = json.loads(json.dumps(table.server.saved_state()))
    table.server, table.now_s = table.new_server(), table.now_s + 1e4
    table.throwing = {switch: until_s + 1e4 for switch, until_s in table.throwing.items()}
    table.server.restore(state, table.now_s)


def test_a_restart_keeps_restrictions_closed_sections_stops_and_command_ids():
    table = TableYard(["D1"])
    table.do("limit-speed", section="R1", speed_kmh=10)
    table.do("close-section", section="R2")
    table.do("give-consent", id="once")
    table.do("withdraw-consent", track="P1")
    table.do("report-shoes-placed", shoes=["12"], track="R3")
    table.locomotives[1].silent = True
    table.do("stop", locomotive=1)
    restart(table)
    table.mend()
    table.run(2)
    assert table.locomotives[1].reason is StopReason.OFFICER
    assert table.command("give-consent", id="once").repeated
    view = table.server.view()
    assert (view["speed_limits_kmh"], view["closed"]) == ({"R1": 10}, ["R2"])
    assert view["consent"] == {"P1": False, "P2": True}
    assert [shoe["number"] for shoe in view["shoes"]] == ["12"]


def test_work_goes_on_through_a_restart_at_any_moment():
    table = TableYard([("R4", 950), "H2", "D1"])
    table.arrive("R4", 10)
    table.arrive("R6", 10)
    table.do("give-consent")
    table.do("start-work", locomotive=1, track="R4")
    table.do("start-work", locomotive=2, track="R6")
    table.do("go-to", locomotive=3, track="D9")
    for _ in range(75):
        table.run(13)
        restart(table)
    table.run(2)
    assert table.humped == 20
    assert [each["stage"] for each in table.server.view()["locomotives"]] == ["idle"] * 3
    assert not table.mishaps
    assert not [event.text for event in table.events if event.alarm]


def test_a_zone_that_was_sent_but_not_yet_saved_is_still_kept_free():
    table = TableYard([("D1", 30), "D2"])
    table.do("go-to", locomotive=1, track="H3")
    while table.seen_of()["zone"]["ahead"]["name"] != "H3-E":
        state = table.server.saved_state()
        table.step()
        assert table.now_s < 30
    table.locomotives[1].silent = True
    table.server = table.new_server()
    table.server.restore(state, table.now_s)
    table.run(60)
    assert table.seen_of()["zone"]["ahead"]["name"] != "H3-E"
    assert table.command("set-route", start="D2-E", track="H3").code == "conflicting-route"
    assert table.command("throw-switch", switch="1", position=1).code == "conflicting-route"


def pushing():
    table = TableYard([("R4", 1180), "D1"])
    table.arrive("R4", 2)
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    table.run_until(lambda: table.seen_of()["stage"] == "pushing" and not table.seen_of()["standstill"])
    return table, table.server.saved_state()


def test_work_that_makes_no_sense_stops_its_locomotive_and_no_other():
    table, state = pushing()
    table.server = table.new_server()
    table.server.restore(state | {"trains": []}, table.now_s)
    table.run(2)
    table.do("go-to", locomotive=2, track="D2")
    table.run_until(lambda: table.seen_of(2)["stage"] == "idle")
    assert [event.params["address"] for event in table.events if event.code == "work-failed"] == [1]
    assert table.seen_of(1)["waits_for"]["code"] == "withdrawal"
    assert table.seen_of(2)["section"] == "D2"


def test_a_saved_state_of_work_without_its_move_is_refused():
    table, state = pushing()
    state["engines"][0]["moves"] = []
    with pytest.raises(InputError, match="no move"):
        table.new_server().restore(state, 0.0)


@pytest.mark.parametrize(
    ("stage", "halting", "orienting", "shown"),
    [
        ("none", False, False, "pushing"),
        ("none", False, True, "orienting"),
        ("none", True, True, "halting"),
        ("stopping-for-back", False, False, "stopping-for-back"),
        ("detaching", False, False, "detaching"),
    ],
)
def test_the_stage_and_flags_of_version_1_become_a_state_and_a_pause(stage, halting, orienting, shown):
    table, state = pushing()
    engine = state["engines"][0]
    del engine["state"], engine["pause"]
    engine |= {"stage": stage, "halting": halting, "orienting": orienting}
    server = table.new_server()
    server.restore(state | {"version": 1}, 0.0)
    assert server.overview()["locomotives"][0]["stage"] == shown


def test_the_revision_tells_of_every_change_but_progress():
    def essentials(state):
        for engine in state["engines"]:
            engine["holding"] = engine["holding"]["legs"]
        return state | {"hump": None, "routes": [(route["id"], route["released"]) for route in state["routes"]]}

    table = TableYard([("R4", 1100)])
    table.arrive("R4", 5)
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    revision, state, changes = None, None, 0
    for _ in range(900):
        table.step()
        before, state = state, essentials(table.server.saved_state())
        assert table.server.revision != revision or state == before
        changes, revision = changes + (table.server.revision != revision), table.server.revision
    assert table.humped == 5
    assert changes < 90


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "version"),
        ({"yard_check": 8}, "another yard"),
        ({"closed": ["nowhere"]}, "nowhere"),
        ({"pusher": 5}, "does not have"),
        ({"trains": None}, "trains"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(change, words):
    table = TableYard(["D1"])
    with pytest.raises(InputError, match=words):
        table.new_server().restore(table.server.saved_state() | change, 0.0)


@pytest.mark.verifies("WAY-13")
@pytest.mark.parametrize("by_command", [True, False])
def test_a_dead_locomotive_is_written_off_and_nothing_else_is_lost(by_command):
    table = TableYard([("R4", 1150), ("R5", 1150)], artificial_release_s=30)
    table.arrive("R4", 3)
    table.arrive("R5", 3)
    table.do("limit-speed", section="R1", speed_kmh=10)
    table.do("give-consent")
    table.do("start-work", locomotive=2, track="R5")
    table.run_until(lambda: table.humped == 1)
    table.do("start-work", locomotive=1, track="R4")
    table.locomotives[2].silent = True
    table.run(20)
    assert table.command("write-off", locomotive=2).code == "not-silent"
    table.run(15)
    assert "write-off" in [item["code"] for item in table.server.overview()["to_do"]]
    del table.locomotives[2]
    if by_command:
        table.do("write-off", locomotive=2)
    else:
        restart(table)
    table.run_until(lambda: not table.server.overview()["trains"])
    (left,) = (event.params["wagons"] for event in table.events if event.code == "wagons-left")
    assert 0 < 6 - table.humped <= left <= 3
    assert (table.server.view()["speed_limits_kmh"], table.alarms(), table.mishaps) == ({"R1": 10}, set(), [])


def test_the_train_that_a_dead_locomotive_was_sent_for_waits_for_another():
    table = TableYard(["D1", ("R4", 1150)], artificial_release_s=5)
    table.arrive("R4", 3)
    table.locomotives[1].silent = True
    table.do("start-work", locomotive=1, track="R4")
    table.run(10)
    table.do("write-off", locomotive=1)
    table.do("start-work", locomotive=2, track="R4")
    table.mend()
    table.run(2)
    assert (table.seen_of(1)["section"], table.seen_of(1)["stage"]) == ("D1", "idle")
