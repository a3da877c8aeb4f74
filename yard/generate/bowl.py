"""Draws the descent and the bowl east of the crest: five rows of symmetric switches, to four bundles of eight."""

import math
from dataclasses import dataclass
from itertools import product

from yard.generate.approach import SPACING_M
from yard.generate.sketch import Pen, Sketch

MOST_BOWL_TRACKS = 32
FIRST_TOE_M = 38.0
RETARDER_ENTRIES_M = (72.0, 135.0)
"""From the crest to positions 1 and 2, which lie behind the first and the second row of switches."""
_RADIUS_M = 200.0
_FAN_RADIUS_M = 180.0
# For each row of switches: the degrees by which both legs turn outward, and the distance to the next toe.
_ROWS = ((11.0, 68.0), (7.5, 63.0), (7.0, 25.0), (5.0, 25.0), (math.degrees(math.atan(1 / 6)) / 2, 15.0))
_BUNDLE_ROW = 2
_BUNDLE_TRACKS = 8


@dataclass(frozen=True)
class BowlTrack:
    """`retarder_from_end_m` runs from the buffer stop back to the entry of the track's retarder."""

    element: str
    number: int
    retarder_from_end_m: float


def draw_bowl(sketch: Sketch, tracks: int, behind_entry_m: float) -> list[BowlTrack]:
    """With fewer than 32 tracks, the outer ones are left out."""
    first = (MOST_BOWL_TRACKS - tracks) // 2
    ways = list(product((1, -1), repeat=len(_ROWS)))
    drawn: dict[tuple[int, ...], Pen] = {(): sketch.add(Pen(0, 0).straight(FIRST_TOE_M))}
    bowl = []
    for number, way in enumerate(ways[first : first + tracks], start=1):
        for row, (degrees, length_m) in enumerate(_ROWS):
            if way[: row + 1] not in drawn:
                radius_m = _RADIUS_M if row < _BUNDLE_ROW else _FAN_RADIUS_M
                pen = drawn[way[:row]].fork().arc(way[row] * degrees, radius_m)
                drawn[way[: row + 1]] = sketch.add(pen.straight(length_m - radius_m * math.radians(degrees)))
        left_m = ((_BUNDLE_TRACKS - 1) / 2 - (first + number - 1) % _BUNDLE_TRACKS) * SPACING_M
        pen = _into_bundle(drawn[way].fork(), drawn[way[:_BUNDLE_ROW]], left_m)
        sketch.add(pen.straight(12.0 + behind_entry_m), f"B{number}")
        bowl.append(BowlTrack(f"B{number}", number, behind_entry_m))
    return bowl


def _into_bundle(pen: Pen, axis: Pen, left_m: float) -> Pen:
    """Brings the pen onto the line `left_m` beside the bundle's axis, then round with the whole bundle to due east."""
    cos, sin = math.cos(axis.heading), math.sin(axis.heading)

    def along_m(at: Pen) -> float:
        return (at.x - axis.x) * cos + (at.y - axis.y) * sin

    def steer(degrees: float) -> Pen:
        turned = pen.fork().arc(degrees - math.degrees(pen.heading - axis.heading), _FAN_RADIUS_M)
        return turned.arc(-degrees, _FAN_RADIUS_M)

    low, high = -30.0, 30.0
    for _ in range(30):
        middle = (low + high) / 2
        end = steer(middle)
        low, high = (middle, high) if (end.y - axis.y) * cos - (end.x - axis.x) * sin < left_m else (low, middle)
    pen = steer(low)
    pen.straight(128.0 - along_m(pen))
    widest_m = (_BUNDLE_TRACKS - 1) / 2 * SPACING_M
    return pen.arc(-math.degrees(axis.heading), _FAN_RADIUS_M + widest_m + math.copysign(1, axis.heading) * left_m)
