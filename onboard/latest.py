"""The one way in which the control logic keeps a result from tick to tick."""

from collections.abc import Callable
from typing import Generic, TypeVar, TypeVarTuple

Grounds = TypeVarTuple("Grounds")
Result = TypeVar("Result")


class Latest(Generic[*Grounds, Result]):
    """Calls a pure function again only when an argument has changed, so its result cannot go stale.

    It is for tables over the whole way. Without it, a tick of the demo was measured to take 38 % longer.
    """

    def __init__(self, work_out: Callable[[*Grounds], Result]) -> None:
        self._work_out = work_out
        self._last: tuple[tuple[*Grounds], Result] | None = None

    def __call__(self, *grounds: *Grounds) -> Result:
        if self._last is None or self._last[0] != grounds:
            self._last = grounds, self._work_out(*grounds)
        return self._last[1]
