"""No shunting move is let over a retarder that is not proved released."""

import pytest

from tests.wayside.station.table_yard import BUILT_IN, TableYard
from yard.descent import find_descents
from yard.model import Aspect

pytestmark = pytest.mark.verifies("HMP-19")

WAY_DOWN = find_descents(BUILT_IN)[5].path


def going_down(steps):
    table = TableYard([("P1", 150)])
    for passage in WAY_DOWN.switches:
        table.lying[passage.switch] = passage.position
    table.retarder_steps = steps
    table.do("give-consent")
    table.do("go-to", locomotive=1, track=BUILT_IN.bowl_tracks[5].id)
    return table


def steps_with(retarder, step):
    return tuple(step if index == retarder else 0 for index in range(len(BUILT_IN.yard.retarders)))


@pytest.mark.parametrize("step", [2, None])
def test_the_hump_signal_stays_at_danger_and_the_console_names_the_retarder(step):
    retarder = WAY_DOWN.retarders[-1].item
    table = going_down(steps_with(retarder, step))
    table.run(120, lambda: table.shows("HUMP") is Aspect.STOP or pytest.fail("it opened"))
    name = table.yard.retarders[retarder].id
    assert table.seen_of()["waits_for"]["params"] == {"retarder": name, "way_out": "set-retarder"}
    assert [item["code"] for item in table.server.overview()["to_do"]] == ["release-retarder"]
    table.retarder_steps = steps_with(retarder, 0)
    table.run_until(lambda: table.seen_of()["stage"] == "idle")


def test_a_retarder_that_closes_ahead_ends_the_zone():
    table = going_down(steps_with(0, 0))
    table.run_until(lambda: table.seen_of()["section"] == "CREST")
    _, _, retarder = WAY_DOWN.retarders[1]
    table.retarder_steps = steps_with(retarder, 1)
    table.run(1)
    assert table.seen_of()["zone"]["ahead"]["name"] == table.yard.retarders[retarder].id
    assert (table.shows("HUMP"), table.issued[1].set_speed_mps) == (Aspect.STOP, 0)


def test_a_retarder_on_another_way_holds_nothing_up():
    other = next(
        index for index in range(len(BUILT_IN.yard.retarders)) if index not in [r.item for r in WAY_DOWN.retarders]
    )
    table = going_down(steps_with(other, 3))
    table.run_until(lambda: table.shows("HUMP") is Aspect.WHITE, within_s=30)
    assert [check["code"] for check in table.server.view()["absent_checks"]] == ["display"]


def test_retarders_that_cannot_report_are_not_checked_and_the_view_says_so():
    table = going_down(None)
    table.run_until(lambda: table.shows("HUMP") is Aspect.WHITE, within_s=30)
    assert "retarder-steps" in [check["code"] for check in table.server.view()["absent_checks"]]
