from dataclasses import replace

import pytest

from onboard.health import Weakness
from tests.wayside.station.table_yard import TableYard
from wayside.interface import Heard
from wayside.track.steadiness import SOUND_FOR_S
from yard.model import Aspect

pytestmark = pytest.mark.verifies("WAY-11")


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        (("occupied", "R1"), "section-failed"),
        (("switches", "5"), "switch-undetected"),
        (("aspects", "R1-E"), "signal-failed"),
        (("aspects", "R1-E", Aspect.WHITE), "signal-disobeys"),
    ],
)
def test_a_failure_is_an_alarm_until_it_is_over_and_acknowledged(fault, code):
    table = TableYard()
    table.fail(*fault)
    table.run(9)
    assert table.alarms() == {code}
    table.mend()
    table.run(2)
    (alarm,) = table.server.view()["alarms"]
    assert not alarm["active"]
    assert fault[1] in alarm["text"]
    table.do("acknowledge-alarm", alarm=alarm["id"])
    assert not table.server.view()["alarms"]


def test_each_warning_of_a_locomotive_is_named():
    table = TableYard(["D1"])
    report = replace(table.locomotives[1].report(), warnings=Weakness.NO_GNSS | Weakness.BRAKE)
    table.server.tick(table.now_s, table.seen, {1: Heard(report, 0.1)}, {1})
    assert table.alarms() == {"no-satellites", "brake-weakening"}
    table.step()
    assert not table.alarms()


def test_a_switch_that_does_not_move_is_reported():
    table = TableYard()
    table.fail("switches", "1", 0)
    table.do("set-route", start="D2-E", track="H3")
    table.run(6)
    assert table.alarms() == {"switch-stuck"}


def test_a_switch_that_gets_slow_is_reported_while_it_still_works():
    table = TableYard()
    for throw in range(6):
        assert not table.alarms()
        table.do("throw-switch", switch="5", position=1 - throw % 2)
        table.step()
        table.throwing[table.graph.switch_index["5"]] += 2.5 * (throw >= 3)
        table.run(7)
    assert table.alarms() == {"switch-slow"}
    assert table.server.statistics()["switches"]["5"] == {"throws": 6, "mean_throw_s": 4.25}


def test_repeated_short_failures_warn_and_are_counted_by_period():
    table = TableYard()
    for _ in range(3):
        table.fail("occupied", "R1")
        table.run(1)
        table.mend()
        table.run(1)
    assert "section-flickers" in [event.code for event in table.events]
    table.now_s += 7200
    table.fail("occupied", "R2")
    table.run(1)
    assert table.server.statistics(0, 3000)["sections"] == {"R1": {"failures": 3}}
    assert table.server.statistics(7200)["sections"] == {"R2": {"failures": 1}}


@pytest.mark.verifies("WAY-11")
@pytest.mark.parametrize(("shows", "code"), [(False, "section-blind"), (True, "section-unexplained")])
def test_a_circuit_that_sticks_is_found_out_by_a_locomotive_that_passes(shows, code):
    table = TableYard([("D1", 150)])
    table.do("go-to", locomotive=1, track="R1")
    table.run_until(lambda: table.seen_of()["section"] not in ("D1", None))
    section = table.seen_of()["section"]
    assert not table.alarms()
    table.fail("occupied", section, shows)
    table.run_until(lambda: table.seen_of()["section"] != section)
    table.run(15)
    assert [event.params["section"] for event in table.events if event.code == code] == [section]


@pytest.mark.verifies("WAY-11")
def test_occupancy_with_nothing_beside_it_is_an_alarm_while_it_lasts_but_no_runaway():
    table = TableYard()
    table.fail("occupied", "P1", True)
    table.run(6)
    assert (table.alarms(), table.server.view()["closed"]) == ({"section-unexplained"}, [])
    table.mend()
    table.run(2)
    assert not table.alarms()


@pytest.mark.verifies("WAY-11")
def test_no_route_is_set_over_a_switch_that_has_come_over_untold():
    table = TableYard()
    table.fail("switches", "7", 1)
    table.run(1)
    assert table.alarms() == {"switch-moved"}
    assert table.command("set-route", start="D1-E", track="H3").code == "section-closed"


@pytest.mark.verifies("WAY-11")
@pytest.mark.parametrize(("after_s", "late"), [(1.0, False), (2.5, True)])
def test_a_signal_that_answers_late_is_reported(after_s, late):
    table = TableYard()
    table.fail("aspects", "D1-E", Aspect.STOP)
    table.do("set-route", start="D1-E", track="H3")
    table.run_until(lambda: table.shows("D1-E") is Aspect.WHITE)
    table.run(after_s)
    table.mend()
    table.run(1)
    assert ("signal-late" in [event.code for event in table.events]) == late


def test_a_circuit_that_is_slow_to_show_a_locomotive_is_reported():
    table = TableYard([("D1", 150)])
    table.do("go-to", locomotive=1, track="R1")
    table.fail("occupied", "H3", False)
    table.run_until(lambda: table.graph.section_index["H3"] in table.occupied())
    table.run(2)
    assert table.alarms() == {"section-blind"}


def test_a_signal_that_drops_for_a_moment_is_reported():
    table = TableYard()
    table.do("set-route", start="D1-E", track="H3")
    table.run(10)
    table.fail("aspects", "D1-E", Aspect.STOP)
    table.run(1)
    table.mend()
    assert [event.code for event in table.events if event.alarm] == ["signal-changed"]


@pytest.mark.verifies("WAY-1")
@pytest.mark.parametrize("fault", [("occupied", "H3"), ("switches", "3"), ("aspects", "D1-E"), None])
def test_a_device_that_keeps_failing_gives_no_zone_between_its_failures(fault):
    table = TableYard([("D1", 150)])
    table.do("go-to", locomotive=1, track="H3")
    table.locomotives[1].room_m = lambda: None
    table.run(8)
    whole_m, given_m = table.seen_of()["zone"]["to_end_m"], set()
    for _ in range(2):
        table.fail(*fault) if fault else setattr(table, "trailed", frozenset({table.graph.switch_index["3"]}))
        table.run(1.5)
        table.mend()
        table.run(4.5, lambda: given_m.add(table.seen_of()["zone"]["to_end_m"]))
    assert max(given_m) < whole_m
    table.run(SOUND_FOR_S)
    assert table.seen_of()["zone"]["to_end_m"] == whole_m
