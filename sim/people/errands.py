"""Sees a locomotive's errands to their end, one after another."""

from collections.abc import Mapping, Sequence
from typing import Any

from sim.people.console import Console, View

_STAYS_IDLE_S = 3.0
_TRIES_AGAIN_S = 8.0


class Errands:
    """An errand is given again whenever the locomotive is idle. It is done once that no longer sets it going."""

    def __init__(self, address: int, errands: Sequence[Mapping[str, Any]], console: Console) -> None:
        self.address, self.left, self._console = address, list(errands), console
        self._given_s: float | None = None
        self._accepted = False

    def act(self, now_s: float, view: View) -> None:
        shown = next(each for each in view["locomotives"] if each["address"] == self.address)
        if not self.left or shown["stage"] != "idle" or shown["stop_reason"] or not shown["section"]:
            self._given_s = None
            return
        fields = dict(self.left[0])
        kind = fields.pop("kind")
        is_coupled = any(train["coupled"] and train["locomotive"] == self.address for train in view["trains"])
        waited_s = None if self._given_s is None else now_s - self._given_s
        if is_coupled if kind == "couple" else self._accepted and (waited_s or 0) >= _STAYS_IDLE_S:
            self._given_s = None
            del self.left[0]
        elif waited_s is None or waited_s >= _TRIES_AGAIN_S:
            self._console.give("give-consent")
            self._accepted, self._given_s = self._console.give(kind, locomotive=self.address, **fields).accepted, now_s
