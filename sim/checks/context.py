"""What the checkers of one locomotive know: the truth, people's orders, and what the radio has really carried."""

from dataclasses import dataclass

from onboard.equipment import Desk
from onboard.interface import UNTOUCHED_DESK
from sim.checks.book import Book
from sim.checks.braking import Load
from sim.checks.causes import Causes
from sim.findings import Check, Loose
from sim.world.locomotive import SimulatedLocomotive
from sim.world.world import World


@dataclass(slots=True)
class Context:
    world: World
    locomotive: SimulatedLocomotive
    book: Book
    causes: Causes
    provoked: bool
    """The scenario itself gives protection a cause: a bad driver, unlisted wagons, or an expected stop."""
    load: Load
    """At most a second old."""
    desk: Desk = UNTOUCHED_DESK
    """As it reached the computer."""
    frozen: bool = False
    heard_s: float = 0.0
    """When a frame last reached the locomotive within the second that it may take."""
    informed_s: float = 0.0
    """When the wayside server last had fresh indications."""
    hindered: bool = False
    """The scenario itself may hold its work up: by wagons that nobody declared, or by a fall under the train."""
    humping: bool = False
    """Some of its train is over the crest, and some is still on."""
    push_track: str = ""
    """The last that it came by; empty if none."""

    def tried(self, check: Check) -> None:
        self.world.findings.exercised.add(check)

    def report(self, check: Check, text: str) -> None:
        self.world.findings.add(self.world.now_s, check, text, self.locomotive.address)

    def harm(self, check: Check, text: str, loose: Loose | None = None) -> None:
        self.world.findings.harm(self.world.now_s, check, text, self.locomotive.address, loose)

    def is_calm(self) -> bool:
        """Nothing has happened lately that could call for a protective stop."""
        return not self.provoked and not any(self.causes.current(self.locomotive.address))
