"""Hands pages the newest state, when they ask for it.

Nothing is pushed, so nothing queues up for a page that has stalled, and a page knows each answer to be about as new
as its question. No request stays open for long, so many tabs cannot use up the connections that a stop needs.
"""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Any, Generic, Protocol, TypeVar

from fastapi import Response
from pydantic_core import to_json

_WAIT_S = 0.5
_LOOK_EVERY_S = 0.01
_BETWEEN_ANSWERS_S = 0.006
"""Pages take turns, so many pages get fewer states each, and never more of the processor than control can spare."""


class Numbered(Protocol):
    @property
    def number(self) -> int: ...


Snapshot = TypeVar("Snapshot", bound=Numbered)


def json_response(value: object, status: int = 200) -> Response:
    return Response(to_json(value, inf_nan_mode="null"), status, media_type="application/json")


class Feed(Generic[Snapshot]):
    """However many pages watch, one task looks for the next snapshot, and it is encoded once."""

    def __init__(self, latest: Callable[[], Snapshot], shown: Callable[[Snapshot], Mapping[str, Any]]) -> None:
        self._latest, self._shown = latest, shown
        self._encoded = (-1, b"")
        self._watch: asyncio.Task[None] | None = None
        self._turn = asyncio.Lock()

    async def after(self, number: int | None) -> Response:
        """The next state after `number`, or with none, the next to be made. 204 if none comes in time."""
        if number is None:
            number = self._latest().number
        if self._latest().number == number:
            if self._watch is None or self._watch.done():
                self._watch = asyncio.create_task(self._await_change(number))
            await asyncio.shield(self._watch)
        async with self._turn:
            await asyncio.sleep(_BETWEEN_ANSWERS_S)
        snapshot = self._latest()
        if snapshot.number == number:
            return Response(status_code=204)
        if snapshot.number != self._encoded[0]:
            shown = {"number": snapshot.number, **self._shown(snapshot)}
            self._encoded = (snapshot.number, to_json(shown, inf_nan_mode="null"))
        return Response(self._encoded[1], media_type="application/json")

    async def _await_change(self, number: int) -> None:
        until_s = time.monotonic() + _WAIT_S
        while self._latest().number == number and time.monotonic() < until_s:
            await asyncio.sleep(_LOOK_EVERY_S)


def channels_of(peer: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One peer of a link's status, as the pages show it."""
    return [
        {
            "name": name,
            "works": peer["up"] and not channel["silent"],
            "loss": channel["loss"],
            "age_ms": round(channel["age_bound_ms"]),
        }
        for name, channel in peer["channels"].items()
    ]
