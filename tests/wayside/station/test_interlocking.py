"""Routes set by hand, as a station master works them."""

from itertools import pairwise

import pytest

from tests.wayside.station.table_yard import TableYard
from wayside.track.steadiness import SOUND_FOR_S
from yard.model import Aspect


def routes(table):
    return table.server.view()["routes"]


def set_route(table, start, **fields):
    route = table.do("set-route", start=start, **fields).params["route"]
    table.run(5)
    return route


@pytest.fixture
def coupled():
    """A locomotive with 20 wagons stands on R4, and has no work."""
    table = TableYard([("R4", 950)])
    table.arrive("R4")
    table.do("couple", locomotive=1, track="R4")
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    return table


@pytest.fixture
def pushing(coupled):
    """Its head has passed the repeater on the push track, on a main push route that was set by hand."""
    coupled.do("give-consent")
    set_route(coupled, "R4-E", route_kind="main-push")
    coupled.do("start-work", locomotive=1)
    coupled.run_until(lambda: coupled.server.view()["occupied"]["NECK"])
    return coupled


def test_a_signal_opens_only_once_the_switches_are_detected():
    table = TableYard()
    table.do("set-route", start="D1-E", track="H3")
    table.run(1.5)
    assert None in table.seen.switches
    assert table.shows("D1-E") is Aspect.STOP
    table.run(4)
    assert table.shows("D1-E") is Aspect.WHITE
    assert table.command("throw-switch", switch="8", position=1).code == "conflicting-route"


@pytest.mark.verifies("WAY-3")
@pytest.mark.parametrize("kind", ["pull-up", "following-push", "shunt"])
def test_a_route_onto_the_push_track_locks_without_consent_and_opens_with_it(kind):
    table = TableYard()
    set_route(table, "R4-E", signal="P1-E", route_kind=kind)
    assert routes(table)[0]["lacks_consent"]
    table.do("give-consent", track="P2")
    table.run(1)
    assert table.shows("R4-E") is Aspect.STOP
    table.do("give-consent", track="P1")
    table.run(1)
    assert table.shows("R4-E") is (Aspect.YELLOW if kind == "pull-up" else Aspect.WHITE)
    assert table.shows("P1-E") is Aspect.STOP
    table.do("withdraw-consent", track="P1")
    table.run(1)
    assert table.shows("R4-E") is Aspect.STOP


@pytest.mark.verifies("WAY-3")
@pytest.mark.parametrize("far_end", [{"start": "H1-E", "track": "R4"}, {"start": "R4-W", "track": "H1"}])
def test_a_push_route_and_a_route_at_the_far_end_of_its_track_exclude_each_other(far_end):
    table = TableYard()
    set_route(table, "R4-E", route_kind="main-push")
    assert table.command("set-route", **far_end).code == "conflicting-route"
    table = TableYard()
    table.do("set-route", **far_end)
    assert table.command("set-route", start="R4-E", route_kind="main-push").code == "conflicting-route"


@pytest.mark.verifies("WAY-3")
def test_two_trains_never_have_routes_to_the_hump():
    table = TableYard()
    set_route(table, "R4-E", route_kind="main-push")
    assert table.command("set-route", start="R5-E", route_kind="main-push").code == "conflicting-route"
    assert table.command("set-route", start="NECK-W", track="P2").code == "conflicting-route"
    assert table.command("set-route", start="R5-E", signal="P2-E", route_kind="pull-up").accepted


@pytest.mark.verifies("WAY-3", "WAY-4")
def test_a_push_route_is_cancelled_only_after_consent_is_withdrawn_and_the_hump_signal_is_closed():
    table = TableYard()
    table.do("give-consent")
    route = set_route(table, "R4-E", route_kind="main-push")
    for kind in ("cancel-route", "release-route"):
        assert table.command(kind, route=route).code == "consent-holds"
    table.do("withdraw-consent")
    table.fail("aspects", "HUMP", Aspect.GREEN)
    table.run(1)
    assert table.command("cancel-route", route=route).code == "consent-holds"
    table.mend()
    table.run(SOUND_FOR_S + 1)
    table.do("cancel-route", route=route)
    table.run(5)
    assert routes(table)
    table.run(2)
    assert not routes(table)


@pytest.mark.verifies("WAY-4")
def test_cancelling_takes_longer_with_a_locomotive_before_the_signal():
    table = TableYard(["D1"])
    table.do("cancel-route", route=set_route(table, "D1-E", track="H3"))
    table.run(55)
    assert table.shows("D1-E") is Aspect.STOP
    assert routes(table)
    table.run(6)
    assert not routes(table)


@pytest.mark.verifies("WAY-2", "WAY-4")
def test_signals_along_a_main_push_follow_the_hump_signal(coupled):
    table = coupled
    table.do("give-consent")
    table.do("close-hump-signal")
    table.do("start-work", locomotive=1)
    table.run(20)
    assert [route["kind"] for route in routes(table)] == ["main-push"]
    assert table.seen_of()["standstill"]
    for aspect in (Aspect.STOP, Aspect.YELLOW, Aspect.GREEN, Aspect.STOP):
        table.do("set-hump-signal", aspect=aspect)
        table.run(1.5)
        assert [table.shows(name) for name in ("R4-E", "P1-E", "HUMP")] == [aspect] * 3


@pytest.mark.verifies("WAY-2", "WAY-3")
def test_a_pull_up_stops_at_the_repeater_and_turns_into_a_main_push(coupled):
    table = coupled
    table.do("give-consent")
    route = set_route(table, "R4-E", signal="P1-E", route_kind="pull-up")
    table.do("start", locomotive=1, direction="forward")
    table.run_until(lambda: table.server.view()["occupied"]["P1"])
    table.run(1)
    assert (table.shows("R4-E"), table.shows("P1-E")) == (Aspect.STOP, Aspect.STOP)
    assert table.seen_of()["zone"]["ahead"] == {"kind": "signal", "name": "P1-E"}
    assert set_route(table, "P1-E", route_kind="main-push") == route
    assert routes(table)[0]["kind"] == "main-push"
    table.run_until(lambda: table.seen_of()["standstill"])
    table.do("start-work", locomotive=1)
    table.run_until(lambda: table.humped == 20)
    assert not table.mishaps


@pytest.mark.verifies("WAY-4")
def test_a_push_route_releases_section_by_section_behind_the_train(pushing):
    locked = []
    pushing.run(120, lambda: locked.append(routes(pushing)[0]["sections"]))
    stages = list(dict.fromkeys(map(tuple, locked)))
    assert len(stages) > 1
    assert all(later == earlier[1:] for earlier, later in pairwise(stages))
    assert "R4" not in stages[0]
    assert routes(pushing)[0]["locomotive"] == 1


@pytest.mark.verifies("WAY-4")
def test_back_closes_the_route_and_opens_the_opposing_signals_and_the_train_draws_back(pushing):
    table = pushing
    table.run_until(lambda: table.humped == 3)
    table.do("set-hump-signal", aspect="back")
    table.run(3)
    assert table.shows("P1-E") is Aspect.STOP
    assert (table.shows("NECK-W"), table.shows("P1-W")) == (Aspect.WHITE, Aspect.WHITE)
    table.run_until(lambda: not table.server.view()["occupied"]["NECK"], within_s=120)
    assert not table.issued[1].consist.ahead
    table.do("set-hump-signal")
    table.run(3)
    assert table.shows("P1-W") is Aspect.STOP
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    assert table.humped == 20
    assert not routes(table)
    assert not table.mishaps
    assert not [event for event in table.events if event.alarm]


@pytest.mark.verifies("WAY-4")
def test_the_station_master_closes_every_signal_of_a_push_route_at_once(pushing):
    pushing.do("close-signals")
    pushing.run(1.5)
    assert set(pushing.controls.aspects) == {Aspect.STOP}
    assert pushing.issued[1].set_speed_mps == 0
    pushing.run(60)
    assert pushing.seen_of()["standstill"]
    pushing.do("open-signals")
    pushing.run_until(lambda: pushing.humped == 20)


@pytest.mark.verifies("WAY-4")
def test_a_route_that_a_failed_circuit_holds_is_released_artificially():
    table = TableYard([("D1", 150)])
    route = set_route(table, "D1-E", track="H3")
    table.do("start", locomotive=1, direction="forward")
    table.run_until(lambda: table.seen_of()["section"] == "H3")
    table.fail("occupied", "S1-8")
    table.run(60)
    assert table.command("cancel-route", route=route).code == "route-entered"
    table.do("release-route", route=route)
    table.run(175)
    assert routes(table)
    table.run(6)
    assert not routes(table)


@pytest.mark.verifies("WAY-1")
def test_a_signal_that_a_failure_closed_stays_closed_until_someone_opens_it():
    table = TableYard()
    set_route(table, "D1-E", track="H3")
    table.fail("switches", "3")
    table.run(1)
    table.mend()
    table.run(SOUND_FOR_S + 5)
    assert table.shows("D1-E") is Aspect.STOP
    table.do("open-signals")
    table.run(1)
    assert table.shows("D1-E") is Aspect.WHITE


def test_a_moment_of_false_occupancy_releases_nothing():
    table = TableYard(["D1"])
    set_route(table, "D1-E", track="H3")
    table.fail("occupied", "S1-8", True)
    table.run(3)
    table.mend()
    table.run(5)
    assert routes(table)[0]["sections"] == ["S1-8", "H3"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"start": "nowhere", "track": "H3"}, "unknown-signal"),
        ({"start": "D1-E", "track": "D2"}, "no-way"),
        ({"start": "HUMP", "track": "B1"}, "no-way"),
        ({"start": "R4-E", "signal": "RR1-E", "route_kind": "pull-up"}, "bad-route-end"),
        ({"start": "R4-W", "signal": "H3-W", "route_kind": "following-push"}, "bad-route-end"),
    ],
)
def test_an_impossible_route_is_refused(fields, code):
    assert TableYard().command("set-route", **fields).code == code
