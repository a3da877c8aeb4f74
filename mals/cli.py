"""The `mals` command: gathers the commands, and turns bad input into one message and exit status 2."""

import importlib
import io
import pkgutil
import sys

import typer

from files.errors import InputError
from files.quoting import printable_lines
from mals import commands

BAD_INPUT = 2


def build_app() -> typer.Typer:
    """Each module of `mals.commands` adds its own commands through `register(app)`."""
    app = typer.Typer(
        help="Drives and protects shunting locomotives in a hump yard. Not certified for use on a railway.",
        epilog="Example: mals demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name or a wagon's mark need not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="mals")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse((f"{error.filename}: " if error.filename else "") + str(error.strerror or error))


def _refuse(message: str) -> None:
    print(f"mals: {printable_lines(message)}", file=sys.stderr)
    sys.exit(BAD_INPUT)
