"""The users of a simulated site. They share one password, drawn anew for each site."""

import secrets
from collections.abc import Iterable
from pathlib import Path

from files.private import write_private
from runtime.pages.roles import UserRole
from runtime.pages.users import Users, new_user

USERS_NAME = "users.toml"
PASSWORD_NAME = "password.txt"
ROLES = {
    "officer": (UserRole.STATION_MASTER, UserRole.HUMP_MASTER),
    "maintainer": (UserRole.MAINTAINER,),
    "driver": (UserRole.DRIVER,),
    "instructor": (UserRole.INSTRUCTOR,),
}
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
"""Without those that are mistaken for one another."""


def write_users(site: Path, computers: Iterable[Path]) -> None:
    """The site's own copy is for the instructor's panel."""
    password = "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(3))
    users = Users(users=tuple(new_user(name, roles, password) for name, roles in ROLES.items()))
    for folder in (site, *computers):
        write_private(folder / USERS_NAME, users.as_toml())
    write_private(site / PASSWORD_NAME, f"{password}\n".encode())
