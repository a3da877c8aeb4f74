"""`mals users`: who may sign in to a console or a cab display. No command prints a password."""

import getpass
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mals.options import AsJson
from runtime.pages.roles import UserRole

if TYPE_CHECKING:
    from runtime.pages.users import User, Users

_LINE_LIMIT_BYTES = 4096


File = Annotated[Path, typer.Argument(help="The daemon's file of users: users.toml, beside its settings.")]
Name = Annotated[str, typer.Argument(help="The name under which the person signs in, and is journalled.")]
Roles = Annotated[list[UserRole], typer.Option("--role", case_sensitive=False, help="Repeat it for several roles.")]


def register(app: typer.Typer) -> None:
    users = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    example = "Example: mals users add site/wayside/users.toml officer --role station-master --role hump-master"
    app.add_typer(
        users,
        name="users",
        help="Add, change, list and remove the people who may sign in to the pages.",
        epilog=example,
    )
    users.command(epilog=example)(add)
    users.command("list", epilog="Example: mals users list site/wayside/users.toml --json")(list_)
    users.command(epilog="Example: mals users password site/wayside/users.toml officer")(password)
    users.command(epilog="Example: mals users roles site/wayside/users.toml officer --role viewer")(roles)
    users.command(epilog="Example: mals users remove site/wayside/users.toml officer")(remove)


def add(file: File, name: Name, role: Roles) -> None:
    """Add a user. The password is asked for, or read from standard input. A running daemon takes the change up."""
    from files.disk import check_output
    from files.errors import InputError
    from files.quoting import quoted
    from runtime.pages.users import Users, new_user

    check_output(file)
    users = _read(file) if file.exists() else Users()
    if users.find(name):
        raise InputError(f"{file}: there is already a user {quoted(name)}; see `mals users password` and `roles`")
    user = new_user(name, role, _ask_password())
    _write(users.including(user), file, f"Added {user.name}: {', '.join(user.roles)}.")


def list_(file: File, as_json: AsJson = False) -> None:
    """Show each user's roles."""
    users = _read(file).users
    if as_json:
        print(json.dumps({"users": [{"name": user.name, "roles": user.roles} for user in users]}))
        return
    width = max((len(user.name) for user in users), default=0)
    print("\n".join(f"{user.name:{width}}  {', '.join(user.roles)}" for user in users) or "There are no users.")


def password(file: File, name: Name) -> None:
    """Set a new password, which signs the user out everywhere."""
    from runtime.pages.users import new_user

    users, user = _find(file, name)
    _write(users.including(new_user(user.name, user.roles, _ask_password())), file, f"{user.name} has a new password.")


def roles(file: File, name: Name, role: Roles) -> None:
    """Replace a user's roles. It takes effect with their next command."""
    users, user = _find(file, name)
    user = user.model_copy(update={"roles": tuple(dict.fromkeys(role))})
    _write(users.including(user), file, f"{user.name} is now: {', '.join(user.roles)}.")


def remove(file: File, name: Name) -> None:
    """Remove a user, which signs them out everywhere."""
    users, user = _find(file, name)
    _write(users.without(user.name), file, f"Removed {user.name}.")


def _read(file: Path) -> "Users":
    from files.documents import read_toml
    from runtime.pages.users import Users

    return read_toml(file, Users)


def _find(file: Path, name: str) -> "tuple[Users, User]":
    from files.errors import InputError
    from files.quoting import quoted

    users = _read(file)
    if (user := users.find(name)) is None:
        raise InputError(f"{file}: there is no user {quoted(name)}")
    return users, user


def _write(users: "Users", file: Path, report: str) -> None:
    from files.private import write_private

    write_private(file, users.as_toml())
    print(report)


def _ask_password() -> str:
    from files.errors import InputError
    from files.text import decode

    if not sys.stdin.isatty():
        lines = decode(sys.stdin.buffer.read(_LINE_LIMIT_BYTES), "the password on standard input").splitlines()
        return lines[0] if lines else ""
    typed = getpass.getpass("Password: ")
    if getpass.getpass("Once more: ") != typed:
        raise InputError("the two passwords differ; nothing was changed")
    return typed
