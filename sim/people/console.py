"""An officer's place at the console: what it shows, and commands under that officer's name."""

from collections.abc import Callable, Mapping
from itertools import count
from typing import Any

from wayside.commands import COMMAND_TYPES, COMMANDS, AnyCommand, Reply

View = Mapping[str, Any]


class Console:
    def __init__(self, user: str, look: Callable[[], View], give: Callable[[AnyCommand], Reply]) -> None:
        self.look, self._user, self._give = look, user, give
        self._numbers = count(1)

    def give(self, kind: str, /, **fields: Any) -> Reply:
        signature = {"id": f"{self._user}-{next(self._numbers)}", "user": self._user}
        return self._give(
            COMMANDS.validate_python({**signature, "kind": kind, "role": min(COMMAND_TYPES[kind].roles), **fields})
        )
