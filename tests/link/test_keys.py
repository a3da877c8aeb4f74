import json
import os
import stat

import pytest

from files.errors import InputError
from link.keys.file import read_key_file
from link.keys.folder import create_keys, key_paths, list_keys, revoke_keys, rotate_key
from link.keys.watch import KeyWatch


@pytest.fixture
def path(tmp_path):
    return create_keys(tmp_path, [1, 2])[1]


@pytest.mark.verifies("LNK-7")
def test_the_commands_take_a_key_through_its_life_and_never_print_it(mals, tmp_path):
    folder, printed, secrets, states = tmp_path / "keys", "", set(), []
    for step in (
        ["create", folder, 1, 2],
        ["rotate", folder, 1],
        ["revoke", folder, 1, "--old"],
        ["revoke", folder, 1],
    ):
        result = mals("keys", *step)
        assert result.returncode == 0
        printed += result.stdout + result.stderr + repr(list_keys(folder))
        states.append(read_key_file(folder / "locomotive-1.key").secrets)
        secrets |= {secret.hex() for file in list_keys(folder) for secret in file.secrets}
        assert {stat.S_IMODE(one.stat().st_mode) for one in folder.iterdir()} == {0o600}
    (first,), (second, kept), (left,), none = states
    assert (kept, left, none) == (first, second, [])
    listing = mals("keys", "list", folder, "--json").stdout
    assert [one["state"] for one in json.loads(listing)["locomotives"]] == ["revoked", "valid"]
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    printed += listing + mals("keys", "list", folder).stdout
    assert len(secrets) == 3 and not any(secret[:12] in printed for secret in secrets)
    refused = mals("keys", "rotate", folder, 1)
    assert refused.returncode == 2 and "is revoked" in refused.stderr


def test_nothing_overwrites_a_key_in_use(path, tmp_path):
    before = path.read_bytes()
    with pytest.raises(InputError, match="has a key already"):
        create_keys(tmp_path, [3, 1])
    with pytest.raises(InputError, match="no old key"):
        revoke_keys(tmp_path, 1, only_old=True)
    assert path.read_bytes() == before and list(key_paths(tmp_path)) == [1, 2]
    rotate_key(tmp_path, 1)
    with pytest.raises(InputError, match="under way"):
        rotate_key(tmp_path, 1)


def test_a_damaged_file_can_be_revoked_and_made_anew(path, tmp_path):
    path.write_text("{")
    revoke_keys(tmp_path, 1)
    assert len(read_key_file(create_keys(tmp_path, [1])[1]).keys) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(path, encoding):
    before = read_key_file(path)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert read_key_file(path) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text, secret: text.replace('"version": 1', '"version": 2'), "version 2 is newer"),
        (lambda text, secret: text.replace(secret, secret[:-2]), "keys.0.secret: expected 64"),
        (lambda text, secret: text.replace(secret, secret[:-1] + "g"), "keys.0.secret"),
        (lambda text, secret: text.replace('"address"', f'"{secret}": 1, "address"'), "top level"),
        (lambda text, secret: text.replace('"address"', '"address": 2, "address"'), "twice"),
        (lambda text, secret: text.replace('"address": 1', '"address": 2'), "of locomotive 2, not 1"),
        (lambda text, secret: text[:-9], "line"),
        (lambda text, secret: "[" * 16000, "not a key file"),
        (lambda text, secret: text + " " * 20000, "limit"),
    ],
)
def test_a_bad_file_is_refused_without_quoting_the_key(path, tmp_path, change, cause):
    secret = read_key_file(path).secrets[0].hex()
    path.write_text(change(path.read_text(), secret))
    with pytest.raises(InputError, match=cause) as refusal:
        list_keys(tmp_path)
    assert str(path) in str(refusal.value) and secret[:12] not in str(refusal.value)


def test_a_file_open_to_others_or_a_pipe_is_refused(path, tmp_path):
    path.chmod(0o640)
    with pytest.raises(InputError, match="chmod 600"):
        read_key_file(path)
    os.mkfifo(tmp_path / "pipe", 0o600)
    with pytest.raises(InputError, match="not an ordinary file"):
        read_key_file(tmp_path / "pipe")


def test_a_damaged_file_keeps_its_keys_and_holds_up_no_revocation(path, tmp_path):
    watch = KeyWatch(lambda: key_paths(tmp_path))
    first = watch.keys[1]
    assert not watch.refresh()
    (tmp_path / "locomotive-2.key.bak").write_bytes((tmp_path / "locomotive-2.key").read_bytes())
    path.write_text("{")
    revoke_keys(tmp_path, 2)
    assert watch.refresh()
    assert watch.keys == {1: first, 2: []}
    assert str(path) in watch.problems[0]
    path.unlink()
    assert watch.refresh()
    assert (watch.keys, watch.problems) == ({2: []}, [])


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_key_revoked_by_root_stays_readable_for_the_daemons_user(path):
    os.chown(path.parent, 4321, 4321)
    revoke_keys(path.parent, 1)
    assert (path.stat().st_uid, stat.S_IMODE(path.stat().st_mode)) == (4321, 0o600)
