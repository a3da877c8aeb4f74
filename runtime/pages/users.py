"""The file of named users, with their roles and hashed passwords."""

import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal, Self

import tomli_w
from argon2 import PasswordHasher, extract_parameters
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import Field, field_validator, model_validator

from files.documents import read_toml
from files.errors import InputError
from runtime.pages.roles import UserRole
from runtime.settings import Section

USERS_VERSION = 1
MOST_USERS = 1000
LONGEST_NAME = 120
PASSWORD_LENGTHS = range(8, 257)
_MOST_HASH_KIB = 262_144
_MOST_HASH_PASSES = 16

# Argon2id at a cost that a locomotive's computer can bear beside its control cycle.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)


def name_key(name: str) -> str:
    """Case, spacing and the way a letter is composed do not make another user."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _check_name(name: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise ValueError(f"a name has 1 to {LONGEST_NAME} printable characters")
    return name


class User(Section):
    name: str
    roles: tuple[UserRole, ...] = Field(min_length=1)
    password_hash: str

    _named = field_validator("name")(_check_name)

    @field_validator("password_hash")
    @classmethod
    def _is_a_hash(cls, text: str) -> str:
        try:
            cost = extract_parameters(text)
        except InvalidHashError:
            raise ValueError("this is no Argon2 hash; set the password with `mals users password`") from None
        if cost.memory_cost > _MOST_HASH_KIB or cost.time_cost > _MOST_HASH_PASSES or not text.isascii():
            raise ValueError("this hash is damaged or too costly; set the password with `mals users password`")
        return text

    def has_password(self, password: str) -> bool:
        try:
            return _HASHER.verify(self.password_hash, _encoded(password))
        except (VerificationError, InvalidHashError):
            return False


def _encoded(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


def new_user(name: str, roles: Iterable[UserRole], password: str) -> User:
    if len(password) not in PASSWORD_LENGTHS:
        raise InputError(f"a password has {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters")
    try:
        name = _check_name(name)
    except ValueError as error:
        raise InputError(str(error)) from None
    return User(name=name, roles=tuple(dict.fromkeys(roles)), password_hash=_HASHER.hash(_encoded(password)))


class Users(Section):
    format: Literal["mals-users"] = "mals-users"
    version: int = USERS_VERSION
    users: tuple[User, ...] = Field(default=(), max_length=MOST_USERS)

    @model_validator(mode="after")
    def _nobody_twice(self) -> Self:
        if len({name_key(user.name) for user in self.users}) < len(self.users):
            raise ValueError("users: the same name is given twice")
        return self

    def find(self, name: str) -> User | None:
        key = name_key(name)
        return next((user for user in self.users if name_key(user.name) == key), None)

    def without(self, name: str) -> "Users":
        return Users(users=tuple(user for user in self.users if name_key(user.name) != name_key(name)))

    def including(self, user: User) -> "Users":
        """It takes the place of a user with the same name."""
        others = self.without(user.name).users
        if len(others) >= MOST_USERS:
            raise InputError(f"a file holds at most {MOST_USERS} users")
        return Users(users=(*others, user))

    def as_toml(self) -> bytes:
        text = f'# Change it with `mals users`.\nformat = "{self.format}"\nversion = {self.version}\n'
        text += "".join("\n[[users]]\n" + tomli_w.dumps(user.model_dump(mode="json")) for user in self.users)
        return text.encode()


class Directory:
    """A running daemon's users. It follows changes to the file; with no file there are none."""

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self._path, self._report = path, report
        self._stamp: tuple[int, int, int] | None = None
        self._users: dict[str, User] = {}

    def current(self) -> dict[str, User]:
        """By `name_key`. While the file is broken the last good one holds, so a slip of the hand locks nobody out."""
        try:
            status = self._path.stat()
        except OSError:
            self._stamp, self._users = None, {}
            return self._users
        stamp = (status.st_ino, status.st_mtime_ns, status.st_size)
        # An editor may empty the file for a moment as it saves.
        if stamp != self._stamp and status.st_size:
            self._stamp = stamp
            try:
                self._users = {name_key(user.name): user for user in read_toml(self._path, Users).users}
            except (OSError, ValueError) as error:
                self._report(str(error))
        return self._users
