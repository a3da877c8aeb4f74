"""What passes between the wayside server and the field, ten times a second.

Devices go by their index in the yard file, and bowl tracks by their number. A tuple or mapping here is replaced when
it changes and never altered, so `is` tells cheaply that nothing changed.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from yard.model import Aspect

TICK_S = 0.1


@dataclass(frozen=True, slots=True)
class AxleCount:
    """A counter at a section's entry, as cuts roll. Axles that go back count down."""

    axles: int
    last_at_s: float


@dataclass(frozen=True, slots=True)
class UncouplerDisplay:
    wagons_gone: int = 0
    """How many wagons of this train the counts come after."""
    next_cuts: tuple[int, ...] = ()
    """Wagons in each of the next three cuts. No pin is pulled that is not shown here."""
    wrong_uncoupling: bool = False


@dataclass(frozen=True, slots=True)
class Indications:
    read_at_s: float
    switches: tuple[int | None, ...]
    """None while a switch is not detected in any position."""
    trailed: frozenset[int]
    occupied: tuple[bool | None, ...]
    """None for a failed track circuit. A circuit sees axles, so a long wagon can bridge a short one."""
    aspects: tuple[Aspect | None, ...]
    axle_counts: Mapping[int, AxleCount]
    """For the measuring section and the section of each switch between the crest and the bowl."""
    weighed_t: float
    """The running total of the axle loads that the measuring section has counted."""
    partings: int
    """The running count of cuts that the crest's detector saw draw away from the train."""
    crest_radar_mps: float | None
    """The speed of whatever is in the measuring section, or else last left it, up to 40 m on."""
    radars_mps: tuple[float | None, ...]
    """By retarder: the foremost cut from 25 m before it to 2 m past it. 0 with none; None if failed."""
    free_m: Mapping[int, float | None]
    """From each bowl track's start to the nearest cut wholly on it, rolling or not, or to its end. None if failed."""
    head_wind_mps: float
    """Against rolling cuts."""
    air_celsius: float
    main_power: bool = True
    retarder_steps: tuple[int | None, ...] | None = None
    """The step that each retarder reports, 0 if released; None if failed. The whole is None where none can report."""
    display: UncouplerDisplay | None = None
    """What the uncoupler's display reports that it shows. None where it cannot report."""


@dataclass(frozen=True, slots=True)
class Controls:
    switches: tuple[int | None, ...]
    """Where each is to lie; None leaves it. A switch machine obeys whether or not a wagon is on it."""
    aspects: tuple[Aspect, ...]
    retarder_steps: tuple[int, ...]
    uncoupler: UncouplerDisplay = UncouplerDisplay()
    announcements: int = 0
    """Counts up each time "Attention, humping" is to sound."""
