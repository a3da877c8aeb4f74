"""Draws all that lies west of the crest, which is at (0, 0): neck, push tracks, receiving yard, headshunts, sidings.

The run-round lies on the axis. A lead runs on each side of it, from a headshunt through its group of receiving tracks
to its push track. At both ends of the receiving yard, crossovers join the leads by way of the axis.
"""

import math

from yard.generate.sketch import Pen, Sketch

SPACING_M = 5.3
NECK_M = 48.0
_RADIUS_M = 200.0
_FROG_DEGREES = math.degrees(math.atan(1 / 9))
_NECK_DEGREES = math.degrees(math.atan(1 / 6))
_NECK_SHIFT_M = 5.6
_LEAD_Y = 2 * SPACING_M
_BETWEEN_TOES_M = 15.0
_CLEAR_OF_TOE_M = 53.0
_PUSH_START_X = -300.0
_HEADSHUNT_M = 120.0
_SIDING_M = 200.0
_WEST = math.pi


def _shift(pen: Pen, left_m: float, degrees: float = _FROG_DEGREES) -> Pen:
    """An S-curve onto a parallel line."""
    side, angle = math.copysign(1, left_m), math.radians(degrees)
    between_m = (abs(left_m) - 2 * _RADIUS_M * (1 - math.cos(angle))) / math.sin(angle)
    return pen.arc(side * degrees, _RADIUS_M).straight(between_m).arc(-side * degrees, _RADIUS_M)


def _ladder(sketch: Sketch, toe: Pen, tracks: int, side: int) -> list[Pen]:
    """Leads to `tracks` parallel lines on the left (+1) or right (-1) of `toe`. Returns a pen on each."""
    angle = math.radians(_FROG_DEGREES)
    pen = toe.fork().arc(side * _FROG_DEGREES, _RADIUS_M)
    pen.straight((SPACING_M - 2 * _RADIUS_M * (1 - math.cos(angle))) / math.sin(angle))
    starts = []
    for _ in range(tracks):
        pen = sketch.add(pen)
        starts.append(sketch.add(pen.fork().arc(-side * _FROG_DEGREES, _RADIUS_M)))
        pen.straight(SPACING_M / math.sin(angle))
    return starts


def _fan(sketch: Sketch, toe: Pen, left: int, right: int) -> list[Pen]:
    """The line of `toe` and ladders to both sides of it. Returns a pen on each track, from north to south."""
    (first, first_side), (second, second_side) = sorted([(left, 1), (right, -1)], reverse=True)
    starts = _ladder(sketch, toe, first, first_side)
    through = sketch.add(toe.fork().straight(_BETWEEN_TOES_M))
    starts += [through, *_ladder(sketch, through, second, second_side)]
    return sorted(starts, key=lambda pen: -pen.y)


def _fan_length_m(tracks: int) -> float:
    """From a fan's first toe to where its last track is clear of its neighbour."""
    return _BETWEEN_TOES_M + _CLEAR_OF_TOE_M + max(tracks - 1, 0) * SPACING_M * 9


def _crossovers(sketch: Sketch, east_x: float) -> float:
    """Draws three lines west from `east_x`, each of which reaches the other two. Returns where they end."""
    across_m = -_shift(Pen(0, 0, _WEST), _LEAD_Y).x
    west_x = east_x - 2 * across_m - 3 * _BETWEEN_TOES_M
    axis = [east_x - across_m - step * _BETWEEN_TOES_M for step in range(4)]
    for side, joins_x, leaves_x in ((1, axis[0], axis[3]), (-1, axis[1], axis[2])):
        sketch.add(_shift(Pen(joins_x, 0), side * _LEAD_Y))
        sketch.add(_shift(Pen(leaves_x, 0, _WEST), -side * _LEAD_Y))
        pen = Pen(east_x, side * _LEAD_Y, _WEST)
        for x in (joins_x + across_m, leaves_x - across_m, west_x):
            pen = sketch.add(pen.to_x(x))
    pen = Pen(east_x, 0, _WEST)
    for x in (*axis, west_x):
        pen = sketch.add(pen.to_x(x))
    return west_x


def draw_approach(sketch: Sketch, receiving_tracks: int, receiving_m: float, sidings: int) -> None:
    first_toe = sketch.add(Pen(0, 0, _WEST).straight(NECK_M), "crest")
    second_toe = sketch.add(first_toe.fork().straight(_BETWEEN_TOES_M))
    for name, neck_toe, side in (("P1", first_toe, -1), ("P2", second_toe, 1)):
        # The gentle second shift keeps a push track the shortest way to the crest, ahead of the run-round.
        beside = _shift(neck_toe.fork(), side * _NECK_SHIFT_M, _NECK_DEGREES)
        sketch.add(_shift(beside, side * (_LEAD_Y - _NECK_SHIFT_M), 2.0).to_x(_PUSH_START_X), name)
    sketch.add(second_toe.to_x(_PUSH_START_X), "RR1")

    groups = {1: (receiving_tracks + 1) // 2, -1: receiving_tracks // 2}
    throat_x = _crossovers(sketch, _PUSH_START_X)
    east_x = throat_x - _BETWEEN_TOES_M
    west_x = east_x - receiving_m - 2 * _fan_length_m(groups[1] - 2)
    ladder_x = west_x - _BETWEEN_TOES_M
    sketch.add(Pen(throat_x, 0, _WEST).to_x(ladder_x), "RR2")
    number = 0
    for side, tracks in groups.items():
        inner, outer = min(tracks - 1, 1), max(tracks - 2, 0)
        north, south = (outer, inner) if side > 0 else (inner, outer)
        east = _fan(sketch, sketch.add(Pen(throat_x, side * _LEAD_Y, _WEST).to_x(east_x)), south, north)
        west = _fan(sketch, sketch.add(Pen(ladder_x, side * _LEAD_Y).to_x(west_x)), north, south)
        for east_end, west_end in zip(east, west, strict=True):
            number += 1
            sketch.add(west_end.to_x(east_end.x), f"R{number}")

    heads_x = _crossovers(sketch, ladder_x)
    sketch.add(Pen(heads_x, _LEAD_Y, _WEST).straight(_HEADSHUNT_M), "H1")
    sketch.add(Pen(heads_x, -_LEAD_Y, _WEST).straight(_HEADSHUNT_M), "H2")
    toe = sketch.add(Pen(heads_x, 0, _WEST).straight(_HEADSHUNT_M + 20), "H3")
    buffers_x = toe.x - _fan_length_m(sidings // 2) - _SIDING_M
    for number, pen in enumerate(_fan(sketch, toe, (sidings - 1) // 2, sidings // 2), start=1):
        sketch.add(pen.to_x(buffers_x), f"D{number}")
