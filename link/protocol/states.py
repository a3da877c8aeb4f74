"""The states of a link, and the one table of its transitions."""

from enum import StrEnum


class State(StrEnum):
    DOWN = "down"
    OPENING = "opening"
    UP = "up"


class Trigger(StrEnum):
    HANDSHAKE = "handshake done"
    FRAME = "frame accepted"
    RENEWAL = "keys renewed"
    SILENCE = "four cycles missing"
    ENDED = "closed, restarted, revoked or expired"


TRANSITIONS: dict[tuple[State, Trigger], State] = {
    (State.DOWN, Trigger.HANDSHAKE): State.OPENING,
    (State.OPENING, Trigger.FRAME): State.UP,
    (State.OPENING, Trigger.SILENCE): State.DOWN,
    (State.OPENING, Trigger.ENDED): State.DOWN,
    (State.UP, Trigger.FRAME): State.UP,
    (State.UP, Trigger.RENEWAL): State.UP,
    (State.UP, Trigger.SILENCE): State.DOWN,
    (State.UP, Trigger.ENDED): State.DOWN,
}


def state_diagram() -> str:
    """The table as a Mermaid diagram, as it stands in the manual."""
    arrows = [f"    {before} --> {after}: {trigger}" for (before, trigger), after in TRANSITIONS.items()]
    return "\n".join(["stateDiagram-v2", f"    [*] --> {State.DOWN}", *arrows])
