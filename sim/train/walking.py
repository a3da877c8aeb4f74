"""Compiled: moves axles over the cells as the switches lie, and looks along the track for other vehicles."""

from sim.train.records import (
    AXLE_COUNTED,
    AXLE_UNCOUNTED,
    MAX_LEGS,
    MET_GUARD_SHOE,
    NOBODY,
    RAN_ONTO_MOVING_SWITCH,
    SECTION_ENTERED,
    SECTION_LEFT,
    TRAILED,
    Records,
    compiled,
)

BUFFER = -2
LONGEST_AXLE_GAP_M = 18.0
_LONGEST_CLASH_M = 80.0


@compiled
def emit(events: Records, kind: int, subject: int, other: int, value: float) -> None:
    """Record 0 holds the count, which goes on past the end so that the reader sees an overflow."""
    events[0].subject += 1
    if events[0].subject < len(events):
        event = events[events[0].subject]
        event.kind, event.subject, event.other, event.value = kind, subject, other, value


@compiled
def way_out(ways: Records, switches: Records, cell: int, direction: int) -> Records:
    side = 1 if direction > 0 else 0
    facing = ways[cell, side, 0].facing
    return ways[cell, side, 0 if facing == NOBODY else switches[facing].position]


@compiled
def put_on_cell(cells: Records, axles: Records, section_axles: Records, index: int, cell: int) -> None:
    axle = axles[index]
    axle.cell, axle.previous, axle.next = cell, NOBODY, cells[cell].first_axle
    if axle.next != NOBODY:
        axles[axle.next].previous = index
    cells[cell].first_axle = index
    if cells[cell].section != NOBODY:
        section_axles[cells[cell].section] += 1


@compiled
def take_off_cell(cells: Records, axles: Records, section_axles: Records, index: int) -> None:
    axle = axles[index]
    if axle.previous == NOBODY:
        cells[axle.cell].first_axle = axle.next
    else:
        axles[axle.previous].next = axle.next
    if axle.next != NOBODY:
        axles[axle.next].previous = axle.previous
    if cells[axle.cell].section != NOBODY:
        section_axles[cells[axle.cell].section] -= 1


@compiled
def cross_cell_ends(
    cells: Records,
    ways: Records,
    switches: Records,
    axles: Records,
    section_axles: Records,
    events: Records,
    index: int,
    step_m: float,
) -> int:
    """Takes an axle whose offset has left its cell on to the right one. Returns the switches that it passed."""
    axle = axles[index]
    passed = 0
    while True:
        here = cells[axle.cell]
        if 0.0 <= axle.offset_m <= here.length_m:
            return passed
        heading = 1 if axle.offset_m > 0 else -1
        beyond_m = axle.offset_m - here.length_m if heading > 0 else -axle.offset_m
        way = way_out(ways, switches, axle.cell, heading)
        if way.cell == NOBODY:
            axle.offset_m = here.length_m if heading > 0 else 0.0
            return passed
        there = cells[way.cell]
        for switch in (way.facing, way.trailing):
            if switch != NOBODY and switches[switch].moving:
                emit(events, RAN_ONTO_MOVING_SWITCH, switch, axle.vehicle, 0.0)
        if way.trailing != NOBODY and switches[way.trailing].position != way.trailing_position:
            switches[way.trailing].position = way.trailing_position
            emit(events, TRAILED, way.trailing, axle.vehicle, 0.0)
        passed += int(way.facing != NOBODY or way.trailing != NOBODY)
        share_ago = beyond_m / abs(step_m)
        if there.counter != NOBODY and there.counter_direction == way.direction:
            emit(events, AXLE_COUNTED, there.counter, axle.vehicle, share_ago)
        if here.counter != NOBODY and here.counter_direction == -heading:
            emit(events, AXLE_UNCOUNTED, here.counter, axle.vehicle, share_ago)
        if there.guard_shoe:
            emit(events, MET_GUARD_SHOE, way.cell, axle.vehicle, 0.0)
        take_off_cell(cells, axles, section_axles, index)
        put_on_cell(cells, axles, section_axles, index, way.cell)
        if here.section != there.section:
            if here.section != NOBODY and section_axles[here.section] == 0:
                emit(events, SECTION_LEFT, here.section, axle.vehicle, 0.0)
            if there.section != NOBODY and section_axles[there.section] == 1:
                emit(events, SECTION_ENTERED, there.section, axle.vehicle, 0.0)
        axle.direction *= heading * way.direction
        axle.offset_m = beyond_m if way.direction > 0 else there.length_m - beyond_m


@compiled
def walk(
    cells: Records, ways: Records, switches: Records, cell: int, offset_m: float, direction: int, distance_m: float
) -> tuple[int, float, int]:
    """The spot `distance_m` on, or the buffer stop before it."""
    while True:
        left_m = cells[cell].length_m - offset_m if direction > 0 else offset_m
        way = way_out(ways, switches, cell, direction)
        if distance_m <= left_m or way.cell == NOBODY:
            return cell, offset_m + direction * min(distance_m, left_m), direction
        distance_m -= left_m
        cell, direction = way.cell, way.direction
        offset_m = 0.0 if direction > 0 else cells[cell].length_m


@compiled
def nearest_axle(
    cells: Records,
    ways: Records,
    switches: Records,
    axles: Records,
    vehicles: Records,
    cell: int,
    offset_m: float,
    direction: int,
    reach_m: float,
    own_rake: int,
) -> tuple[int, float, int]:
    """The first axle of another rake, BUFFER or NOBODY; how far it is; and +1 if it faces the way we look."""
    walked_m = 0.0
    while True:
        found, found_m = NOBODY, reach_m
        index = cells[cell].first_axle
        while index != NOBODY:
            along_m = (axles[index].offset_m - offset_m) * direction
            if along_m >= 0 and walked_m + along_m < found_m and vehicles[axles[index].vehicle].rake != own_rake:
                found, found_m = index, walked_m + along_m
            index = axles[index].next
        if found != NOBODY:
            return found, found_m, axles[found].direction * direction
        walked_m += cells[cell].length_m - offset_m if direction > 0 else offset_m
        if walked_m >= reach_m:
            return NOBODY, reach_m, 0
        way = way_out(ways, switches, cell, direction)
        if way.cell == NOBODY:
            return BUFFER, walked_m, 0
        cell, direction = way.cell, way.direction
        offset_m = 0.0 if direction > 0 else cells[cell].length_m


@compiled
def vehicle_between(
    cells: Records,
    ways: Records,
    switches: Records,
    axles: Records,
    vehicles: Records,
    leg: Records,
    from_m: float,
    to_m: float,
    own_rake: int,
) -> int:
    """A vehicle of another rake whose body reaches into this stretch of a switch's leg, or NOBODY."""
    start_m = 0.0 if leg.direction > 0 else cells[leg.cell].length_m
    cell, offset_m, direction = walk(cells, ways, switches, leg.cell, start_m, leg.direction, from_m)
    reach_m = to_m - from_m + LONGEST_AXLE_GAP_M
    ahead, ahead_m, _ = nearest_axle(
        cells, ways, switches, axles, vehicles, cell, offset_m, direction, reach_m, own_rake
    )
    if ahead >= 0 and ahead_m - vehicles[axles[ahead].vehicle].overhang_m <= to_m - from_m:
        return int(axles[ahead].vehicle)
    reach_m = min(from_m, LONGEST_AXLE_GAP_M)
    back, back_m, _ = nearest_axle(
        cells, ways, switches, axles, vehicles, cell, offset_m, -direction, reach_m, own_rake
    )
    if back < 0:
        return NOBODY
    behind = vehicles[axles[back].vehicle]
    straddles = ahead >= 0 and vehicles[axles[ahead].vehicle].rake == behind.rake
    return int(axles[back].vehicle) if straddles or back_m <= behind.overhang_m else NOBODY


@compiled
def clashing_vehicle(
    cells: Records, ways: Records, switches: Records, axles: Records, vehicles: Records, index: int, heading: int
) -> int:
    """The vehicle on another leg of a nearby switch that the end at axle `index` touches, or NOBODY."""
    axle = axles[index]
    vehicle = vehicles[axle.vehicle]
    for converging in (True, False):
        cell, direction = axle.cell, axle.direction * (heading if converging else -heading)
        to_toe_m = cells[cell].length_m - axle.offset_m if direction > 0 else axle.offset_m
        to_toe_m += -vehicle.overhang_m if converging else vehicle.overhang_m
        while to_toe_m < _LONGEST_CLASH_M:
            way = way_out(ways, switches, cell, direction)
            if way.cell == NOBODY:
                break
            if way.trailing != NOBODY and to_toe_m < switches[way.trailing].clash_m:
                # Running toward the toe, it meets whatever fouls the switch; running away, only what is abreast.
                from_m, to_m = (0.0, switches[way.trailing].clash_m) if converging else (to_toe_m, to_toe_m)
                for position in range(MAX_LEGS):
                    leg = ways[way.cell, 0 if way.direction > 0 else 1, position]
                    if leg.cell != NOBODY and position != way.trailing_position:
                        other = vehicle_between(cells, ways, switches, axles, vehicles, leg, from_m, to_m, vehicle.rake)
                        if other != NOBODY:
                            return other
            cell, direction = way.cell, way.direction
            to_toe_m += cells[cell].length_m
    return NOBODY
