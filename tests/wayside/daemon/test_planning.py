import asyncio
import json
import sqlite3
import time

import aiomqtt
import pytest

from benchmarks.standby import until
from journal.packing import plain
from journal.store import Store
from link.settings import split_host_port
from sim.live.session import SHORT_RUN, Options, installed
from sim.wiring import interfaces
from sim.world.faults import parse_fault
from tests.wayside.daemon.helpers import wayside
from yard.trains.sorting_list import as_csv

pytestmark = pytest.mark.realtime


@pytest.fixture
def on_site(tmp_path, monkeypatch):
    def run(scenario):
        async def main():
            with installed(SHORT_RUN, Options(small_yard=True, manual_start=True, folder=tmp_path)) as site:
                # Equipment, daemon and client share one thread here, which a loaded machine can hold up.
                monkeypatch.setattr(interfaces, "LEASE_S", 60.0)
                async with site.running(start_daemons=False), asyncio.timeout(90):
                    await scenario(site)

        asyncio.run(main())

    return run


@pytest.mark.verifies("WAY-9", "WAY-10")
def test_the_api_needs_credentials_and_names_what_is_wrong(on_site):
    async def scenario(site):
        async with wayside(site) as post:
            paths = (await post.http.get("/openapi.json")).json()["paths"]
            routes = [(method, path) for path, methods in paths.items() for method in methods if "/api/v1/" in path]
            assert len(routes) == 8
            for method, path in routes:
                for headers in ({}, {"Authorization": "Bearer wrong"}):
                    assert (await post.http.request(method, path, headers=headers, json={})).status_code == 401
            stop = {"kind": "stop-all", "id": "a", "role": "station-master"}
            assert (await post.http.post("/api/v1/commands", json=stop, headers=post.planner)).status_code == 403
            assert (await post.command("stop-all", role="viewer")).status_code == 403
            assert (await post.command("fly")).status_code == 422

            async def send(path, body, **query):
                headers = post.planner | {"Content-Type": "application/json"}
                return await post.http.post(
                    f"/api/v1/{path}", content=body, params={"id": "x"} | query, headers=headers
                )

            listed = as_csv(site.staging.arrivals[0].listed)
            assert (await send("consists", b"x" * 2_000_001, track="P1")).status_code == 413
            unknown_bowl = await send("consists", listed + "9,77,,50,14,4,\n", track="P1")
            assert unknown_bowl.status_code == 422 and "77" in unknown_bowl.text
            wrong_track = await send("consists", listed, track="<nowhere>")
            assert (wrong_track.status_code, wrong_track.json()["code"]) == (409, "unknown-track")
            wagon = {"number": "", "mass_t": float("nan"), "length_m": 14}
            train = {"name": "n", "cuts": [{"number": 1, "track": 1, "wagons": [wagon]}]}
            assert (await send("programmes", json.dumps({"track": "P1", "train": train}))).status_code == 422
            for period in ({"from": "soon", "to": "5"}, {"from": "9", "to": "5"}, {"from": "0", "to": "2e9"}):
                assert (await post.http.get("/api/v1/records", params=period, headers=post.planner)).status_code == 422
            assert post.view()["trains"] == []

    on_site(scenario)


@pytest.mark.verifies("WAY-8", "WAY-10", "WAY-11")
def test_a_programme_is_taken_once_published_and_can_be_read_back_with_deviations(on_site):
    async def scenario(site):
        arrival = site.staging.arrivals[0]
        async with (
            wayside(site) as post,
            aiomqtt.Client(*split_host_port(site.sites[0].settings.events.broker)) as mqtt,
        ):
            await mqtt.subscribe("mals/events/train-announced")
            programme = {"track": arrival.track.id, "train": plain(arrival.listed)}
            first, again = [
                (await post.http.post("/api/v1/programmes?id=1", json=programme, headers=post.planner)).json()
                for _ in "12"
            ]
            assert first["accepted"] and not first["repeated"] and again["repeated"]
            message = json.loads((await anext(mqtt.messages)).payload)
            assert (message["version"], message["details"]["wagons"], message["deviation"]) == (1, 5, False)

            query = {"id": "2", "track": arrival.track.id}
            assert (await post.http.delete("/api/v1/programmes", params=query, headers=post.planner)).status_code == 200
            assert post.view()["trains"] == []
            assert (await post.command("close-section", section="nowhere")).status_code == 409
            await asyncio.wrap_future(post.host.writer.confirm())
            period = {"from": time.time() - 600, "to": time.time() + 600}
            answer = await post.http.get("/api/v1/records", params=period | {"deviations": True}, headers=post.planner)
            commands = [record["data"] for record in answer.json()["records"] if record["kind"] == "command"]
            assert [(one["user"], one["name"]) for one in commands] == [("simulated-staff", "close-section")]
            report = (await post.http.get("/api/v1/report", params=period, headers=post.planner)).json()
            assert report["counts"]["train-announced"] == 1
            assert (await post.http.get("/api/v1/statistics", headers=post.planner)).json()

    on_site(scenario)


@pytest.mark.verifies("WAY-9", "WAY-11")
def test_a_full_disk_is_an_alarm_and_a_stop_still_acts(on_site, monkeypatch):
    def full(store, records):
        raise sqlite3.OperationalError("database or disk is full")

    async def scenario(site):
        async with wayside(site) as post:
            monkeypatch.setattr(Store, "append", full)
            receipt = (await post.command("stop", locomotive=1)).json()
            assert receipt["accepted"] and not receipt["recorded"]
            assert post.view()["locomotives"][0]["stopped_by_officer"]
            await post.condition("journal-failing")
            health = await post.http.get("/health")
            assert health.status_code == 503 and "journal-failing" in health.json()["conditions"]
            assert "mals_in_command 1.0" in (await post.http.get("/metrics")).text
            monkeypatch.undo()
            await until(lambda: not post.host.writer.backlog, "the backlog to be written")

    on_site(scenario)


@pytest.mark.verifies("WAY-1", "WAY-9")
def test_a_damaged_state_stops_all_and_a_frozen_field_is_danger(on_site):
    async def scenario(site):
        site.sites[0].settings.state_file.write_text('{"sha256": "00", "state": {"revision": 4}}')
        async with wayside(site) as post:
            assert post.view()["locomotives"][0]["stopped_by_officer"]
            site.staging.world.faults.add(parse_fault("field-loss@0", site.staging.graph))
            await post.condition("state-in-doubt")
            await post.condition("field-silent")
            view = post.view()
            assert not view["field_fresh"] and False not in view["occupied"].values()
            await post.command("acknowledge-alarm")
            assert not post.control.duty.doubt

    on_site(scenario)
