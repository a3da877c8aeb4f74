"""Compiled: one tick of every moving rake.

A rake with a locomotive is a chain of bodies joined by draft gears with slack, under the traction rules' resistance.
A free cut is one rigid body under the hump design rules' resistance.
"""

from sim.train.records import (
    CAME_TO_REST,
    CLASHED,
    ENTERED_RETARDER,
    HIT_BUFFER,
    LEFT_RETARDER,
    MAX_AXLES,
    NOBODY,
    OVERBRAKED,
    PARTED,
    TOUCHED_AHEAD,
    TOUCHED_BEHIND,
    Records,
    compiled,
)
from sim.train.walking import BUFFER, clashing_vehicle, cross_cell_ends, emit, nearest_axle
from yard.units import GRAVITY_MPS2

SUBSTEPS = 25
PARTING_GAP_M = 0.3
RETARDER_DECELERATION_LIMIT_MPS2 = 4.0

_PRELOAD_N = 50e3
_GEAR_N_PER_M = 10.4e6
_BODY_N_PER_M = 60e6
_GEAR_TRAVEL_M = 0.14
_RETURNED_SHARE = 0.25
_DAMPING_NS_PER_M = 40e3
_BREAKING_N = 2.5e6

_HAULED_CURVE_PERMILLE_M = 700.0
_ROLLING_CURVE_PERMILLE_M = 0.23 * 57.2958
_SWITCH_LOSS = 0.56e-3
_BREAKAWAY_ENDS_MPS = 0.3


@compiled
def coupler_force(vehicle: Records, opening_mps: float, dt_s: float) -> float:
    """Tension in the joint ahead of `vehicle`. A friction gear gives back a quarter of what loaded it."""
    vehicle.stretch_m += opening_mps * dt_s
    sign = 1.0 if vehicle.stretch_m > 0 else -1.0
    travel_m = abs(vehicle.stretch_m) - vehicle.slack_m / 2
    if travel_m <= 0 or (vehicle.pin_open and sign > 0):
        vehicle.coupler_n = 0.0
        return 0.0
    loading_n = min(_BODY_N_PER_M * travel_m, _PRELOAD_N + _GEAR_N_PER_M * travel_m)
    loading_n += _BODY_N_PER_M * max(travel_m - _GEAR_TRAVEL_M, 0.0)
    force_n = sign * (vehicle.coupler_n + _BODY_N_PER_M * opening_mps * dt_s)
    vehicle.coupler_n = sign * min(max(force_n, _RETURNED_SHARE * loading_n), loading_n)
    if vehicle.coupler_n > _BREAKING_N:
        vehicle.pin_open = 1
    return float(vehicle.coupler_n + _DAMPING_NS_PER_M * opening_mps)


@compiled
def against_friction(speed_mps: float, friction_mps: float) -> float:
    return max(speed_mps - friction_mps, 0.0) if speed_mps > 0 else min(speed_mps + friction_mps, 0.0)


@compiled
def load_forces(
    cells: Records,
    axles: Records,
    vehicles: Records,
    retarders: Records,
    rake: Records,
    head_wind_mps: float,
    air_density: float,
) -> None:
    """Sets `gravity_n` (signed, with the air's force) and `drag_n` (against any motion) on each vehicle."""
    index = rake.rear
    while index != NOBODY:
        vehicle = vehicles[index]
        rise_permille, curvature, retarder_n, top_n = 0.0, 0.0, 0.0, 0.0
        for number in range(index * MAX_AXLES, index * MAX_AXLES + vehicle.axles):
            cell = cells[axles[number].cell]
            rise_permille += cell.rise_permille * axles[number].direction / vehicle.axles
            curvature += cell.curvature / vehicle.axles
            if cell.retarder != NOBODY:
                retarder = retarders[cell.retarder]
                grip = vehicle.grip * (vehicle.lower_grip if retarder.position > 1 else 1.0)
                retarder_n += retarder.axle_n * grip
                top_n += retarder.top_n * grip
        speed_mps = abs(vehicle.speed_mps)
        air_n = 0.0
        if rake.powered:
            kmh = max(speed_mps * 3.6, 10.0)
            running = vehicle.hauled_permille * (1 + 0.012 * (kmh - 10))
            breakaway = max(1 - speed_mps / _BREAKAWAY_ENDS_MPS, 0.0) * max(vehicle.starting_permille - running, 0.0)
            permille = running + breakaway + _HAULED_CURVE_PERMILLE_M * curvature * vehicle.curve_factor
            # The traction rules' figure already holds still air.
            through_air = vehicle.speed_mps + head_wind_mps
            air_n = through_air * abs(through_air) - vehicle.speed_mps * speed_mps
        else:
            permille = vehicle.rolling_permille
            permille += _ROLLING_CURVE_PERMILLE_M * curvature * speed_mps**2 * vehicle.curve_factor
            through_air = vehicle.speed_mps + head_wind_mps
            air_n = through_air * abs(through_air)
        air_n *= 0.5 * air_density * (vehicle.lead_area_m2 if index == rake.front else vehicle.trail_area_m2)
        weight_kn = vehicle.mass_kg * GRAVITY_MPS2 / 1000
        vehicle.gravity_n = -weight_kn * rise_permille - air_n
        vehicle.retarder_n = retarder_n
        vehicle.spare_n = max(min(top_n, RETARDER_DECELERATION_LIMIT_MPS2 * vehicle.inertia_kg) - retarder_n, 0.0)
        vehicle.drag_n = weight_kn * permille + retarder_n + vehicle.hold_n
        index = vehicle.ahead


@compiled
def step_chain(vehicles: Records, rake: Records, dt_s: float) -> None:
    substep_s = dt_s / SUBSTEPS
    for substep in range(SUBSTEPS):
        index, behind_n = rake.rear, 0.0
        while index != NOBODY:
            vehicle = vehicles[index]
            ahead_n = 0.0
            if vehicle.ahead != NOBODY:
                ahead_n = coupler_force(vehicle, vehicles[vehicle.ahead].speed_mps - vehicle.speed_mps, substep_s)
            per_newton = substep_s / vehicle.inertia_kg
            free_mps = vehicle.speed_mps + (vehicle.pull_n + vehicle.gravity_n + ahead_n - behind_n) * per_newton
            # The step is taken at the speed that the couplers saw, so that stretch and position never drift apart.
            vehicle.step_m = (vehicle.step_m if substep else 0.0) + vehicle.speed_mps * substep_s
            vehicle.speed_mps = against_friction(free_mps, vehicle.drag_n * per_newton)
            index, behind_n = vehicle.ahead, ahead_n


@compiled
def step_rigid(vehicles: Records, rake: Records, events: Records, dt_s: float) -> None:
    inertia_kg = momentum = gravity_n = drag_n = retarder_n = 0.0
    index = rake.rear
    while index != NOBODY:
        vehicle = vehicles[index]
        inertia_kg += vehicle.inertia_kg
        momentum += vehicle.inertia_kg * vehicle.speed_mps
        gravity_n += vehicle.gravity_n
        drag_n += vehicle.drag_n
        retarder_n += vehicle.retarder_n
        index = vehicle.ahead
    before_mps = momentum / inertia_kg
    after_mps = against_friction(before_mps + gravity_n / inertia_kg * dt_s, drag_n / inertia_kg * dt_s)
    if after_mps != 0 and retarder_n / inertia_kg > RETARDER_DECELERATION_LIMIT_MPS2:
        emit(events, OVERBRAKED, rake.front, NOBODY, retarder_n / inertia_kg)
    if after_mps == 0 and abs(gravity_n) <= drag_n - retarder_n:
        rake.awake = 0
        emit(events, CAME_TO_REST, rake.front, NOBODY, 0.0)
    index = rake.rear
    while index != NOBODY:
        vehicles[index].speed_mps = after_mps
        vehicles[index].step_m = (before_mps + after_mps) / 2 * dt_s
        index = vehicles[index].ahead


@compiled
def move(
    cells: Records,
    ways: Records,
    switches: Records,
    axles: Records,
    vehicles: Records,
    rake: Records,
    section_axles: Records,
    events: Records,
) -> None:
    front, rear = vehicles[rake.front], vehicles[rake.rear]
    front_in, rear_in = cells[axles[front.front_axle].cell].retarder, cells[axles[rear.rear_axle].cell].retarder
    index, rake.length_m = rake.rear, 0.0
    while index != NOBODY:
        vehicle = vehicles[index]
        vehicle.travel_m += vehicle.step_m
        vehicle.spare_j += vehicle.spare_n * abs(vehicle.step_m)
        if rake.powered and vehicle.ahead != NOBODY and vehicle.pin_open and vehicle.stretch_m > PARTING_GAP_M:
            emit(events, PARTED, index, vehicle.ahead, 0.0)
        rake.length_m += vehicle.length_m + (vehicle.stretch_m if vehicle.ahead != NOBODY else 0.0)
        for number in range(index * MAX_AXLES, index * MAX_AXLES + vehicle.axles):
            axle = axles[number]
            axle.offset_m += vehicle.step_m * axle.direction
            if not 0.0 <= axle.offset_m <= cells[axle.cell].length_m:
                passed = cross_cell_ends(cells, ways, switches, axles, section_axles, events, number, vehicle.step_m)
                if passed and not rake.powered:
                    loss = GRAVITY_MPS2 * _SWITCH_LOSS * vehicle.switch_factor * vehicle.mass_kg / vehicle.inertia_kg
                    vehicle.speed_mps *= 1 - passed * loss / vehicle.axles
        index = vehicle.ahead
    if not rake.powered:
        front_now = cells[axles[front.front_axle].cell].retarder
        if front_now != front_in and front_now != NOBODY:
            emit(events, ENTERED_RETARDER, rake.front, front_now, front.speed_mps)
        if rear_in != NOBODY and rear_in != cells[axles[rear.rear_axle].cell].retarder:
            emit(events, LEFT_RETARDER, rake.front, rear_in, front.speed_mps)


@compiled
def look_out(
    cells: Records, ways: Records, switches: Records, axles: Records, vehicles: Records, rake: Records, events: Records
) -> None:
    """Reports what the ends of a rake run into."""
    clash = NOBODY
    for heading in (1, -1):
        index = rake.front if heading > 0 else rake.rear
        vehicle = vehicles[index]
        if vehicle.step_m * heading <= 0:
            continue
        number = vehicle.front_axle if heading > 0 else vehicle.rear_axle
        axle = axles[number]
        found, gap_m, sense = nearest_axle(
            cells,
            ways,
            switches,
            axles,
            vehicles,
            axle.cell,
            axle.offset_m,
            axle.direction * heading,
            9.0,
            vehicle.rake,
        )
        gap_m -= vehicle.overhang_m
        if found == BUFFER and gap_m <= 0:
            emit(events, HIT_BUFFER, index, NOBODY, abs(vehicle.speed_mps))
        elif found >= 0:
            other = vehicles[axles[found].vehicle]
            closing_mps = vehicle.speed_mps * heading - other.speed_mps * sense
            if gap_m <= other.overhang_m and closing_mps > 0:
                kind = TOUCHED_AHEAD if heading > 0 else TOUCHED_BEHIND
                emit(events, kind, index, found, closing_mps)
        if clash == NOBODY:
            clash = clashing_vehicle(cells, ways, switches, axles, vehicles, number, heading)
            if clash != NOBODY and not rake.clashing:
                emit(events, CLASHED, index, clash, abs(vehicle.speed_mps))
    rake.clashing = int(clash != NOBODY)


@compiled
def step(
    cells: Records,
    ways: Records,
    switches: Records,
    axles: Records,
    vehicles: Records,
    rakes: Records,
    section_axles: Records,
    retarders: Records,
    events: Records,
    head_wind_mps: float,
    air_density: float,
    dt_s: float,
    chains_stepped: bool,
) -> int:
    """Returns the number of events. With `chains_stepped`, a plugged-in model has stepped the powered rakes."""
    events[0].subject = 0
    for number in range(len(rakes)):
        rake = rakes[number]
        if not rake.awake:
            continue
        load_forces(cells, axles, vehicles, retarders, rake, head_wind_mps, air_density)
        if not rake.powered:
            step_rigid(vehicles, rake, events, dt_s)
        elif not chains_stepped:
            step_chain(vehicles, rake, dt_s)
        move(cells, ways, switches, axles, vehicles, rake, section_axles, events)
    for number in range(len(rakes)):
        if rakes[number].awake:
            look_out(cells, ways, switches, axles, vehicles, rakes[number], events)
    return int(events[0].subject)
