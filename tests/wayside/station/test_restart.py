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
