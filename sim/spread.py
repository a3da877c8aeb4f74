"""Spreads work over this machine's cores, or over a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from files.errors import InputError

_CONNECT_S = 10

Item = TypeVar("Item")
Result = TypeVar("Result")


class Spread(Protocol):
    def __call__(self, work: Callable[[Item], Result], items: Sequence[Item], /) -> Iterator[Result]:
        """The results come in the order of the items, wherever they were worked out."""


@contextmanager
def workers(jobs: int, cluster: str | None = None) -> Iterator[Spread]:
    if cluster:
        with _client(cluster) as client:
            yield lambda work, items: (future.result() for future in client.map(work, items, pure=False))
    elif jobs == 1:
        yield lambda work, items: map(work, items)
    else:
        with multiprocessing.get_context("spawn").Pool(jobs) as pool:
            yield lambda work, items: pool.imap(work, items)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster: Dask is not installed; install mals with its `cluster` extra") from None
    try:
        return Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"--cluster: cannot reach a scheduler: {error}") from None
