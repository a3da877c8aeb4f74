"""Turns a pulse count into the speed of the wheel's rim, by timing the pulse edges."""

import math
from collections import deque

from onboard.positioning.readings import OdometerReading, SensorSetup

STANDSTILL_AFTER_S = 1.2
_GAUGE_S = 2.0
_GAUGE_FROM_MPS = 0.5
_WINDOW_S = 0.2
_WINDOW_WITHOUT_EDGES_S = 0.8


class Wheel:
    """Everything here is in metres of the declared wheel, and says nothing about slip."""

    def __init__(self, setup: SensorSetup) -> None:
        self.pulse_m = math.pi * setup.wheel_diameter_m / setup.pulses_per_turn
        self.speed_mps = 0.0
        self.resolution_mps = 0.0
        self.lag_s = 0.0
        """The speed is a mean, whose middle lies this far back."""
        self.quiet_s = math.inf
        """Since the wheel last reached a new tooth. Rocking on one edge does not count."""
        self._pulses: int | None = None
        self._edges: deque[tuple[float, int]] = deque(maxlen=256)
        self.mean_mps = 0.0
        """Over the last pulses, however long ago they came."""
        self._span_s = 0.0
        self._time_s = 0.0

    def restart(self) -> None:
        """The count has jumped: go on from the next reading."""
        self._pulses = None
        self._edges.clear()

    def forget_speed(self) -> None:
        while len(self._edges) > 1:
            self._edges.popleft()
        self.speed_mps = self.mean_mps = 0.0

    def pulses_since_last(self, reading: OdometerReading) -> int:
        return 0 if self._pulses is None else reading.pulses - self._pulses

    def add(self, reading: OdometerReading) -> float:
        """Returns the rim's travel since the reading before."""
        pulses = self.pulses_since_last(reading)
        timed = reading.edge_time_s is not None
        if pulses:
            edge_s = reading.time_s
            if reading.edge_time_s is not None:
                edge_s = min(max(reading.edge_time_s, self._time_s), reading.time_s)
            # Counting down to n crosses the same tooth as counting up to n + 1.
            self._add_edge(edge_s, reading.pulses + (pulses < 0), _WINDOW_S if timed else _WINDOW_WITHOUT_EDGES_S)
        self._pulses, self._time_s = reading.pulses, reading.time_s
        if self._edges:
            self.quiet_s = reading.time_s - self._edges[-1][0]
        if self.quiet_s >= STANDSTILL_AFTER_S and not pulses:
            self.speed_mps, self.resolution_mps, self.lag_s = 0.0, self.pulse_m / STANDSTILL_AFTER_S, 0.0
        else:
            highest_mps = self.pulse_m / max(self.quiet_s, 1e-6)
            overdue = abs(self.mean_mps) > highest_mps
            self.speed_mps = math.copysign(highest_mps, self.mean_mps) if overdue else self.mean_mps
            self.resolution_mps = 0.0 if timed else self.pulse_m / _WINDOW_WITHOUT_EDGES_S
            self.lag_s = min(self._span_s / 2 + self.quiet_s, STANDSTILL_AFTER_S)
        return pulses * self.pulse_m

    def _add_edge(self, edge_s: float, tooth: int, window_s: float) -> None:
        edges = self._edges
        if edges and edges[-1][1] == tooth:
            self.mean_mps = 0.0
            return
        while len(edges) > 1 and edge_s - edges[1][0] >= window_s:
            edges.popleft()
        if edges and edge_s > edges[0][0]:
            self._span_s = edge_s - edges[0][0]
            self.mean_mps = (tooth - edges[0][1]) * self.pulse_m / self._span_s
        else:
            self.mean_mps, self._span_s = 0.0, STANDSTILL_AFTER_S
        edges.append((edge_s, tooth))


class WheelGauge:
    """Sums the receiver's speed and the wheel's travel over a stretch of clean running."""

    def __init__(self) -> None:
        self.ratio: tuple[float, float] | None = None
        self._first: tuple[float, float, float] | None = None
        self._last = (0.0, 0.0)
        self._distance_m = 0.0

    def add(self, time_s: float, speed_mps: float, travel_m: float, clean: bool) -> None:
        last_s, last_mps = self._last
        self._last = (time_s, speed_mps)
        if not clean or speed_mps < _GAUGE_FROM_MPS or time_s - last_s > _GAUGE_S:
            self._first = None
        elif self._first is None:
            self._first, self._distance_m = (time_s, speed_mps, travel_m), 0.0
        else:
            self._distance_m += (speed_mps + last_mps) / 2 * (time_s - last_s)
            first_s, first_mps, first_m = self._first
            if time_s - first_s >= _GAUGE_S and (run_m := abs(travel_m - first_m)):
                # A pulse, the noise, and the receiver's lag while the speed changes.
                error_m = math.hypot(0.06, 0.005 * run_m, 0.2 * (speed_mps - first_mps))
                self.ratio = (self._distance_m / run_m, error_m / run_m)
                self._first, self._distance_m = (time_s, speed_mps, travel_m), 0.0
