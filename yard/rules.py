"""The shunting rules that the locomotive and the hump post both go by."""

from enum import Enum, auto

from yard.units import mps

LIGHT_MPS = mps(60)
HAULING_MPS = mps(40)
WAGONS_LEADING_MPS = mps(25)
WAGONS_IN_SIGHT_MPS = mps(20)
BY_RANGE_SENSOR_MPS = mps(15)
OCCUPIED_TRACK_MPS = mps(5)
PULL_UP_MPS = mps(5)
CLOSING_MPS = mps(3)

DEFAULT_HEAD_GAP_M = 40.0
"""The farthest that an arrived train's head stands from the end of its track, unless the site says otherwise."""


class TrackAhead(Enum):
    CLEAR = auto()
    OCCUPIED = auto()
    """Wagons may stand on it, and a driver looks out for them."""
    WAGONS_IN_SIGHT = auto()
    """The driver has said that he sees them."""
    OCCUPIED_NO_DRIVER = auto()
    """Wagons may stand on it, and only the locomotive's range sensor looks out for them."""
    CLOSING = auto()
    """Wagons are about to be met."""


def shunting_limit_mps(
    *, wagons: bool, wagons_lead: bool = False, air_brakes: bool = False, track: TrackAhead = TrackAhead.CLEAR
) -> float:
    """How fast a locomotive may shunt. `wagons_lead` and `air_brakes` count only with `wagons`."""
    leading = wagons and wagons_lead
    match track:
        case TrackAhead.CLEAR:
            return WAGONS_LEADING_MPS if leading else HAULING_MPS if wagons and not air_brakes else LIGHT_MPS
        case TrackAhead.OCCUPIED:
            return OCCUPIED_TRACK_MPS
        case TrackAhead.WAGONS_IN_SIGHT:
            return WAGONS_IN_SIGHT_MPS
        case TrackAhead.OCCUPIED_NO_DRIVER:
            # Nothing watches the track ahead of a leading wagon.
            return CLOSING_MPS if leading else OCCUPIED_TRACK_MPS if wagons else BY_RANGE_SENSOR_MPS
        case TrackAhead.CLOSING:
            return CLOSING_MPS
