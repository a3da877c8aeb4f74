"""One row of the catalogue: a failure or an act, and how to bring it about in a running simulation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from sim.catalogue.aim import Aim, aim_at
from sim.run.simulation import Simulation
from sim.world.faults import Fault, parse_fault


class Scope(Enum):
    """The part of the system that a row strikes. A sweep tries it at each stage at which that part is at work."""

    MOVEMENT = "the locomotive, the link, the server and the way ahead"
    DESCENT = "the hump's switches and circuits"
    CUTS = "what follows and brakes the cuts"
    DRIVER = "the driver's desk"


@dataclass(frozen=True, slots=True)
class Row:
    id: str
    scope: Scope
    part: str
    """The signal or device that fails, or the command that is given."""
    way: str = ""
    """One of the ways in which things fail. Empty for what a person does on purpose."""
    fault: str = ""
    """`KIND[+SECONDS][:options]`, with the names of an `Aim` in braces."""
    commands: tuple[Mapping[str, Any], ...] = ()
    unseen: str = ""
    """Why no alarm can be asked for. The harm that follows is judged all the same."""

    def strike(self, simulation: Simulation) -> tuple[list[Fault], list[str]] | None:
        """The faults that it adds and what it does in words; None if there is nothing for it to strike just now."""
        world, aim = simulation.world, aim_at(simulation)
        try:
            spec, commands = self.fault.format(**aim), [each for one in self.commands for each in _aimed(one, aim)]
        except KeyError:
            return None
        if spec:
            kind, mark, rest = re.split(r"([+:]|$)", spec, maxsplit=1)
            fault = parse_fault(f"{kind}@{world.now_s + 0.1:.1f}{mark}{rest}", world.graph)
            world.faults.add(fault)
            return [fault], [fault.spec]
        if not simulation.post.is_up:
            return None
        replies = [simulation.staff.console.give(fields.pop("kind"), **fields) for fields in map(dict, commands)]
        words = (f"{one['kind']}: {reply.text}" for one, reply in zip(commands, replies, strict=True))
        return ([], list(dict.fromkeys(words))) if any(reply.accepted for reply in replies) else None


def _aimed(command: Mapping[str, Any], aim: Aim) -> list[dict[str, Any]]:
    """A name that stands for several devices gives the command once for each."""
    commands: list[dict[str, Any]] = [{}]
    for key, value in command.items():
        value = aim[value[1:-1]] if isinstance(value, str) and value.startswith("{") else value
        commands = [{**one, key: each} for one in commands for each in (value if isinstance(value, list) else [value])]
    return commands
