"""Times as people type and read them."""

import math
from datetime import UTC, datetime

from files.errors import InputError

_SIMULATED_BELOW_S = 400_000_000
"""No computer's clock shows 1982 or earlier on purpose, so such a time counts from a simulated run's start."""
_LAST_S = 250_000_000_000


def parse_time(text: str, name: str) -> float:
    """Seconds, or an ISO 8601 date and time, which is UTC unless it names its offset."""
    try:
        time_s = float(text)
    except ValueError:
        try:
            moment = datetime.fromisoformat(text.strip())
            time_s = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            time_s = math.nan
    if not 0 <= time_s < _LAST_S:
        raise InputError(f"{name}: expected seconds or a time such as 2026-03-01T08:00+03:00, but found {text[:60]!r}")
    return time_s


def parse_period(
    start: str | None, end: str | None, names: tuple[str, str] = ("--from", "--to")
) -> tuple[float, float]:
    from_s = -math.inf if start is None else parse_time(start, names[0])
    to_s = math.inf if end is None else parse_time(end, names[1])
    if to_s <= from_s:
        raise InputError(f"{names[1]}: the end must come after the start")
    return from_s, to_s


def utc_text(time_s: float) -> str:
    """ISO 8601, or empty for a simulated run."""
    if not _SIMULATED_BELOW_S <= time_s < _LAST_S:
        return ""
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def time_text(time_s: float) -> str:
    utc = utc_text(time_s)
    return f"{utc[:10]} {utc[11:21]}Z" if utc else f"{time_s:.1f} s"


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
