"""What a checker may know of a run, besides the truth."""

import math
from dataclasses import dataclass

from sim.checks.findings import Check
from sim.world.locomotive import SimulatedLocomotive
from sim.world.world import World


@dataclass(slots=True)
class Context:
    world: World
    locomotive: SimulatedLocomotive
    provoked: bool
    """The scenario itself gives protection a cause: a bad driver, unlisted wagons, commands, or an expected stop."""
    cut_off_since_s: float = math.inf
    """When the radio last stopped reaching this locomotive, if it still does not."""

    def report(self, check: Check, text: str) -> None:
        self.world.findings.add(self.world.now_s, check, text, self.locomotive.address)

    def suffered(self, kinds: frozenset[str], within_s: float) -> bool:
        """Whether a fault of these kinds is in force, or was lately."""
        return any(
            fault.kind in kinds
            and fault.hits("loco", self.locomotive.address)
            and self.world.now_s < fault.end_s + within_s
            for fault in self.world.faults.begun
        )

    def is_calm(self) -> bool:
        """Nothing has happened that could excuse a protective stop. One channel's trouble is no excuse."""
        faults = self.world.faults.begun
        channels = {fault.numbers.get("channel") for fault in faults}
        return not self.provoked and (not faults or (len(channels) == 1 and None not in channels))
