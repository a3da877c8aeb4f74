from pathlib import Path

import pytest

from files.documents import parse_toml, read_toml
from files.errors import InputError
from runtime.pages.sessions import Sessions
from runtime.pages.users import Users

SAMPLES = Path(__file__).with_name("samples")
SAMPLE = SAMPLES / "users-1.toml"


def test_version_1_opens_whole():
    users = read_toml(SAMPLE, Users).users
    assert [(user.name, user.roles) for user in users] == [
        ("Дежурный", ("station-master", "hump-master")),
        ("driver", ("driver",)),
    ]
    assert all(user.has_password("sample password") for user in users)


def test_version_1_of_the_saved_sign_ins_opens():
    user = read_toml(SAMPLE, Users).find("driver")
    assert Sessions(SAMPLES / "sessions-1.json").user_of("sample token", {"driver": user}, 0.0) == user


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "version 2 is newer"),
        ("$argon2id$", "", "no Argon2 hash"),
        ("m=19456", "m=99999999", "too costly"),
        ('name = "driver"', 'name = "дежурный"', "same name"),
    ],
)
def test_a_newer_or_broken_file_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse_toml(SAMPLE.read_text(encoding="utf-8").replace(old, new), "users.toml", Users)
