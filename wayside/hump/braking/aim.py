"""Target braking: how fast a cut may leave its last retarder, and where it will then come to rest."""

import math

from wayside.hump.physics.course import Course

_SEGMENT_M = 60.0


def _loss_m(course: Course, from_m: float, to_m: float, energy_m: float, resistance: float, wind_mps: float) -> float:
    speed_mps = course.speed_mps(energy_m)
    relative = speed_mps + wind_mps
    drag = resistance / 1000 + course.air_per_mps2 * relative * abs(relative)
    curves_m = (course.loss_at(to_m) - course.loss_at(from_m)) * speed_mps**2
    return course.height_at(to_m) - course.height_at(from_m) + drag * (to_m - from_m) + curves_m


def energy_to_arrive_m(
    course: Course, from_m: float, to_m: float, arrival_mps: float, resistance_permille: float, wind_mps: float
) -> float:
    """The energy at `from_m` that brings a cut to `to_m` at a given speed. Zero if it gains more than that anyway."""
    energy_m = course.energy_m(arrival_mps)
    segments = max(math.ceil((to_m - from_m) / _SEGMENT_M), 0)
    for segment in range(segments, 0, -1):
        start_m, end_m = (from_m + (to_m - from_m) * edge / segments for edge in (segment - 1, segment))
        loss_m = _loss_m(course, start_m, end_m, energy_m, resistance_permille, wind_mps)
        energy_m += _loss_m(course, start_m, end_m, energy_m + loss_m / 2, resistance_permille, wind_mps)
    return max(energy_m, 0.0)


def rest_m(
    course: Course, front_m: float, speed_mps: float, limit_m: float, resistance_permille: float, wind_mps: float
) -> float:
    """Where the front stops, or `limit_m` if it gets that far."""
    energy_m = course.energy_m(speed_mps)
    while front_m < limit_m:
        end_m = min(front_m + _SEGMENT_M, limit_m)
        loss_m = _loss_m(course, front_m, end_m, energy_m, resistance_permille, wind_mps)
        loss_m = _loss_m(
            course, front_m, end_m, max(energy_m - loss_m / 2, energy_m / 2), resistance_permille, wind_mps
        )
        if loss_m >= energy_m:
            return front_m + (end_m - front_m) * energy_m / max(loss_m, 1e-9)
        front_m, energy_m = end_m, energy_m - loss_m
    return limit_m
