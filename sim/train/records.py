"""The plain arrays that the compiled physics works on."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Records = Any
"""A structured array. Compiled code reads its fields as attributes, which no static type describes."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

NOBODY = -1
MAX_AXLES = 32
MAX_LEGS = 4


# numba's cache watches only a function's own file, not those of its callees, so their checksum goes into its name.
_KERNEL_FILES = ("records.py", "walking.py", "dynamics.py", "sighting.py")
_CHECKSUM = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in _KERNEL_FILES))


def compiled(function: _Function) -> _Function:
    """The physics allocates nothing, and counting references to its arrays would take most of its time."""
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    return cast(_Function, numba.njit(cache=True, _nrt=False)(function))


def _record(integers: str, reals: str = "") -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in reals.split()])


CELL = _record(
    "element section retarder first_axle counter counter_direction guard_shoe",
    "start_m length_m rise_permille curvature",
)
"""A piece of an element along which nothing changes. `first_axle` heads the list of the axles on it."""

WAY = _record("cell direction facing trailing trailing_position")
"""One way out of a cell's end, with the switch that picks it and the switch that it trails through."""

SWITCH = _record("position moving", "clash_m")
"""Within `clash_m` of the toe, vehicles on different legs touch."""

AXLE = _record("cell direction vehicle next previous", "offset_m")

VEHICLE = _record(
    "rake ahead axles front_axle rear_axle pin_open",
    "mass_kg inertia_kg length_m overhang_m speed_mps travel_m step_m pull_n hold_n "
    "hauled_permille starting_permille rolling_permille lead_area_m2 trail_area_m2 curve_factor switch_factor "
    "grip lower_grip slack_m stretch_m coupler_n gravity_n drag_n retarder_n spare_n spare_j",
)
"""`slack_m`, `stretch_m`, `coupler_n` and `pin_open` belong to the joint with the vehicle `ahead`.

`lower_grip` is a share of `grip` that holds after the first position. `spare_j` sums the energy that retarders could
have taken from the vehicle, and did not.
"""

RETARDER = _record("position", "axle_n top_n")
"""The force on each axle, and the most that it could give as it now is."""

RAKE = _record("rear front awake powered clashing", "length_m")
"""Vehicles that are coupled together, all facing one way."""

PROBE = _record("cell direction", "offset_m reach_m")

EVENT = _record("kind subject other", "value")

SECTION_ENTERED = 0
SECTION_LEFT = 1
AXLE_COUNTED = 2
AXLE_UNCOUNTED = 3
PARTED = 4
TOUCHED_AHEAD = 5
TOUCHED_BEHIND = 6
HIT_BUFFER = 7
TRAILED = 8
RAN_ONTO_MOVING_SWITCH = 9
CLASHED = 10
MET_GUARD_SHOE = 11
CAME_TO_REST = 12
OVERBRAKED = 13
ENTERED_RETARDER = 14
LEFT_RETARDER = 15
