"""The checks that a run must pass, and the violations found."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum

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
    COUPLING = ("ONB-10", "The locomotive couples at 3 km/h or less")
    LINK_STOP = ("ONB-8", "A lost link brakes the train within 2.2 s")
    LATCH = ("ONB-9", "Only a person ends a protective stop")
    RED_SIGNAL = ("HMP-2", "A red hump signal cuts traction within 1 s")
    FALSE_STOP = ("ONB-1", "Protection steps in only with cause")
    POSITION = ("POS-1", "Position error is within 1.5 m at rest and 15 m moving")
    BOUND = ("POS-5", "The truth is within the bound, on the right track")
    COLLISION = ("WAY-3", "Nothing collides, and no switch is trailed")
    SWITCH = ("HMP-9", "No switch moves under a vehicle")
    CAUGHT_CUT = ("HMP-7", "The train never catches a cut")
    ROUTING = ("HMP-8", "Every cut reaches its track")
    WORK_SITE = ("HMP-12", "No cut rolls onto a fenced work site")
    RETARDER = ("HMP-13", "Retarders work within their limits")
    SPECIAL_WAGON = ("HMP-16", "Dangerous goods couple gently; no-hump wagons never roll")
    OUTCOME = ("ONB-10", "The work ends as it should")

    def __init__(self, requirement: str, title: str) -> None:
        self.requirement = requirement
        self.title = title


@dataclass(frozen=True, slots=True)
class Violation:
    t_s: float
    check: Check
    text: str
    loco: int | None = None


class Findings:
    """A violation that goes on from tick to tick counts once."""

    def __init__(self) -> None:
        self.violations: list[Violation] = []
        self.counts: Counter[Check] = Counter()
        self._last_s: dict[tuple[Check, int | None], float] = {}

    def add(self, t_s: float, check: Check, text: str, loco: int | None = None) -> None:
        last_s = self._last_s.get((check, loco))
        self._last_s[check, loco] = t_s
        if last_s is None or t_s - last_s > _SAME_EPISODE_S:
            self.counts[check] += 1
            if self.counts[check] <= MOST_KEPT_PER_CHECK:
                self.violations.append(Violation(round(t_s, 1), check, text, loco))
