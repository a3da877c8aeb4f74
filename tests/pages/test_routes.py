"""Who may do what through the pages' routes."""

import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import count

import pytest
from fastapi.testclient import TestClient

from onboard.cab.shown import shown
from onboard.daemon.cab import Button
from runtime.pages.roles import UserRole
from sim.world.fault_kinds import KINDS
from tests.pages.rig import PASSWORD, running
from tests.pages.scenes import short_run
from wayside.commands import COMMAND_TYPES

_IDS = count()


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")
    with running(short_run(folder, empty_tracks=(2,)), folder, serve=False) as started, ExitStack() as stack:
        started.hold(lambda: started.status.may_restart and started.view["locomotives"][0]["section"])
        started.clients = {
            name: stack.enter_context(TestClient(app, "http://127.0.0.1:8080")) for name, app in started.apps.items()
        }
        started.tokens = {}
        yield started


def ask(rig, page, user, method, path, headers=None, **options):
    client = rig.clients[page]
    if user and (page, user) not in rig.tokens:
        answer = client.post("/page/session", json={"name": user, "password": PASSWORD})
        rig.tokens[page, user] = answer.json()["token"]
    signed = {"Authorization": f"Bearer {rig.tokens[page, user]}"} if user else {}
    return client.request(method, path, headers=signed | (headers or {}), **options)


def give(rig, user, kind, headers=None, page="console", **fields):
    numbered = {"id": f"test-{next(_IDS)}"} if page == "console" else {}
    return ask(rig, page, user, "POST", "/page/commands", headers, json={**numbered, "kind": kind, **fields})


@pytest.mark.verifies("WAY-9")
@pytest.mark.parametrize("page", ["console", "cab", "instructor"])
def test_no_route_answers_without_a_sign_in(rig, page):
    paths = rig.apps[page].openapi()["paths"]
    routes = [(method, path) for path, methods in paths.items() for method in methods]
    routes.remove(("post", "/page/session"))
    assert ("post", "/page/commands") in routes
    for method, path in routes:
        for headers in ({}, {"Authorization": "Bearer wrong"}):
            assert ask(rig, page, None, method, path, headers, json={}).status_code == 401, (method, path)


@pytest.mark.verifies("WAY-9")
def test_every_command_is_refused_without_its_role(rig):
    before = rig.commands()
    for role in UserRole:
        for kind, model in COMMAND_TYPES.items():
            if role.value not in model.roles:
                assert give(rig, role.value, kind, role=min(model.roles)).status_code == 403, (role, kind)
        for button in Button:
            may_stop = button is Button.STOP and role not in (UserRole.VIEWER, UserRole.INSTRUCTOR)
            if role is not UserRole.DRIVER and not may_stop:
                assert give(rig, role.value, button, page="cab").status_code == 403, (role, button)
        actions = {
            "handles": {"locomotive": 1, "notch": 8},
            "press": {"locomotive": 1, "button": "restart"},
            "inject": {"fault": "radio-loss"},
            "clear-faults": {},
            "officers": {"on_duty": True},
        }
        for kind, fields in actions.items() if role is not UserRole.INSTRUCTOR else ():
            assert give(rig, role.value, kind, page="instructor", **fields).status_code == 403, (role, kind)
    assert rig.commands() == before and not rig.cab.take_presses() and not rig.drivers[1].presses
    forbidden = [r.data for r in rig.records if r.kind == "event" and r.data.code == "command-forbidden"]
    assert {notice.details["user"] for notice in forbidden} == {role.value for role in UserRole}


def test_a_command_is_journalled_under_the_sign_in_whatever_it_claims(rig):
    body = {"id": "claim", "kind": "set-tempo", "tempo": "slow", "user": "someone else", "role": "maintainer"}
    assert ask(rig, "console", "officer", "POST", "/page/commands", json=body).status_code == 200
    assert (rig.commands()[-1].user, rig.commands()[-1].arguments["role"]) == ("officer", "hump-master")


def test_movement_needs_a_second_step_for_that_very_command(rig):
    def ticket_for(user="officer", **fields):
        answer = give(rig, user, "give-consent", **fields)
        assert answer.status_code == 428
        return {"X-Confirm": answer.json()["detail"]["ticket"]}

    before = rig.commands()
    assert give(rig, "officer", "give-consent", {"X-Confirm": "made up"}).status_code == 409
    assert give(rig, "officer", "set-hump-signal", ticket_for(id="a"), id="a").status_code == 409
    assert give(rig, "hump-master", "give-consent", ticket_for(id="a"), id="a").status_code == 409
    assert rig.commands() == before
    ticket = ticket_for(id="a")
    assert give(rig, "officer", "give-consent", ticket, id="a").json()["accepted"]
    assert give(rig, "officer", "give-consent", ticket, id="a").status_code == 409
    assert give(rig, "officer", "set-hump-signal", aspect="red").status_code == 200
    assert give(rig, "maintainer", "stop", locomotive=1).status_code == 200


def test_in_the_cab_only_stop_is_one_press(rig):
    answers = {button: give(rig, "driver", button, page="cab").status_code for button in Button}
    assert answers == dict.fromkeys(Button, 428) | {Button.STOP: 200}
    assert rig.cab.take_presses() == [("driver", Button.STOP)]


def test_a_stalled_control_cycle_gives_no_state_and_takes_only_stops(rig):
    rig.frozen = True
    try:
        while ask(rig, "console", "officer", "GET", "/page/state").status_code != 204:
            pass
        rig.post.publish(replace(rig.post.snapshot(), time_s=time.time() - 3))
        assert give(rig, "officer", "restart", locomotive=1).status_code == 503
        assert give(rig, "officer", "stop-all").status_code == 200
    finally:
        rig.frozen = False


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://127.0.0.1:9999"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example:8080", "Origin": "http://other.example:8080"},
        {"Host": "[broken"},
    ],
)
def test_no_command_comes_from_another_sites_page(rig, headers):
    assert give(rig, "officer", "stop-all", {"Origin": "http://127.0.0.1:8080"}).status_code == 200
    before = rig.commands()
    assert give(rig, "officer", "stop-all", headers).status_code == 403
    assert rig.commands() == before


def test_over_tls_the_page_may_have_any_name(rig):
    url, body = "https://post.example/page/commands", {"id": "tls", "kind": "stop-all"}
    for origin, status in (("https://post.example", 200), ("http://post.example", 403)):
        assert ask(rig, "console", "officer", "POST", url, {"Origin": origin}, json=body).status_code == status


def test_a_page_may_load_nothing_but_its_own_files(rig):
    answer = ask(rig, "console", None, "GET", "/")
    policy = answer.headers["content-security-policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert ask(rig, "console", None, "GET", "/static/console/main.js").status_code == 200
    assert ask(rig, "console", None, "GET", "/static/console/%2e%2e/routes.py").status_code == 404


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"kind": ["stop"]}', "no such command"),
        ('{"id": "1", "kind": "stop"}', "field locomotive"),
        ('{"id": "1", "kind": "set-hump-speed", "speed_kmh": NaN}', "field speed_kmh"),
        ('{"id": "1", "kind": "go-to", "locomotive": 1}', "either a track or a signal"),
        ('{"id": "1", "kind": "stop-all", "\\ud800": 1}', "field"),
    ],
)
def test_a_broken_command_is_refused_with_its_cause(rig, body, cause):
    answer = ask(
        rig, "console", "officer", "POST", "/page/commands", {"Content-Type": "application/json"}, content=body
    )
    assert answer.status_code == 422 and cause in answer.json()["detail"]


def test_the_preview_lists_errors_by_row_and_says_what_the_bowl_needs(rig):
    def preview(data):
        return ask(rig, "console", "viewer", "POST", "/page/preview?name=list.csv", content=data).json()

    broken = preview("Отцеп;Путь;Вес брутто, т\n1;1;80\n2;77;80\n3;1;много\n".encode("cp1251"))
    assert broken["train"] is None and [error["row"] for error in broken["errors"]] == [3, 4]
    assert preview(b"")["errors"] == [{"row": None, "column": "", "cause": "the file is empty"}]
    (advice,) = preview(b"cut,track,gross_t,length_m\n" + b"1,2,92,14\n" * 18)["advice"]
    assert "Place a barrier group" in advice["text"] and "split the cut after" in advice["text"]
    assert preview(b"cut,track,gross_t,length_m\n1,2,92,14\n")["advice"] == []


@pytest.mark.verifies("ONB-7")
@pytest.mark.parametrize("permitted_mps", [0.0, 0.83, 1.94, 1.95, 10.0])
def test_the_gauge_never_gets_a_set_speed_above_the_permitted_one(rig, permitted_mps):
    snapshot = rig.cab.snapshot()
    status = replace(snapshot.status, target_mps=1.95, advised_mps=1.9, permitted_mps=permitted_mps)
    speeds = shown(replace(snapshot, status=status), rig.world.graph)["status"]
    assert speeds["set_kmh"] == min(7.0, speeds["permitted_kmh"]) >= speeds["advised_kmh"]


def test_the_instructor_can_inject_every_fault_and_work_the_handles(rig):
    def act(kind, **fields):
        return give(rig, "instructor", kind, page="instructor", **fields)

    switch = rig.world.graph.yard.switches[0].id
    for name, kind in KINDS.items():
        options = {"of": "cylinder"} if "of" in kind.options else {"switch": switch} if "switch" in kind.options else {}
        assert act("inject", fault=name, seconds=5, options=options).status_code == 200, name
    assert {fault.kind for fault in rig.world.faults.advance(rig.world.now_s + 0.1)} == set(KINDS)
    assert act("clear-faults").status_code == 200 and not rig.world.faults.active
    assert "from 1 to 2" in act("inject", fault="radio-loss", options={"channel": 3}).json()["detail"]
    assert "no locomotive" in act("inject", fault="gnss-loss", options={"loco": 9}).json()["detail"]
    assert act("handles", locomotive=1, notch=9).status_code == 422
    act("handles", locomotive=1, notch=2)
    act("handles", locomotive=1, reverser=-1)
    assert rig.drivers[1].handles == (-1, 2, 0, False, False)
