"""What is set once for a locomotive's computer."""

from dataclasses import dataclass, field

from link.telegrams.model import Mode
from onboard.positioning.readings import SensorSetup


@dataclass(frozen=True, slots=True)
class OnboardSettings:
    sensors: SensorSetup = field(default_factory=SensorSetup)
    start_mode: Mode = Mode.MANUAL
    """In every mode the computer starts latched, and a person has to release it."""
