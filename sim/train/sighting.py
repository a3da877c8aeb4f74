"""Compiled: what radars, track-fill sensors and range sensors would see, and where a locomotive is."""

from sim.train.records import NOBODY, Records, compiled
from sim.train.walking import LONGEST_AXLE_GAP_M, nearest_axle, walk

RANGE_SENSOR_REACH_M = 60.0


@compiled
def speeds_toward(
    cells: Records, ways: Records, switches: Records, axles: Records, vehicles: Records, probes: Records, out: Records
) -> None:
    """For each probe, the speed toward it of the nearest vehicle in its reach, or 0."""
    for index in range(len(probes)):
        probe = probes[index]
        found, _, sense = nearest_axle(
            cells, ways, switches, axles, vehicles, probe.cell, probe.offset_m, probe.direction, probe.reach_m, NOBODY
        )
        out[index] = -vehicles[axles[found].vehicle].speed_mps * sense if found >= 0 else 0.0


@compiled
def free_lengths(
    cells: Records, ways: Records, switches: Records, axles: Records, vehicles: Records, probes: Records, out: Records
) -> None:
    """For each probe, the distance to the nearest rake that lies wholly beyond it."""
    for index in range(len(probes)):
        p = probes[index]
        behind, _, _ = nearest_axle(
            cells, ways, switches, axles, vehicles, p.cell, p.offset_m, -p.direction, LONGEST_AXLE_GAP_M, NOBODY
        )
        entering = vehicles[axles[behind].vehicle].rake if behind >= 0 else NOBODY
        found, free_m, _ = nearest_axle(
            cells, ways, switches, axles, vehicles, p.cell, p.offset_m, p.direction, p.reach_m, entering
        )
        out[index] = max(free_m - vehicles[axles[found].vehicle].overhang_m, 0.0) if found >= 0 else free_m


@compiled
def range_from(
    cells: Records, ways: Records, switches: Records, axles: Records, vehicles: Records, index: int, heading: int
) -> float:
    """From a vehicle's coupler to the next vehicle's, coupled or not; -1 with none in reach."""
    vehicle = vehicles[index]
    number = vehicle.front_axle if heading > 0 else vehicle.rear_axle
    axle = axles[number]
    cell, offset_m, direction = walk(cells, ways, switches, axle.cell, axle.offset_m, axle.direction * heading, 0.01)
    found, gap_m, _ = nearest_axle(
        cells, ways, switches, axles, vehicles, cell, offset_m, direction, RANGE_SENSOR_REACH_M, NOBODY
    )
    if found < 0:
        return -1.0
    return float(max(gap_m - vehicle.overhang_m - vehicles[axles[found].vehicle].overhang_m, 0.0))


@compiled
def survey(
    cells: Records, ways: Records, switches: Records, axles: Records, vehicles: Records, rakes: Records, index: int
) -> tuple[int, float, int, float, float, float, float, float, float]:
    """A vehicle's centre, speed and travel, the ranges ahead and behind, and how far its rake reaches both ways."""
    vehicle = vehicles[index]
    axle = axles[vehicle.rear_axle]
    cell, offset_m, direction = walk(
        cells, ways, switches, axle.cell, axle.offset_m, axle.direction, vehicle.length_m / 2 - vehicle.overhang_m
    )
    behind_m, other = vehicle.length_m / 2, rakes[vehicle.rake].rear
    while other != index:
        behind_m += vehicles[other].length_m + vehicles[other].stretch_m
        other = vehicles[other].ahead
    return (
        cells[cell].element,
        cells[cell].start_m + offset_m,
        direction,
        vehicle.speed_mps,
        vehicle.travel_m,
        range_from(cells, ways, switches, axles, vehicles, index, 1),
        range_from(cells, ways, switches, axles, vehicles, index, -1),
        rakes[vehicle.rake].length_m - behind_m,
        behind_m,
    )
