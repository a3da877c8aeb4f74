"""The checks that a run must pass, and the violations found."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

MOST_KEPT_PER_CHECK = 20
_SAME_EPISODE_S = 5.0


def written(member: Enum) -> str:
    """A check, phase, mode or stop reason as files and JSON spell it."""
    return member.name.lower().replace("_", "-")


class Check(Enum):
    OVERSPEED = ("ONB-4", "The permitted speed is never exceeded")
    SPEED_HOLDING = ("ONB-3", "Steady speed is held within 1 km/h")
    OVERRUN = ("ONB-5", "The consist stays in its zone")
    SIGNAL_PASSED = ("WAY-1", "No signal is passed at danger")
    UNAUTHORISED = ("WAY-12", "Nothing moves without authority")
    HOLDING = ("ONB-14", "Shoes come off only if the brakes can hold the consist")
    COUPLING = ("ONB-10", "The locomotive couples at 3 km/h or less")
    LINK_STOP = ("ONB-8", "A lost link brakes the train within 2.2 s")
    RED_SIGNAL = ("HMP-2", "A red hump signal cuts traction within 1 s")
    STOP_OBEYED = ("WAY-5", "An officer's stop, or withdrawn consent, cuts traction")
    CAB = ("ONB-13", "The person in the cab wins, and an empty cab stays braked")
    LATCH = ("ONB-9", "Only a person ends a protective stop or an emergency brake")
    EVIDENCE = ("ONB-8", "A fault that was found is not forgotten while it lasts")
    FALSE_STOP = ("ONB-1", "Protection steps in only with cause")
    POSITION = ("POS-1", "Position error is within 1.5 m at rest and 15 m moving")
    BOUND = ("POS-5", "The truth is within the bound, on the right track")
    COLLISION = ("WAY-3", "Nothing collides, and no switch is trailed")
    SWITCH = ("HMP-9", "No switch moves under a vehicle")
    CAUGHT_CUT = ("HMP-7", "The train never catches a cut")
    ROUTING = ("HMP-8", "Every cut reaches its track")
    WORK_SITE = ("HMP-12", "Nothing enters a closed, fenced or unprotected track")
    BLOW = ("HMP-13", "Wagons meet at 5 km/h or less")
    RETARDER = ("HMP-13", "Retarders work within their limits")
    SPECIAL_WAGON = ("HMP-16", "Dangerous goods couple gently; no-hump wagons never roll")
    SILENT_WAIT = ("WAY-13", "Work that stands for a minute says why")
    OUTCOME = ("ONB-10", "The work ends as it should")

    def __init__(self, requirement: str, title: str) -> None:
        self.requirement = requirement
        self.title = title


class Loose(NamedTuple):
    """Wagons that came to harm with no locomotive, the leading one first."""

    vehicles: tuple[int, ...]
    excess_j: float = math.inf
    """What retarders would have had to take from them to prevent it."""


PAST_BRAKING = Loose(())
"""For harm that no braking bears on, such as a wrong position or a train that is too slow."""


@dataclass(frozen=True, slots=True)
class Violation:
    t_s: float
    check: Check
    text: str
    loco: int | None = None


Rule = Callable[[Violation, Loose | None], bool]
"""True if it takes the harm over, to settle later whether it was unavoidable."""


class Findings:
    """A violation that goes on from tick to tick counts once."""

    def __init__(self) -> None:
        self.violations: list[Violation] = []
        self.unavoidable: list[Violation] = []
        self.counts: Counter[Check] = Counter()
        self.exercised: set[Check] = set()
        """The checks that had something to judge."""
        self.rule: Rule | None = None
        self._last_s: dict[tuple[Check, object], float] = {}

    def add(self, t_s: float, check: Check, text: str, loco: int | None = None) -> None:
        """A duty that was not done. Nothing excuses it."""
        self._note(Violation(round(t_s, 1), check, text, loco), loco)

    def harm(self, t_s: float, check: Check, text: str, loco: int | None = None, loose: Loose | None = None) -> None:
        found = Violation(round(t_s, 1), check, text, loco)
        self.exercised.add(check)
        if not (self.rule and self.rule(found, loose)):
            self._note(found, (loco, loose and loose.vehicles[:1]))

    def keep(self, found: Violation) -> None:
        self.counts[found.check] += 1
        if self.counts[found.check] <= MOST_KEPT_PER_CHECK:
            self.violations.append(found)

    def is_new(self, found: Violation, subject: object) -> bool:
        last_s = self._last_s.get((found.check, subject))
        self._last_s[found.check, subject] = found.t_s
        return last_s is None or found.t_s - last_s > _SAME_EPISODE_S

    def _note(self, found: Violation, subject: object) -> None:
        self.exercised.add(found.check)
        if self.is_new(found, subject):
            self.keep(found)
