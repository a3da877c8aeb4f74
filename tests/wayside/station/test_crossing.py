"""Shunting moves over the hump."""

import pytest

from tests.wayside.station.table_yard import BUILT_IN, TableYard
from yard.descent import find_descents
from yard.model import Aspect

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


@pytest.mark.verifies("HMP-19")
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


@pytest.mark.verifies("HMP-19")
def test_a_retarder_that_closes_ahead_ends_the_zone():
    table = going_down(steps_with(0, 0))
    table.run_until(lambda: table.seen_of()["section"] == "CREST")
    _, _, retarder = WAY_DOWN.retarders[1]
    table.retarder_steps = steps_with(retarder, 1)
    table.run(1)
    assert table.seen_of()["zone"]["ahead"]["name"] == table.yard.retarders[retarder].id
    assert (table.shows("HUMP"), table.issued[1].set_speed_mps) == (Aspect.STOP, 0)


@pytest.mark.verifies("WAY-12")
def test_something_that_runs_down_ahead_of_a_shunting_move_is_a_runaway():
    table = going_down(None)
    table.run_until(lambda: table.seen_of()["section"] == "CREST")
    holding = table.server._station.engines[1].holding
    assert not table.alarms()
    for stretch in holding.way.sections_between(holding.head_m, holding.head_m + 60):
        table.fail("occupied", table.yard.sections[stretch.item].id, True)
    table.run(2)
    assert "runaway" in table.alarms()


@pytest.mark.verifies("WAY-13")
def test_a_move_that_cannot_be_given_up_gets_a_new_route_for_one_that_was_released():
    table = going_down(None)
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    table.free_m[5] = 490.0
    table.do("go-to", locomotive=1, track="P1")
    table.run_until(lambda: table.seen_of()["section"] == "RT2-1")
    table.do("withdraw-consent")
    table.server.hump.borrowed, table.server.hump.borrow_route = False, lambda _: True
    table.run(2)
    table.do("release-route", route=table.server.view()["routes"][0]["id"])
    table.run(185)
    table.server.hump.borrowed = True
    table.do("give-consent")
    table.do("go-to", locomotive=1, track="P1")
    table.run_until(lambda: table.seen_of()["section"] == "P1", within_s=300)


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
