"""The interlocking's constants. Its release delays are the site's, in `WaysideSettings`."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tuning:
    clear_for_s: float = 1.0
    """A section must stay clear this long to release, so that a moment's loss of shunt does not count."""
    throw_tried_s: float = 12.0
    """A switch that is thrown by hand and has not come over by then is left, to spare its motor."""
    origin_m: float = 2000.0
    """How far back a route's own track is followed: more than any track is long."""


TUNING = Tuning()
