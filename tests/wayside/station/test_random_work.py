"""Random commands and field failures. The rules are checked from the controls, the orders and the truth."""

import os
import random
from collections import Counter
from itertools import combinations

import pytest

from tests.wayside.station.table_yard import TableYard, overlap, train_of
from yard.model import Aspect
from yard.path import Path

SEEDS = int(os.environ.get("MALS_RANDOM_SEEDS", "4"))
STEPS = 900


class Mischief:
    def __init__(self, table, rng):
        self.table, self.rng = table, rng
        self.consent = set()
        self.tracks = [track.id for track in table.yard.tracks if track.kind != "bowl"]
        self.signals = [signal.id for signal in table.yard.signals if not signal.id.startswith("B")]
        self.sections = [section.id for section in table.yard.sections[:18]] + self.tracks
        self.switches = [switch.id for switch in table.yard.switches if len(switch.id) < 3]

    def command(self):
        pick, view = self.rng.choice, self.table.server.view()
        locomotive = {"locomotive": pick(list(self.table.locomotives))}
        route = {"route": pick([route["id"] for route in view["routes"]] or [1])}
        push = {"start": pick([name for name in self.signals if name[0] in "RP" and name[-1] == "E"])}
        kind, fields = pick(
            [
                *[("go-to", locomotive | {"track": pick(self.tracks)})] * 3,
                ("go-to", locomotive | {"signal": pick(self.signals)}),
                ("start", locomotive | {"direction": pick(["forward", "back"])}),
                *[("start-work", locomotive)] * 2,
                *[("restart", locomotive)] * 4,
                (pick(["stop", "cancel-work"]), locomotive),
                *[("set-route", {"start": pick(self.signals), "track": pick(self.tracks)})] * 2,
                ("set-route", push | {"route_kind": "main-push"}),
                (
                    "set-route",
                    push | {"route_kind": pick(["pull-up", "following-push"]), "signal": pick(["P1-E", "P2-E"])},
                ),
                *[(pick(["cancel-route", "release-route"]), route)] * 3,
                (pick(["close-signals", "open-signals", "open-signals"]), {}),
                ("throw-switch", {"switch": pick(self.switches), "position": pick([0, 1])}),
                *[("give-consent", {"track": pick(["P1", "P2", None])})] * 2,
                ("withdraw-consent", {"track": pick(["P1", "P2", None])}),
                ("set-hump-signal", {"aspect": pick([None, None, None, "red", "back"])}),
                ("close-section", {"section": pick(self.sections)}),
                *[("open-section", {"section": pick(view["closed"] or self.sections)})] * 2,
            ]
        )
        accepted = self.table.command(kind, **fields).accepted
        if kind.endswith("consent"):
            named = {fields["track"]} if fields["track"] else {"P1", "P2"}
            self.consent = self.consent | named if kind == "give-consent" else self.consent - named
        if accepted and kind in ("cancel-route", "release-route"):
            self.check_may_go(next(each for each in view["routes"] if each["id"] == fields["route"]))
        return kind, accepted

    def check_may_go(self, route):
        tracks = {"P1", "P2"}.intersection(route["sections"])
        assert not tracks & self.consent, "a route was given up while consent held"
        if tracks or route["kind"] != "shunt":
            assert self.table.server.view()["signals"]["HUMP"] == "red"

    def failure(self):
        table, pick = self.table, self.rng.choice
        match self.rng.randrange(12):
            case 0:
                table.fail("occupied", pick(self.sections), pick([None, True]))
            case 1:
                table.fail("switches", pick(self.switches))
            case 2:
                table.fail("aspects", pick(self.signals), pick([None, Aspect.STOP]))
            case 3:
                table.trailed = frozenset({table.graph.switch_index[pick(self.switches)]})
            case 4:
                table.field_down = self.rng.random() < 0.3
            case 5:
                pick(list(table.locomotives.values())).silent = True
            case _:
                table.mend()


def protected_by(table, signal):
    """The sections from a signal to the next one, as the switches really lie."""
    graph, place = table.graph, table.yard.signals[signal].place
    legs = [graph.leg_of(place)]
    while True:
        path = Path(graph, legs)
        from_m = path.distance_of_place(place)
        to_m = next((each.at_m for each in path.signals if each.facing and each.at_m > from_m + 1), None)
        if to_m is not None or not graph.successors(legs[-1]):
            return {s.item for s in path.sections if s.end_m > from_m + 0.5 and s.start_m < (to_m or 1e9) - 0.5}
        ways = [
            onto
            for onto in graph.successors(legs[-1])
            if all(table.lying[s] == at and s not in table.throwing for s, at in graph.settings(legs[-1], onto))
        ]
        assert ways, f"{table.yard.signals[signal].id} is open toward a switch that does not lie for it"
        legs.append(ways[0])


def check_signals(table, consent, seen):
    signals, sections = table.yard.signals, table.yard.sections
    shown = {i: a for i, a in enumerate(table.controls.aspects) if a is not Aspect.STOP and signals[i].kind != "hump"}
    blocks = {signals[index].id: {sections[s].id for s in protected_by(table, index)} for index in shown}
    for one, other in combinations(blocks, 2):
        assert not blocks[one] & blocks[other], f"{one} and {other} are open onto the same track"
    for index, aspect in shown.items():
        name = signals[index].id
        assert blocks[name] & {"P1", "P2"} <= consent, f"{name} is open without consent"
        assert consent or "NECK" not in blocks[name] or name == "CREST-W", f"{name} is open without consent"
        if aspect is not Aspect.WHITE and name[0] == "R":
            track = name.removesuffix("-E")
            assert f"{track}-W" not in blocks, f"a route leaves {track} at its far end"
            seen["push signals open"] += 1
    for route in table.server._station.interlocking.routes.values():
        if route.is_push and not route.released:
            origin = sections[route.sections[0].section].id
            onto = [name for name, block in blocks.items() if origin in block]
            own = [signals[each.signal].id for each in (*route.signals, *route.opposing)]
            assert set(onto) <= set(own), f"{onto} lead onto {origin}, from which a push is set"


def check_zones(table, lying_before):
    zones = table.zones()
    for one, other in combinations(zones, 2):
        assert not overlap(zones[one], zones[other]), f"the zones of {one} and {other} overlap"
    for switch, drawn in enumerate(table.yard.switches):
        if table.lying[switch] != lying_before[switch]:
            element = table.graph.element_index[drawn.toe.element]
            at_m = table.graph.lengths_m[element] * drawn.toe.side
            assert not any(overlap(zone, [(element, at_m - 1, at_m + 1)]) for zone in zones.values())


def recover(table):
    """Once the failures end, officers who do what the server shows get every train humped."""
    table.mend()
    for _ in range(60):
        view = table.server.view()
        if not view["trains"]:
            return
        for section in view["closed"]:
            table.do("open-section", section=section)
        left_over = [route["id"] for route in view["routes"] if route["locomotive"] is None or route["releases_in_s"]]
        halting = any(item["code"] == "withdraw-consent" for item in view["to_do"])
        table.do("withdraw-consent" if left_over or halting else "give-consent")
        table.do("set-hump-signal")
        table.do("open-signals")
        table.run(2)
        for route in left_over:
            table.command("release-route", route=route)
        for each in view["locomotives"]:
            table.command("restart", locomotive=each["address"])
            if each["stage"] == "moving-on-signals" or (each["destination"] and "no-way" in table.alarms()):
                table.do("cancel-work", locomotive=each["address"])
            else:
                table.command("start-work", locomotive=each["address"])
        table.run(40)
    raise AssertionError(table.server.overview())


@pytest.mark.verifies("WAY-1", "WAY-3", "ONB-5")
@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_exclusion_is_broken_and_no_zones_overlap(seed):
    rng, seen = random.Random(seed), Counter()
    table = TableYard([("R4", 1080), ("R5", 1080), "H3", "H1"], artificial_release_s=20, cancel_approached_s=15)
    mischief = Mischief(table, rng)
    for address, track in ((1, "R4"), (2, "R5")):
        table.do("announce-train", track=track, train=train_of(12))
        table.stand_wagons(track, 12)
        table.do("start-work", locomotive=address, track=track)
    for _ in range(STEPS):
        if rng.random() < 0.2:
            kind, accepted = mischief.command()
            seen[kind] += accepted
        if rng.random() < 0.05:
            mischief.failure()
        lying = list(table.lying)
        table.step()
        check_signals(table, mischief.consent, seen)
        check_zones(table, lying)
        assert not table.mishaps
        for each in table.server.overview()["locomotives"]:
            if each["standstill"] and each["stage"] not in ("idle", "unsecuring"):
                assert each["waits_for"]["params"]["way_out"]
        seen["moving"] += any(each.speed_mps for each in table.locomotives.values())
    assert seen["moving"] > 50
    assert sum(event.code == "route-set" for event in table.events) > 3
    if seed % 3 == 0:
        recover(table)
        assert not table.mishaps
