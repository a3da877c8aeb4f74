"""Route tasks: what a locomotive is allowed, given the indications."""

from dataclasses import replace

import pytest

from link.telegrams.model import Job, LimitKind, StopReason
from tests.wayside.station.table_yard import TableYard, overlap
from wayside.interface import Heard
from yard.model import Aspect
from yard.units import kmh


def ahead(table, address=1):
    return tuple(table.seen_of(address)["zone"]["ahead"].values())


@pytest.fixture
def under_way():
    """The locomotive has its whole way from the far end of R4 to the buffer of H1, and has just set out."""
    table = TableYard([("R4", 600)])
    table.do("go-to", locomotive=1, track="H1")
    table.run(8)
    assert ahead(table) == ("buffer", None)
    return table


@pytest.mark.verifies("ONB-5")
def test_a_zone_holds_the_consist_and_names_both_its_ends():
    table = TableYard(["D1"])
    table.do("start", locomotive=1, direction="forward")
    table.run(2)
    zone = table.issued[1].zone
    assert (zone.ahead.kind, table.yard.signals[zone.ahead.item].id) == (LimitKind.SIGNAL, "D1-E")
    assert zone.behind.kind is LimitKind.REAR
    assert zone.behind.at_m < 30 - 5
    table.run_until(lambda: table.seen_of()["standstill"])
    assert 0 < table.seen_of()["zone"]["to_end_m"] < 5


@pytest.mark.verifies("WAY-1")
@pytest.mark.parametrize(
    ("kind", "name", "shows", "end"),
    [
        ("aspects", "R4-W", None, ("signal", "R4-W")),
        ("aspects", "R4-W", Aspect.STOP, ("signal", "R4-W")),
        ("occupied", "S16", None, ("section", "S16")),
        ("occupied", "S16", True, ("section", "S16")),
        ("switches", "16", None, ("switch", "16")),
        ("switches", "16", 1, ("section", "S16")),
    ],
)
def test_a_failed_or_adverse_indication_ends_the_zone_at_once(under_way, kind, name, shows, end):
    under_way.fail(kind, name, shows)
    under_way.step()
    assert ahead(under_way) == end
    under_way.mend()
    under_way.step()
    for section in under_way.server.view()["closed"]:
        under_way.do("open-section", section=section)
    under_way.run_until(lambda: under_way.seen_of()["stage"] == "idle")
    assert under_way.seen_of()["section"] == "H1"


@pytest.mark.verifies("WAY-1")
def test_stale_indications_count_as_danger(under_way):
    under_way.field_down = True
    under_way.run(1.5)
    assert ahead(under_way) == ("signal", "R4-W")
    assert under_way.issued[1].set_speed_mps == 0
    assert 1 in under_way.urgent
    assert set(under_way.controls.aspects) == {Aspect.STOP}
    under_way.run(1)
    assert "field-stale" in under_way.alarms()


@pytest.mark.verifies("WAY-1")
@pytest.mark.parametrize("spoilt", [{"occupied": ()}, {"read_at_s": float("nan")}, {"read_at_s": 1e9}])
def test_indications_that_make_no_sense_count_as_none(under_way, spoilt):
    for later_s in (0.6, 1.2):
        now_s = under_way.now_s + later_s
        under_way.server.tick(now_s, replace(replace(under_way.seen, read_at_s=now_s), **spoilt), {}, {1})
    assert not under_way.server.view()["field_fresh"]


@pytest.mark.verifies("WAY-1")
def test_the_server_works_on_an_interlocking_that_is_not_its_own():
    table = TableYard([("D1", 150)], own_interlocking=False)
    assert table.command("set-route", start="D1-E", track="H3").code == "no-interlocking"
    table.do("go-to", locomotive=1, track="H3")
    table.run(30)
    assert set(table.controls.switches) == {None}
    assert [(item["params"]["start"], item["params"]["end"]) for item in table.server.view()["to_do"]] == [
        ("D1-E", "H3")
    ]
    table.fail("aspects", "D1-E", Aspect.WHITE)
    table.run(1)
    assert ahead(table) == ("switch", "7"), "the route is set the wrong way"
    table.throw(table.graph.switch_index["7"], 1)
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    assert table.seen_of()["section"] == "H3"
    assert not table.mishaps


@pytest.mark.verifies("WAY-1")
def test_a_silent_locomotive_keeps_its_zone_though_its_route_is_released():
    table = TableYard([("D1", 30), "D2"], artificial_release_s=5)
    table.do("go-to", locomotive=1, track="H3")
    table.run(8)
    table.locomotives[1].silent = True
    table.do("release-route", route=table.server.view()["routes"][0]["id"])
    table.run(60)
    assert not table.server.view()["routes"]
    assert "link-down" in table.alarms()
    assert table.command("throw-switch", switch="1", position=1).code == "section-in-zone"
    assert table.command("set-route", start="D2-E", track="H3").code == "section-in-zone"
    assert table.command("go-to", locomotive=2, track="H1").code == "no-way"


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize("gap_m", [3, 15, 200])
def test_two_locomotives_on_one_track_get_zones_apart(gap_m):
    table = TableYard([("R4", 300), ("R4", 317 + gap_m)])
    table.do("start", locomotive=1, direction="forward")
    table.do("start", locomotive=2, direction="back")

    def apart():
        zones = table.zones()
        assert len(zones) < 2 or not overlap(zones[1], zones[2])

    table.run(90, apart)
    assert ahead(table, 1) == ("locomotive", "L2")
    assert ahead(table, 2) == ("locomotive", "L1")
    assert not table.mishaps


@pytest.mark.verifies("ONB-6")
def test_only_a_driver_is_let_onto_an_occupied_track_and_it_stays_marked_from_then_on():
    table = TableYard(["H1"])
    table.stand_wagons("R4", 20)
    table.run(1)
    table.do("set-route", start="H1-E", track="R4")
    table.do("start", locomotive=1, direction="forward")
    table.run(6)
    assert ahead(table) == ("section", "R4")
    table.run_until(lambda: table.seen_of()["standstill"])
    table.do("set-mode", locomotive=1, mode="manual")
    table.run(2)
    zone = table.issued[1].zone
    assert ahead(table) == ("signal", "R4-E")
    assert zone.ahead.at_m - zone.occupied_from_m == pytest.approx(table.graph.tracks["R4"].length_m, abs=0.1)
    table.run(30)
    assert table.issued[1].zone.occupied_from_m <= table.issued[1].zone.behind.at_m + 0.1
    table.do("stop", locomotive=1)
    table.run(20)
    table.do("restart", locomotive=1)
    table.do("set-mode", locomotive=1, mode="driverless")
    table.run(2)
    table.do("start", locomotive=1, direction="forward")
    table.run(20)
    assert ahead(table) == ("wagons", None)
    assert table.seen_of()["zone"]["to_end_m"] < 12


def test_a_white_hump_signal_sends_no_train_over_the_crest():
    table = TableYard([("R4", 1080)], own_interlocking=False)
    table.arrive("R4", 12)
    table.fail("aspects", "HUMP", Aspect.WHITE)
    for name in ("R4-E", "P1-E", "P2-E"):
        table.fail("aspects", name, Aspect.WHITE)
    table.do("start-work", locomotive=1)
    table.run(40)
    for passage in table.server._station.engines[1].push.way.path.switches:
        table.lying[passage.switch] = passage.position
    table.run(500)
    assert ahead(table) == ("signal", "HUMP")
    assert table.humped == 0


def test_a_closed_section_ends_the_zone_and_a_speed_limit_goes_into_it(under_way):
    under_way.do("limit-speed", section="S17-21", speed_kmh=5)
    under_way.step()
    assert [round(kmh(each.speed_mps)) for each in under_way.issued[1].restrictions] == [5]
    under_way.do("close-section", section="S16")
    under_way.step()
    assert ahead(under_way) == ("section", "S16")
    assert under_way.shows("R4-W") is Aspect.STOP


@pytest.mark.verifies("ONB-11")
def test_the_limit_goes_by_the_case():
    table = TableYard([("R4", 950)])
    table.arrive("R4")
    table.do("give-consent")
    table.do("couple", locomotive=1, track="R4")
    table.run(2)
    order = table.issued[1]
    assert (order.job, round(kmh(order.limit_mps))) == (Job.COUPLE, 60)
    assert order.zone.occupied_from_m < table.trains[0].rear_m
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    table.do("start", locomotive=1, direction="forward")
    table.run(2)
    assert (table.issued[1].consist.ahead, round(kmh(table.issued[1].limit_mps))) == (True, 25)
    table.run_until(lambda: table.seen_of()["standstill"])
    table.run(2)
    table.do("start", locomotive=1, direction="back")
    table.run(2)
    assert (table.issued[1].consist.ahead, round(kmh(table.issued[1].limit_mps))) == (False, 40)


@pytest.mark.parametrize("head_gap_m", [40, 200])
def test_the_zone_expects_wagons_from_where_the_sites_head_gap_allows(head_gap_m):
    table = TableYard([("R4", 300)], head_gap_m=head_gap_m)
    table.arrive("R4", 20)
    table.do("couple", locomotive=1, track="R4")
    table.run(2)
    zone = table.issued[1].zone
    assert zone.ahead.at_m - zone.occupied_from_m == pytest.approx(head_gap_m + 1.02 * 20 * 14, abs=0.2)


def test_a_locomotive_that_could_not_stop_gets_no_more_until_a_person_restarts_it(under_way):
    table = under_way
    table.run_until(lambda: table.seen_of()["zone"]["spans"][0][1] < 100)
    table.fail("aspects", "R4-W", Aspect.STOP)
    table.run(40)
    assert table.locomotives[1].reason is StopReason.OVERRUN
    assert "limit-passed" in [event.code for event in table.events]
    table.mend()
    table.do("restart", locomotive=1)
    table.run_until(lambda: table.seen_of()["stage"] == "idle")
    assert table.seen_of()["section"] == "H1"


@pytest.mark.parametrize(
    ("report", "position"),
    [({"yard_check": 8}, {}), ({}, {"certain": False}), ({}, {"element": 10**6}), ({}, {"element": 40})],
)
def test_no_zone_comes_of_a_report_that_cannot_be_believed(report, position):
    table = TableYard(["D1"])
    server, told = table.new_server(), table.locomotives[1].report()
    told = replace(told, position=replace(told.position, **position), **report)
    server.tick(table.now_s, table.seen, {1: Heard(told, 0.1)}, {1})
    assert server.order_for(1, table.now_s).zone is None
    assert server.view()["locomotives"][0]["zone"] is None


@pytest.mark.verifies("WAY-3")
@pytest.mark.parametrize("own_track", [True, False])
def test_past_the_hump_signal_only_the_consent_for_the_own_push_track_counts(own_track):
    table = TableYard([("R4", 1080)], own_interlocking=False)
    table.arrive("R4", 8)
    for name in ("R4-E", "P1-E", "P2-E"):
        table.fail("aspects", name, Aspect.WHITE)
    table.do("give-consent")
    table.do("start-work", locomotive=1)
    table.run_until(lambda: table.seen_of()["stage"] == "pushing")
    way = table.server._station.engines[1].push.way
    for passage in way.path.switches:
        table.lying[passage.switch] = passage.position
    table.run_until(lambda: table.humped == 2)
    (track,) = way.push_tracks if own_track else {"P1", "P2"} - way.push_tracks
    table.do("withdraw-consent", track=track)
    table.run(30)
    assert (
        (table.humped < 4) == ("give-consent" in [item["code"] for item in table.server.view()["to_do"]]) == own_track
    )
