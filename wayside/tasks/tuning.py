"""The zone keeper's constants."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tuning:
    margin_m: float = 10.0
    """Kept free at each end of a consist, beyond its position bound, for slack and rolling back."""
    rear_step_m: float = 10.0
    """The rear follows in steps, as each new zone costs the locomotive work."""
    in_flight_s: float = 4.0
    """By then a locomotive has either had the shorter zone or declared the link broken."""
    surroundings_m: float = 80.0
    """A first way reaches this far each side of the consist: more than any zone around a standing one."""
    length_doubt: float = 0.02
    """The share by which wagons may be longer than declared."""
    indication_lead_s: float = 1.0
    """A track circuit may show a consist this long before its report does."""
    border_doubt_m: float = 1.0
    """How far a section's border may lie from its place in the yard file."""
    shows_occupied_s: float = 1.0
    shows_clear_s: float = 3.0
    """A sound track circuit shows an axle that has come, and the last one that has gone, within these times."""
    passage_within_m: float = 60.0
    """Beyond its bound, a border this near a locomotive's end may be the one that it passes."""
    passage_told_s: float = 1.0
    """A passage goes in a few orders, as some are lost."""
    hints_around_m: float = 70.0
    """Switches this near are told to the locator: what it runs in a few reports, and a switch's length."""
    neighbours_within_m: float = 20.0
    """Tracks this near can be mistaken for one another."""


TUNING = Tuning()
