"""Reads an odometer log: a time, with a pulse count, a distance or wheel speeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from files.columns import METRES, Column
from files.disk import read_bytes
from files.errors import InputError
from files.table import Row, Table
from files.tables import parse_table
from onboard.positioning.logs.gnss import LOG_LIMIT_BYTES
from onboard.positioning.logs.times import TIME_COLUMNS, seconds_in, time_key
from onboard.positioning.readings import Fix, OdometerReading, SensorSetup

_COLUMNS = (
    *TIME_COLUMNS,
    Column("pulses", ("count", "импульсы")),
    Column("distance_m", ("путь",), units=METRES),
    Column("speed_mps", ("speed m/s", "скорость м/с")),
    Column("speed_kmh", ("speed km/h", "скорость км/ч")),
)
_FINE_PULSE_M = 0.001
_DAY_S = 86400.0
_LARGEST = 1e12
_SHORTEST_STEP_S = 0.05


@dataclass(frozen=True, slots=True)
class OdometerLog:
    name: str
    readings: list[OdometerReading]
    setup: SensorSetup
    """Distances and speeds become the pulses of a very fine wheel, which this describes."""
    notices: list[str]

    def readings_during(self, fixes: Sequence[Fix]) -> list[OdometerReading]:
        """On the fixes' clock, if one of the two logs gives the time of day alone. Any other clock is refused."""
        if not fixes:
            return []
        first_s, last_s = self.readings[0].time_s, self.readings[-1].time_s
        undated = min(first_s, fixes[0].time_s) < _DAY_S
        days_s = round((fixes[0].time_s - first_s) / _DAY_S) * _DAY_S if undated else 0.0
        for shift_s in (0.0, days_s):
            if any(first_s <= fix.time_s - shift_s <= last_s for fix in fixes):
                return [
                    OdometerReading(r.time_s + shift_s, r.pulses, r.edge_time_s and r.edge_time_s + shift_s)
                    for r in self.readings
                ]
        raise InputError(
            f"{self.name}: its times ({first_s:.0f} to {last_s:.0f} s) do not overlap those of the fixes "
            f"({fixes[0].time_s:.0f} to {fixes[-1].time_s:.0f} s); put both logs on one clock"
        )


def read_odometer_log(path: Path, setup: SensorSetup) -> OdometerLog:
    data = read_bytes(path, LOG_LIMIT_BYTES)
    table = parse_table(data, str(path), _COLUMNS, limit_bytes=LOG_LIMIT_BYTES)
    keys = [key for key in ("pulses", "distance_m", "speed_mps", "speed_kmh") if table.has(key)][:1]
    if not keys:
        keys = [heading for heading in table.unknown_headings if heading.lower().endswith("_mps")]
        table = parse_table(data, str(path), (*TIME_COLUMNS, *map(Column, keys)), limit_bytes=LOG_LIMIT_BYTES)
    key = time_key(table)
    if key is None or not keys:
        raise InputError(f"{path}: needs a time column (time or t_s) and pulses, distance_m, speed_mps or speed_kmh")
    samples = _samples(table, key, keys)
    if keys == ["pulses"]:
        readings = [OdometerReading(time_s, round(count)) for time_s, count in _thinned(samples)]
        return OdometerLog(str(path), readings, setup, table.notices)
    if keys != ["distance_m"]:
        samples = _integrated(samples, 1 / 3.6 if keys == ["speed_kmh"] else 1.0)
    readings = [OdometerReading(t, round(distance_m / _FINE_PULSE_M), t) for t, distance_m in _thinned(samples)]
    fine = replace(setup, wheel_diameter_m=_FINE_PULSE_M / math.pi, pulses_per_turn=1)
    averaged = [f"{path}: the speed is the mean of {len(keys)} columns"] if len(keys) > 1 else []
    return OdometerLog(str(path), readings, fine, table.notices + averaged)


def _samples(table: Table, key: str, keys: list[str]) -> list[tuple[float, float]]:
    samples: list[tuple[float, float]] = []
    for index, (time_s, *cells) in enumerate(zip(seconds_in(table, key), *map(table.numbers, keys), strict=True)):
        values = [cell for cell in cells if cell is not None]
        if not values:
            continue
        if time_s is None or abs(time_s) > _LARGEST or (samples and time_s < samples[-1][0]):
            raise Row(table, index).error("each reading needs a time, and times must not go back", key)
        if max(map(abs, values)) > _LARGEST:
            raise Row(table, index).error("the number is too large", keys[0])
        samples.append((time_s, sum(values) / len(values)))
    if not samples:
        raise InputError(f"{table.name}: no row holds a reading")
    return samples


def _integrated(speeds: list[tuple[float, float]], to_mps: float) -> list[tuple[float, float]]:
    distances = [(speeds[0][0], 0.0)]
    for (before_s, before), (time_s, speed) in pairwise(speeds):
        distances.append((time_s, distances[-1][1] + (before + speed) / 2 * to_mps * (time_s - before_s)))
    return distances


def _thinned(samples: list[tuple[float, float]]) -> list[tuple[float, float]]:
    kept = samples[:1]
    for sample in samples:
        if sample[0] - kept[-1][0] >= _SHORTEST_STEP_S:
            kept.append(sample)
    return kept
