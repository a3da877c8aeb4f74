"""Tables and progress bars. Cells are plain text, never markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column, Table
from rich.text import Text

from files.quoting import printable

_PIPED_WIDTH = 150
_STYLES = {"pass": "green", "FAIL": "bold red"}


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    table = Table(*(Column(heading, overflow="fold") for heading in headings), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text(printable(cell)) if isinstance(cell, str) else cell for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=_PIPED_WIDTH)).print(table)


def print_verdicts(verdicts: Iterable[tuple[str, str, str, str]]) -> None:
    print_table(
        ("Verdict", "Id", "Check", "Measured"),
        (
            (Text(verdict, _STYLES.get(verdict, "dim")), requirement, title, detail)
            for requirement, title, verdict, detail in verdicts
        ),
    )


@contextmanager
def progress_bar(title: str, hidden: bool) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that takes the share done and a few words."""
    console = Console(stderr=True)
    columns = (TextColumn(title), BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True, disable=hidden or not console.is_terminal) as progress:
        task = progress.add_task("", total=1.0)
        yield lambda share, words: progress.update(task, completed=share, description=words)
