"""Reads a GNSS log: NMEA 0183, or a table with a time, a latitude and a longitude."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from files.columns import METRES, Column
from files.disk import MEGABYTE, read_bytes
from files.errors import InputError
from files.quoting import quoted
from files.table import Row, Table
from files.tables import parse_table
from onboard.positioning.logs.times import TIME_COLUMNS, seconds_in, time_key
from onboard.positioning.readings import Fix, FixQuality
from onboard.positioning.receiver.nmea import NmeaDecoder
from onboard.positioning.receiver.sentences import Drop

LOG_LIMIT_BYTES = 100 * MEGABYTE

_DEGREES = {"deg": 1.0, "°": 1.0, "degrees": 1.0, "град": 1.0}
_COLUMNS = (
    *TIME_COLUMNS,
    Column("lat", ("latitude", "широта"), required=True, units=_DEGREES),
    Column("lon", ("longitude", "long", "lng", "долгота"), required=True, units=_DEGREES),
    Column("quality", ("position_type", "fix quality")),
    # A bare "speed" is left alone: its unit would be a guess.
    Column("speed_mps", ("speed m/s", "скорость м/с")),
    Column("speed_kmh", ("speed km/h", "скорость км/ч")),
    Column("sigma_m", ("accuracy",), units=METRES),
)
_SENTENCE = re.compile(rb"\$[A-Z][A-Z0-9]{4},")
_QUALITY_LABELS: tuple[tuple[str, FixQuality | Drop], ...] = (
    (r"0|none|no.?fix|invalid", Drop.NO_FIX),
    (r"[678]|estimated|manual|simulat.*", Drop.NOT_MEASURED),
    (r".*(propagated|extrapolated|dead.?reckon).*|ins|dr", FixQuality.EXTRAPOLATED),
    (r"5|.*float.*", FixQuality.RTK_FLOAT),
    (r"4|.*(narrow|wide|l1).?int.*|.*rtk.*", FixQuality.RTK_FIXED),
    (r"[29]|.*(diff|dgps|dgnss|sbas|waas).*", FixQuality.DIFFERENTIAL),
)


@dataclass(slots=True)
class GnssLog:
    fixes: list[Fix] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    """Each fix's time as text: a table's own cell, or ISO 8601."""
    drops: Counter[Drop] = field(default_factory=Counter)
    notices: list[str] = field(default_factory=list)


def read_gnss_log(path: Path) -> GnssLog:
    data = read_bytes(path, LOG_LIMIT_BYTES)
    if not data.startswith(b"PK"):
        if _SENTENCE.search(data):
            return _from_nmea(data)
        # A terminal on Windows captures in UTF-16.
        if _SENTENCE.search(narrow := data.replace(b"\0", b"")):
            return _from_nmea(narrow)
    return _from_table(parse_table(data, str(path), _COLUMNS, limit_bytes=LOG_LIMIT_BYTES))


def _from_nmea(data: bytes) -> GnssLog:
    decoder = NmeaDecoder()
    epochs = decoder.feed(re.sub(rb"(?m)^(?:\xef\xbb\xbf)?#[\t -~]*\r?$", b"", data) + b"\n") + decoder.flush()
    return GnssLog([epoch.fix for epoch in epochs], [epoch.utc for epoch in epochs], +decoder.drops)


def _from_table(table: Table) -> GnssLog:
    key = time_key(table)
    if key is None:
        raise InputError(f"{table.name}: no time column; name it time, timestamp or t_s")
    log = GnssLog(notices=table.notices)
    speeds_mps = table.numbers("speed_mps")
    if table.has("speed_kmh") and not table.has("speed_mps"):
        speeds_mps = [None if speed is None else speed / 3.6 for speed in table.numbers("speed_kmh")]
    columns = (seconds_in(table, key), table.numbers("lat"), table.numbers("lon"), table.numbers("sigma_m"), speeds_mps)
    labels, times = table.texts("quality"), table.texts(key)
    for index, (time_s, lat, lon, sigma_m, speed_mps) in enumerate(zip(*columns, strict=True)):
        quality = _quality(labels[index])
        if isinstance(quality, Drop) or lat is None or lon is None or lat == lon == 0:
            log.drops[quality if isinstance(quality, Drop) else Drop.NO_FIX] += 1
            continue
        if time_s is None or abs(time_s) > 1e11:
            raise Row(table, index).error("a fix needs a time, in seconds, milliseconds or ISO 8601", key)
        if abs(lat) > 90 or abs(lon) > 180:
            wrong, limit = ("lat", 90) if abs(lat) > 90 else ("lon", 180)
            cell = quoted(table.texts(wrong)[index])
            raise Row(table, index).error(f"{cell} is not in decimal degrees from -{limit} to {limit}", wrong)
        log.fixes.append(Fix(time_s, lat, lon, quality, sigma_m, speed_mps and abs(speed_mps)))
        log.times.append(times[index])
    return log


@lru_cache(maxsize=256)
def _quality(label: str) -> FixQuality | Drop:
    """GGA's numbers, and the words that receivers use. An unknown label earns the least trust."""
    label = label[:60].lower().removesuffix(".0").removesuffix(",0")
    return next((kind for pattern, kind in _QUALITY_LABELS if re.fullmatch(pattern, label)), FixQuality.STANDALONE)
