import json
import stat

import pytest
from typer.testing import CliRunner

from files.documents import read_toml
from files.errors import InputError
from mals.cli import build_app
from runtime.pages.users import Users


def users(*arguments, typed=None):
    return CliRunner().invoke(build_app(), ["users", *map(str, arguments)], typed, catch_exceptions=False).stdout


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "users.toml"
    users("add", path, "Дежурный", "--role", "station-master", "--role", "hump-master", typed="\ufefffirst secret\r\n")
    return path


def test_users_are_added_changed_and_removed(file):
    assert read_toml(file, Users).find("дежурный").has_password("first secret")
    assert "secret" not in file.read_text() and stat.S_IMODE(file.stat().st_mode) == 0o600
    users("add", file, "second", "--role", "viewer", typed="second secret")
    users("roles", file, "SECOND", "--role", "maintainer")
    users("password", file, "second", typed="third secret\n")
    second = read_toml(file, Users).find("second")
    assert second.has_password("third secret") and not second.has_password("second secret")
    users("remove", file, "Дежурный")
    assert json.loads(users("list", file, "--json")) == {"users": [{"name": "second", "roles": ["maintainer"]}]}


@pytest.mark.parametrize(
    ("arguments", "typed", "cause"),
    [
        (("add", "ДЕЖУРНЫЙ", "--role", "viewer"), "long enough", "already a user"),
        (("add", "new", "--role", "viewer"), "short", "8 to 256"),
        (("add", "new", "--role", "viewer"), "", "8 to 256"),
        (("add", "\x1b[2J", "--role", "viewer"), "long enough", "printable"),
        (("remove", "nobody"), "", "no user"),
    ],
)
def test_a_bad_request_changes_nothing(file, arguments, typed, cause):
    before = file.read_bytes()
    with pytest.raises(InputError, match=cause):
        users(arguments[0], file, *arguments[1:], typed=typed)
    assert file.read_bytes() == before


def test_another_file_is_not_overwritten(mals, tmp_path):
    (tmp_path / "wayside.toml").write_text('format = "mals-wayside"\n')
    done = mals("users", "add", tmp_path / "wayside.toml", "new", "--role", "viewer", stdin="long enough\n")
    assert done.returncode == 2 and "mals-users" in done.stderr
    assert (tmp_path / "wayside.toml").read_text() == 'format = "mals-wayside"\n'
