"""Decodes NMEA 0183 without I/O: bytes in, one fix for each epoch out."""

import datetime
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from onboard.positioning.readings import Fix, FixQuality
from onboard.positioning.receiver.sentences import Drop, SentenceFinder

_KNOT_MPS = 1852 / 3600
_DAY_S = 86400.0
_WEEK_ROLLOVER = datetime.timedelta(weeks=1024)
_CONTINUOUS_S = 60.0
_SIGMA_HOLDS_S = 2.0
_SAME_PLACE_DEG = 1e-3
_GGA_QUALITIES = {
    1: FixQuality.STANDALONE,
    2: FixQuality.DIFFERENTIAL,
    3: FixQuality.STANDALONE,
    4: FixQuality.RTK_FIXED,
    5: FixQuality.RTK_FLOAT,
    9: FixQuality.DIFFERENTIAL,
}
_RMC_MODES = {
    "": FixQuality.STANDALONE,
    "A": FixQuality.STANDALONE,
    "D": FixQuality.DIFFERENTIAL,
    "P": FixQuality.DIFFERENTIAL,
    "R": FixQuality.RTK_FIXED,
    "F": FixQuality.RTK_FLOAT,
}


@dataclass(frozen=True, slots=True)
class Epoch:
    """`fix.time_s` is on the receiver's clock. It runs on through midnight and through a week rollover."""

    fix: Fix
    time: datetime.time
    date: datetime.date | None
    arrived_s: float

    @property
    def utc(self) -> str:
        """ISO 8601; the time of day alone until the receiver has given a date."""
        day = f"{self.date.isoformat()}T" if self.date else ""
        return f"{day}{self.time.isoformat('milliseconds')}Z"


@dataclass(slots=True)
class _Gathered:
    time: datetime.time
    arrived_s: float
    messages: dict[str, Any] = field(default_factory=dict)
    closed: bool = False


class NmeaDecoder:
    """An epoch ends when the next begins, or on `flush`. If any of its sentences denies a fix, there is none."""

    def __init__(self) -> None:
        self.drops: Counter[Drop] = Counter()
        self._finder = SentenceFinder(self.drops)
        self._gathered: _Gathered | None = None
        self._last: Epoch | None = None
        self._sigma: tuple[float, FixQuality, float] | None = None

    def feed(self, data: bytes, now_s: float = 0.0) -> list[Epoch]:
        epochs = []
        for message in self._finder.feed(data):
            if message.msgID != "VTG":
                if not isinstance(message.time, datetime.time):
                    # A receiver that does not know the time yet.
                    self.drops[Drop.NO_FIX] += message.msgID == "GGA"
                    continue
                if self._gathered is None or message.time != self._gathered.time:
                    epochs += self.flush()
                    self._gathered = _Gathered(message.time, now_s)
            if self._gathered:
                self._gathered.messages.setdefault(message.msgID, message)
        return epochs

    def flush(self) -> list[Epoch]:
        """Call it when the line falls quiet, and at the end of a file."""
        gathered = self._gathered
        if gathered is None or gathered.closed or not gathered.messages.keys() & {"GGA", "RMC"}:
            return []
        gathered.closed = True
        judged = _judge(gathered.messages.get("GGA"), gathered.messages.get("RMC"))
        if isinstance(judged, Drop):
            self.drops[judged] += 1
            return []
        lat, lon, quality = judged
        time_s, date = self._when(gathered.time, _date(gathered.messages))
        sigma_m = self._sigma_m(gathered.messages.get("GST"), time_s, quality)
        fix = Fix(time_s, lat, lon, quality, sigma_m, *_velocity(gathered.messages))
        self._last = Epoch(fix, gathered.time, date, gathered.arrived_s)
        return [self._last]

    def _when(self, time: datetime.time, date: datetime.date | None) -> tuple[float, datetime.date | None]:
        last = self._last
        if last is None:
            return _seconds(time), date
        turned_s = _seconds(time) - _seconds(last.time)
        step_s = (turned_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
        if last.date:
            expected = last.date + datetime.timedelta(days=round((step_s - turned_s) / _DAY_S))
            # Some receivers change the date an epoch after midnight.
            late = date == last.date and abs(step_s) < _CONTINUOUS_S
            if date is None or late or date + _WEEK_ROLLOVER == expected:
                date = expected
            elif abs(step_s) >= _CONTINUOUS_S:
                step_s += (date - expected).days * _DAY_S
        return last.fix.time_s + step_s, date

    def _sigma_m(self, gst: Any, time_s: float, quality: FixQuality) -> float | None:
        """Many receivers send GST less often than positions."""
        if sigma_m := max(_number(gst, "stdLat") or 0.0, _number(gst, "stdLong") or 0.0):
            self._sigma = (time_s, quality, sigma_m)
        if self._sigma and abs(time_s - self._sigma[0]) <= _SIGMA_HOLDS_S and self._sigma[1] is quality:
            return self._sigma[2]
        return None


def _judge(gga: Any, rmc: Any) -> tuple[float, float, FixQuality] | Drop:
    mode = getattr(rmc, "posMode", "")
    if (gga and gga.quality in (6, 7, 8)) or mode in ("E", "M", "S"):
        return Drop.NOT_MEASURED
    if (gga and gga.quality not in _GGA_QUALITIES) or (rmc and (rmc.status != "A" or mode not in _RMC_MODES)):
        return Drop.NO_FIX
    places = []
    for message in filter(None, (gga, rmc)):
        lat, lon = _number(message, "lat"), _number(message, "lon")
        if lat is None or lon is None or lat == lon == 0:
            return Drop.NO_FIX
        places.append((lat, lon))
    if max(abs(one - other) for one, other in zip(places[0], places[-1], strict=True)) > _SAME_PLACE_DEG:
        return Drop.INCONSISTENT
    return *places[0], _GGA_QUALITIES[gga.quality] if gga else _RMC_MODES[mode]


def _velocity(messages: dict[str, Any]) -> tuple[float | None, float | None]:
    rmc, vtg = messages.get("RMC"), messages.get("VTG")
    if (knots := _number(rmc, "spd")) is not None:
        return knots * _KNOT_MPS, _number(rmc, "cog")
    if getattr(vtg, "posMode", "") in _RMC_MODES:
        if (speed_kmh := _number(vtg, "sogk")) is not None:
            return speed_kmh / 3.6, _number(vtg, "cogt")
        if (knots := _number(vtg, "sogn")) is not None:
            return knots * _KNOT_MPS, _number(vtg, "cogt")
    return None, None


def _date(messages: dict[str, Any]) -> datetime.date | None:
    if isinstance(date := getattr(messages.get("RMC"), "date", None), datetime.date):
        return date
    try:
        zda = messages["ZDA"]
        return datetime.date(zda.year, zda.month, zda.day) if 1980 <= zda.year < 2200 else None
    except (KeyError, AttributeError, TypeError, ValueError):
        return None


def _number(message: Any, name: str) -> float | None:
    value = getattr(message, name, None)
    return float(value) if isinstance(value, int | float) else None


def _seconds(time: datetime.time) -> float:
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
