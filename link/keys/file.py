"""One locomotive's key file. The wayside has a folder of them, and the locomotive a copy of its own."""

import hashlib
import json
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, SecretStr, ValidationError, field_validator

from files.errors import InputError
from files.private import read_private, write_private
from link.protocol.frames import MAX_ADDRESS
from link.protocol.sealing import KEY_BYTES

FORMAT = "mals-key"
VERSION = 1
LIMIT_BYTES = 16 * 1024
MOST_KEYS = 2


class StoredKey(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    created: AwareDatetime
    secret: SecretStr

    @field_validator("secret")
    @classmethod
    def _is_a_key(cls, secret: SecretStr) -> SecretStr:
        if len(bytes.fromhex(secret.get_secret_value())) != KEY_BYTES:
            raise ValueError(f"expected {2 * KEY_BYTES} hexadecimal digits")
        return secret

    @property
    def secret_bytes(self) -> bytes:
        return bytes.fromhex(self.secret.get_secret_value())

    @property
    def fingerprint(self) -> str:
        """Tells keys apart, and says nothing of them."""
        return hashlib.sha256(b"mals key fingerprint" + self.secret_bytes).hexdigest()[:12]


class KeyFile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    format: Literal["mals-key"]
    version: Literal[1]
    address: int = Field(ge=1, le=MAX_ADDRESS)
    keys: tuple[StoredKey, ...] = Field(max_length=MOST_KEYS)
    """Newest first: two during a rotation, and none once revoked."""

    @property
    def secrets(self) -> list[bytes]:
        return [key.secret_bytes for key in self.keys]


def read_key_file(path: Path) -> KeyFile:
    """No message quotes the file's content."""
    content = read_private(path, LIMIT_BYTES)
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not a key file: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not a key file: it is not JSON text") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: not a key file: its format is not {FORMAT}")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"{path}: version {version} is newer than this mals reads (up to {VERSION}); update mals")
    try:
        return KeyFile.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        # The name of an unknown field is content too.
        steps = fault["loc"][:-1] if fault["type"] == "extra_forbidden" else fault["loc"]
        place = ".".join(map(str, steps)) or "top level"
        raise InputError(f"{path}: {place}: {fault['msg'].removeprefix('Value error, ')}") from None


def write_key_file(path: Path, address: int, keys: tuple[StoredKey, ...]) -> None:
    entries = [{"created": key.created.isoformat(), "secret": key.secret.get_secret_value()} for key in keys]
    document = {"format": FORMAT, "version": VERSION, "address": address, "keys": entries}
    write_private(path, json.dumps(document, indent=2).encode() + b"\n")


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise InputError("a field is given twice in one object")
    return fields
