"""A GNSS receiver that is late, wanders, suffers multipath, and calls every fix good."""

import math
from collections import deque
from dataclasses import dataclass, replace
from random import Random

from onboard.positioning.readings import Fix, FixQuality
from yard.geo import Projection
from yard.model import Yard


@dataclass(frozen=True, slots=True)
class Grade:
    """Errors are one sigma for each axis. The figures are assumed, not measured."""

    quality: FixQuality
    noise_m: float
    wander_m: float
    wander_s: float
    speed_noise_mps: float
    multipath_m: float
    """The largest error of a burst."""
    multipath_every_s: float = 180.0
    period_s: float = 0.2
    delay_s: float = 0.15


CORRECTED = Grade(FixQuality.RTK_FIXED, 0.02, 0.06, 60.0, 0.03, multipath_m=2.0)
STANDALONE = Grade(FixQuality.STANDALONE, 0.25, 1.5, 120.0, 0.06, multipath_m=6.0)

_DELAY_JITTER_S = 0.1
_BURST_S = (2.0, 15.0)
_BURST_SPEED_NOISE_MPS = 0.05
_SURVEY_ERROR_M = 0.1
_MAP_WAVELENGTHS_M = (300.0, 1200.0)


class MapError:
    """How far the real axis lies from the drawn one: smooth over the yard, and the same at every visit.

    Across the track it reaches the yard's `map_error_m`. Along it, it reaches 0.1 m.
    """

    def __init__(self, rng: Random, largest_m: float) -> None:
        self._across_m, self._along_m = largest_m, min(largest_m, _SURVEY_ERROR_M)
        self._waves = []
        for _ in range(2):
            bearing, number = rng.uniform(0, math.tau), math.tau / rng.uniform(*_MAP_WAVELENGTHS_M)
            self._waves.append((number * math.cos(bearing), number * math.sin(bearing), rng.uniform(0, math.tau)))

    def at(self, x_m: float, y_m: float, east: float, north: float) -> tuple[float, float]:
        (ax, ay, a_phase), (bx, by, b_phase) = self._waves
        field_x = math.sin(ax * x_m + ay * y_m + a_phase) / math.sqrt(2)
        field_y = math.sin(bx * x_m + by * y_m + b_phase) / math.sqrt(2)
        along_m = self._along_m * (field_x * east + field_y * north)
        across_m = self._across_m * (field_y * east - field_x * north)
        return along_m * east - across_m * north, along_m * north + across_m * east


class GnssReceiver:
    """Call `step` each tick. Faults: set `lost`, `frozen`, `late_s` or `grade`, or call `set_jump`."""

    def __init__(self, rng: Random, yard: Yard, grade: Grade = CORRECTED) -> None:
        self.lost = self.frozen = False
        self.late_s = 0.0
        self._last: Fix | None = None
        self._jump_bearing_rad = 0.0
        self._rng, self.grade = rng, grade
        self._projection = Projection(yard.origin)
        self._map_error = MapError(rng, yard.map_error_m)
        self._wander_m = (rng.gauss(0.0, grade.wander_m), rng.gauss(0.0, grade.wander_m))
        self._jump_m = (0.0, 0.0)
        self._burst = (0.0, 0.0, 0.0, 0.0)
        self._sampled_s = -math.inf
        self._tangent = (1.0, 0.0)
        self._on_the_way: deque[tuple[float, Fix]] = deque(maxlen=512)

    def set_jump(self, size_m: float, bearing_rad: float | None = None) -> None:
        """Displaces all fixes from now on, in a random direction unless one is given. 0 ends it."""
        if bearing_rad is None:
            bearing_rad = self._jump_bearing_rad if any(self._jump_m) else self._rng.uniform(0, math.tau)
        self._jump_bearing_rad = bearing_rad
        self._jump_m = (size_m * math.sin(bearing_rad), size_m * math.cos(bearing_rad))

    def due(self, now_s: float) -> bool:
        return now_s - self._sampled_s >= self.grade.period_s - 1e-6

    def step(
        self,
        now_s: float,
        x_m: float,
        y_m: float,
        vx_mps: float,
        vy_mps: float,
        tangent: tuple[float, float] | None = None,
    ) -> list[Fix]:
        """Takes the antenna's place on the drawn map, and returns the fixes that arrive now.

        `tangent` is the track's unit direction, either way. Without it the last direction of motion is used.
        """
        if self.due(now_s):
            speed_mps = math.hypot(vx_mps, vy_mps)
            if tangent or speed_mps > 1e-3:
                self._tangent = tangent or (vx_mps / speed_mps, vy_mps / speed_mps)
            fix = self._measure(now_s, x_m, y_m, vx_mps, vy_mps)
            if self.frozen and self._last:
                fix = replace(self._last, time_s=now_s)
            self._last = fix
            arrives_s = now_s + self.late_s + self.grade.delay_s + self._rng.uniform(0.0, _DELAY_JITTER_S)
            if not self.lost:
                self._on_the_way.append((arrives_s, fix))
        return self.deliver(now_s)

    def deliver(self, now_s: float) -> list[Fix]:
        fixes = []
        while self._on_the_way and self._on_the_way[0][0] <= now_s:
            fixes.append(self._on_the_way.popleft()[1])
        return fixes

    def _measure(self, now_s: float, x_m: float, y_m: float, vx_mps: float, vy_mps: float) -> Fix:
        grade, gauss = self.grade, self._rng.gauss
        step_s, self._sampled_s = now_s - self._sampled_s, now_s
        kept = math.exp(-step_s / grade.wander_s)
        new_m = grade.wander_m * math.sqrt(1 - kept * kept)
        self._wander_m = (self._wander_m[0] * kept + gauss(0.0, new_m), self._wander_m[1] * kept + gauss(0.0, new_m))
        map_x_m, map_y_m = self._map_error.at(x_m, y_m, *self._tangent)
        burst_x_m, burst_y_m = self._multipath_m(now_s)
        lat, lon = self._projection.to_lat_lon(
            x_m + map_x_m + self._wander_m[0] + burst_x_m + self._jump_m[0] + gauss(0.0, grade.noise_m),
            y_m + map_y_m + self._wander_m[1] + burst_y_m + self._jump_m[1] + gauss(0.0, grade.noise_m),
        )
        speed_noise_mps = grade.speed_noise_mps + (_BURST_SPEED_NOISE_MPS if burst_x_m else 0.0)
        vx_mps, vy_mps = gauss(vx_mps, speed_noise_mps), gauss(vy_mps, speed_noise_mps)
        course_deg = math.degrees(math.atan2(vx_mps, vy_mps)) % 360
        # Like a real receiver, it claims its noise and wander and knows nothing of the rest.
        claimed_m = math.hypot(grade.noise_m, grade.wander_m)
        return Fix(now_s, lat, lon, grade.quality, claimed_m, math.hypot(vx_mps, vy_mps), course_deg)

    def _multipath_m(self, now_s: float) -> tuple[float, float]:
        """A burst swells and fades, which is harder to notice than a step."""
        start_s, end_s, x_m, y_m = self._burst
        if now_s >= end_s:
            rng = self._rng
            start_s = now_s + rng.expovariate(1.0) * self.grade.multipath_every_s
            size_m, bearing = self.grade.multipath_m * rng.uniform(0.2, 1.0), rng.uniform(0, math.tau)
            end_s = start_s + rng.uniform(*_BURST_S)
            self._burst = (start_s, end_s, size_m * math.sin(bearing), size_m * math.cos(bearing))
            return 0.0, 0.0
        if now_s <= start_s:
            return 0.0, 0.0
        swell = math.sin(math.pi * (now_s - start_s) / (end_s - start_s))
        return x_m * swell, y_m * swell
