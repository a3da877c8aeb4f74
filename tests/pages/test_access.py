"""Signing in, and what ends it."""

from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from files.private import write_private
from runtime.pages import sessions
from runtime.pages.access import Access
from runtime.pages.roles import UserRole
from runtime.pages.sessions import Attempts, Sessions, Tickets
from runtime.pages.users import Users, new_user
from runtime.web import new_app

PASSWORD = "пароль для теста"
USER = new_user("Дежурный  Один", [UserRole.VIEWER], PASSWORD)


class Daemon:
    def __init__(self, folder, stack):
        self.users, self.notices, self._folder, self._stack = folder / "users.toml", [], folder, stack
        write_private(self.users, Users(users=(USER,)).as_toml())
        self.start()

    def start(self):
        app = new_app("test")
        saved = self._folder / "sessions"
        app.include_router(Access(self.users, saved, self.notices.append).router())
        self.client = self._stack.enter_context(TestClient(app))

    def sign_in(self, name="дежурный один", password=PASSWORD):
        return self.client.post("/page/session", json={"name": name, "password": password})

    def session(self, token, method="GET"):
        return self.client.request(method, "/page/session", headers={"Authorization": f"Bearer {token}"})


@pytest.fixture
def daemon(tmp_path):
    with ExitStack() as stack:
        yield Daemon(tmp_path, stack)


@pytest.mark.verifies("WAY-9")
def test_failed_sign_ins_are_limited_and_journalled_without_what_was_typed(daemon):
    token = daemon.sign_in().json()["token"]
    assert daemon.sign_in(name=PASSWORD).json() == daemon.sign_in(password="wrong").json()
    answers = [daemon.sign_in(password="wrong").status_code for _ in range(5)]
    assert answers == [401] * 4 + [429]
    assert daemon.sign_in().status_code == 429
    assert daemon.session(token).json()["name"] == "Дежурный Один"
    assert [notice.code for notice in daemon.notices] == ["signed-in"] + ["sign-in-failed"] * 6
    assert PASSWORD not in repr(daemon.notices)


def test_a_sign_in_outlasts_a_restart_and_a_sign_out_does_too(daemon, tmp_path):
    kept, ended = (daemon.sign_in().json()["token"] for _ in range(2))
    daemon.session(ended, "DELETE")
    daemon.start()
    assert (daemon.session(kept).status_code, daemon.session(ended).status_code) == (200, 401)
    assert kept not in (tmp_path / "sessions").read_text()
    (tmp_path / "sessions").write_bytes(b"\xff broken")
    daemon.start()
    assert daemon.session(kept).status_code == 401 and daemon.sign_in().status_code == 200


def test_changes_to_the_users_take_effect_at_once(daemon):
    token = daemon.sign_in().json()["token"]
    write_private(daemon.users, Users(users=(USER.model_copy(update={"roles": (UserRole.MAINTAINER,)}),)).as_toml())
    assert daemon.session(token).json()["roles"] == ["maintainer"]
    daemon.users.write_text("")
    assert daemon.session(token).status_code == 200
    daemon.users.write_text("broken = ")
    assert daemon.session(token).status_code == 200 and daemon.notices[-1].code == "users-unreadable"
    write_private(daemon.users, Users(users=(new_user(USER.name, USER.roles, "another password"),)).as_toml())
    assert daemon.session(token).status_code == 401
    daemon.users.unlink()
    assert "mals users add" in daemon.sign_in().json()["detail"]


def test_a_lock_holds_for_one_address_and_runs_out():
    attempts = Attempts()
    assert not any(attempts.admit("officer", "a", 0.0) for _ in range(sessions.FAILURES_BY_NAME))
    assert attempts.admit("OFFICER", "a", 10.0) == sessions.LOCKED_S - 10
    assert not attempts.admit("officer", "b", 10.0)
    assert not attempts.admit("officer", "a", sessions.LOCKED_S)
    waits = [attempts.admit(f"name {n}", "c", 0.0) for n in range(sessions.FAILURES_BY_ADDRESS + 1)]
    assert not any(waits[:-1]) and waits[-1]
    for _ in range(2 * sessions.FAILURES_BY_ADDRESS):
        assert not attempts.admit("officer", "d", 0.0)
        attempts.succeeded("officer", "d")


def test_a_session_ends_only_when_it_is_not_used():
    open_sessions, users = Sessions(None), {"дежурный один": USER}
    used, idle = (open_sessions.begin(USER, 0.0) for _ in range(2))
    assert open_sessions.user_of(used, users, sessions.IDLE_S - 1)
    assert open_sessions.user_of(used, users, sessions.IDLE_S + 1)
    assert open_sessions.user_of(idle, users, sessions.IDLE_S + 1) is None


def test_a_late_confirmation_does_nothing():
    tickets, limit_s = Tickets(), sessions.CONFIRM_WITHIN_S
    assert tickets.redeem(tickets.issue("officer", "start", 0.0), "officer", "start", limit_s)
    assert not tickets.redeem(tickets.issue("officer", "start", 0.0), "officer", "start", limit_s + 0.1)
