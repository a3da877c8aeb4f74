"""Writes a fix as the NMEA 0183 sentences that a receiver would send."""

from datetime import datetime, timedelta
from functools import reduce
from operator import xor

from onboard.positioning.readings import Fix, FixQuality

_KNOT_MPS = 1852 / 3600
_QUALITY_AND_MODE = {
    FixQuality.STANDALONE: (1, "A"),
    FixQuality.DIFFERENTIAL: (2, "D"),
    FixQuality.RTK_FIXED: (4, "R"),
    FixQuality.RTK_FLOAT: (5, "F"),
    FixQuality.EXTRAPOLATED: (6, "E"),
}


def sentences(fix: Fix, utc: datetime, with_errors: bool = True) -> bytes:
    """RMC, GGA and, `with_errors`, GST for one epoch. `utc` is when the fix was measured."""
    utc += timedelta(microseconds=500)
    time = f"{utc:%H%M%S}.{utc.microsecond // 1000:03d}"
    place = f"{_angle(fix.lat, 2, 'NS')},{_angle(fix.lon, 3, 'EW')}"
    quality, mode = _QUALITY_AND_MODE[fix.quality]
    speed = "" if fix.speed_mps is None else f"{fix.speed_mps / _KNOT_MPS:.3f}"
    course = "" if fix.course_deg is None else f"{fix.course_deg:.1f}"
    bodies = [
        f"GNRMC,{time},A,{place},{speed},{course},{utc:%d%m%y},,,{mode}",
        f"GNGGA,{time},{place},{quality},14,0.8,50.0,M,0.0,M,,",
    ]
    if with_errors and fix.sigma_m is not None:
        sigma = f"{fix.sigma_m:.3f}"
        bodies.append(f"GNGST,{time},{sigma},{sigma},{sigma},0.0,{sigma},{sigma},{2 * fix.sigma_m:.3f}")
    return b"".join(map(framed, bodies))


def framed(body: str) -> bytes:
    data = body.encode("ascii")
    return b"$%s*%02X\r\n" % (data, reduce(xor, data, 0))


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60 * 10**7), 60 * 10**7)
    return f"{whole:0{digits}d}{minutes / 10**7:010.7f},{hemispheres[degrees < 0]}"
