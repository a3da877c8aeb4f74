import asyncio
from dataclasses import dataclass

import pytest

from benchmarks.standby import until
from files.errors import InputError
from runtime.cycle import cancel_all
from runtime.web import listen
from sim.live.site import LOOPBACK
from wayside.commands import CloseSection, Role
from wayside.interface import Locomotive
from wayside.server import WaysideServer
from wayside.standby.duty import Duty
from wayside.standby.peer import Peer
from wayside.standby.state import Keeper, State, load_state, save_state
from yard.generate.station import Layout, generate_yard
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type

GRAPH = Graph(generate_yard(Layout(receiving_tracks=2, bowl_tracks=2, sidings=2)))


@dataclass
class Fence:
    term: int | None = None
    revision: int = 0
    newest_revision: int = 0


def duty_with(tmp_path, fence, state):
    fleet = {1: Locomotive("one", load_locomotive_type("tem2"))}
    keeper = Keeper(tmp_path / "state.json", state)
    return Duty(lambda: WaysideServer(GRAPH, 1, fleet), fence, keeper, lambda _: None), keeper


def close_siding(duty, now_s):
    duty.update(now_s).command(now_s, CloseSection(id="1", user="u", role=Role.STATION_MASTER, section="D1"))
    duty.save(now_s)


@pytest.mark.verifies("WAY-9")
def test_the_state_file_shows_any_change(tmp_path):
    path, state = tmp_path / "state.json", State(revision=3, serial=9, server={"closed": ["Д1"], "limit": 0.1 + 0.2})
    assert load_state(path) == State()
    save_state(path, state)
    assert load_state(path) == state
    text = path.read_text()
    for spoilt, cause in (
        (text.replace("Д1", "Д2"), "checksum"),
        (text[:-9], "not valid JSON"),
        (text.replace('"version":1', '"version":2'), "version 2 is newer"),
    ):
        path.write_text(spoilt)
        with pytest.raises(InputError, match=cause):
            load_state(path)


@pytest.mark.verifies("WAY-7")
def test_command_follows_the_lease_and_only_an_unbroken_term_keeps_the_server(tmp_path):
    fence = Fence()
    duty, _ = duty_with(tmp_path, fence, State())
    assert duty.update(0.0) is None
    fence.term = 1
    close_siding(duty, 0.1)
    server = duty.server
    fence.term = None
    assert duty.server is None and duty.update(0.2) is None
    fence.term = 1
    assert duty.update(1.0) is server
    fence.term = 3
    assert duty.server is None
    assert duty.update(1.1) not in (None, server)
    assert duty.server.view()["closed"] == ["D1"] and not duty.doubt


@pytest.mark.verifies("WAY-7", "WAY-9")
@pytest.mark.parametrize(("behind", "spoilt"), [(0, False), (1, False), (0, True)])
def test_a_takeover_with_a_doubtful_state_stops_every_locomotive(tmp_path, behind, spoilt):
    first = Fence(term=1)
    duty, keeper = duty_with(tmp_path, first, State())
    close_siding(duty, 0.0)
    state = keeper.state.model_copy(update={"server": {"version": 99}} if spoilt else {})
    second = Fence(term=2, newest_revision=first.revision + behind)
    successor, _ = duty_with(tmp_path, second, state)
    view = successor.update(500.0).view()
    assert view["locomotives"][0]["stopped_by_officer"] == bool(successor.doubt) == bool(behind or spoilt)
    assert second.revision > second.newest_revision


@pytest.mark.realtime
@pytest.mark.verifies("WAY-7", "WAY-9")
@pytest.mark.parametrize("difference", [None, "key", "yard"])
def test_the_commanders_state_reaches_only_a_peer_with_the_same_key_and_yard(tmp_path, difference):
    async def scenario():
        # The standby went on alone for a while, and so has the higher revision.
        keepers = [
            Keeper(tmp_path / "a", State(revision=5, server={"a": 1})),
            Keeper(tmp_path / "b", State(revision=8)),
        ]
        with listen(LOOPBACK, 0) as here, listen(LOOPBACK, 0) as there:
            key, yard = (b"x" if difference == part else b"k" for part in ("key", "yard"))
            commander = Peer(keepers[0], b"k", b"k", there.getsockname(), lambda: True)
            standby = Peer(keepers[1], key, yard, here.getsockname(), lambda: False)
            tasks = [asyncio.create_task(commander.run(here)), asyncio.create_task(standby.run(there))]
            await until(lambda: standby.refused if difference else commander.delivered == (9, 0), "the exchange")
            assert commander.present == (difference is None)
            await cancel_all(tasks)
        return [keeper.state.server for keeper in keepers]

    assert asyncio.run(scenario()) == [{"a": 1}, None if difference else {"a": 1}]
