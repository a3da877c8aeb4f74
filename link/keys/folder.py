"""The wayside's folder of key files, and what `mals keys` does to it."""

import fcntl
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from pydantic import SecretStr

from files.errors import InputError
from link.keys.file import MOST_KEYS, KeyFile, StoredKey, read_key_file, write_key_file
from link.protocol.frames import MAX_ADDRESS
from link.protocol.sealing import KEY_BYTES

# Only this name counts, so a backup copy beside it cannot bring a revoked key back.
_FILE_NAME = re.compile(r"locomotive-([1-9][0-9]{0,4})\.key")


def key_path(folder: Path, address: int) -> Path:
    if not 1 <= address <= MAX_ADDRESS:
        raise InputError(f"address {address} is outside 1 to {MAX_ADDRESS}")
    return folder / f"locomotive-{address}.key"


def key_paths(folder: Path) -> Mapping[int, Path]:
    try:
        with os.scandir(folder) as entries:
            return _paths_among(folder, tuple(entry.name for entry in entries))
    except OSError as error:
        raise InputError(f"{folder}: expected a folder of key files: {error.strerror}") from None


# A daemon asks every second, and building a large fleet's paths anew would hold up its frames for milliseconds.
@lru_cache(maxsize=1)
def _paths_among(folder: Path, names: tuple[str, ...]) -> Mapping[int, Path]:
    return dict(sorted((int(match[1]), folder / match[0]) for match in map(_FILE_NAME.fullmatch, names) if match))


def read_keys_of(address: int, path: Path) -> KeyFile:
    file = read_key_file(path)
    if file.address != address:
        raise InputError(f"{path}: address: this file holds the key of locomotive {file.address}, not {address}")
    return file


def list_keys(folder: Path) -> list[KeyFile]:
    return [read_keys_of(address, path) for address, path in key_paths(folder).items()]


def create_keys(folder: Path, addresses: Iterable[int]) -> dict[int, Path]:
    """Gives each address a new key and returns its file. Makes none if any of them has a key already."""
    paths = {address: key_path(folder, address) for address in addresses}
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _locked(folder):
        for address, path in paths.items():
            if path.exists() and read_keys_of(address, path).keys:
                raise InputError(f"{path}: locomotive {address} has a key already; rotate or revoke it")
        for address, path in paths.items():
            write_key_file(path, address, (_new_key(),))
    return paths


def rotate_key(folder: Path, address: int) -> Path:
    """Adds a new key. The old one stays valid until it is revoked, so the locomotive need not stop."""
    with _locked(folder):
        path, keys = _present_keys(folder, address)
        if len(keys) >= MOST_KEYS:
            raise InputError(
                f"{path}: a rotation is under way; once locomotive {address} has the new key, revoke the old with --old"
            )
        write_key_file(path, address, (_new_key(), *keys))
    return path


def revoke_keys(folder: Path, address: int, *, only_old: bool = False) -> Path:
    """Revoking all keys does not read the file, so it works on a damaged one too."""
    with _locked(folder):
        path, kept = _existing_path(folder, address), list[StoredKey]()
        if only_old:
            _, keys = _present_keys(folder, address)
            if len(keys) == 1:
                raise InputError(f"{path}: locomotive {address} has no old key")
            kept.append(keys[0])
        write_key_file(path, address, tuple(kept))
    return path


def _new_key() -> StoredKey:
    return StoredKey(created=datetime.now(UTC).replace(microsecond=0), secret=SecretStr(secrets.token_hex(KEY_BYTES)))


def _existing_path(folder: Path, address: int) -> Path:
    path = key_path(folder, address)
    if not path.exists():
        raise InputError(f"{folder}: there is no key file for locomotive {address}")
    return path


def _present_keys(folder: Path, address: int) -> tuple[Path, tuple[StoredKey, ...]]:
    path = _existing_path(folder, address)
    keys = read_keys_of(address, path).keys
    if not keys:
        raise InputError(f"{path}: the key of locomotive {address} is revoked; create a new one")
    return path, keys


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Otherwise a rotation could write back a key that was revoked at the same moment."""
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(f"{folder}: expected a folder of key files: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
