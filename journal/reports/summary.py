"""Sums up a period: each locomotive's work and trips, every event and command, and the deviations among them."""

import math
from collections import Counter
from dataclasses import dataclass, field

from files.errors import InputError
from journal.reader import Reader
from journal.records import Motion, Record, Severity, Stream

ENTRY_LIMIT = 20_000
"""Ordinary entries and deviations may each take this many lines. The counts cover all."""
_TRACE_LIMIT = 2_000
_TRIP_ENDS_AFTER_S = 60.0
_LONGEST_STEP_S = 3.0
_MOVING_MPS = 0.05


@dataclass(frozen=True, slots=True)
class Entry:
    time_s: float
    source: str
    code: str
    text: str
    deviation: bool
    locomotive: int | None = None
    user: str = ""


@dataclass(slots=True)
class Trip:
    """A locomotive's work between two pauses of a minute, or up to the start of its next approach."""

    locomotive: int
    from_s: float
    to_s: float
    distance_m: float = 0.0
    hump_s: float = 0.0
    number: int = 0


@dataclass(slots=True)
class Work:
    """One locomotive, from its motion records of once a second."""

    locomotive: int
    distance_m: float = 0.0
    moving_s: float = 0.0
    top_speed_mps: float = 0.0
    over_permitted_s: float = 0.0
    latched_s: float = 0.0
    phases_s: dict[str, float] = field(default_factory=dict)
    trace: list[tuple[float, float, float, float]] = field(default_factory=list)
    """Time, and actual, set and permitted speed. Thinned over a long period."""


@dataclass(slots=True)
class Summary:
    from_s: float | None = None
    to_s: float | None = None
    locomotives: list[Work] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    """Events and commands by code."""
    deviations: int = 0
    entries: list[Entry] = field(default_factory=list)
    entries_left_out: int = 0


def entry_of(record: Record) -> Entry | None:
    """The line that a person reads for a record, if it has one."""
    if record.stream is not Stream.EVENT:
        return None
    time_s, _, source, kind, data = record
    if kind == "event":
        deviation = data.get("severity") != Severity.INFO
        return Entry(time_s, source, str(data.get("code")), str(data.get("text")), deviation, data.get("locomotive"))
    if kind == "command":
        arguments, refused = data.get("arguments") or {}, data.get("accepted") is False
        shown = [
            f"{k} {v}" for k, v in arguments.items() if k not in ("id", "role") and isinstance(v, str | int | float)
        ]
        text = f"{data.get('name')}{': ' * bool(shown)}{', '.join(shown)}"
        if data.get("reason") or refused:
            text += f" ({'refused: ' * refused}{data.get('reason')})"
        code = "command-refused" if refused else "command"
        return Entry(time_s, source, code, text, refused, arguments.get("locomotive"), str(data.get("user")))
    if kind == "gap":
        return Entry(time_s, source, "gap", f"{data.get('records')} records were lost while the disk lagged", True)
    return Entry(time_s, source, kind, kind, True)


class _Follower:
    """One locomotive, as one source saw it."""

    def __init__(self, locomotive: int) -> None:
        self.work = Work(locomotive)
        self.trips: list[Trip] = []
        self._last_s = -math.inf
        self._samples, self._every = 0, 1
        self._over = self._humped = False

    def add(self, time_s: float, motion: Motion) -> bool:
        """True where the speed first rises above the permitted one."""
        work, step_s = self.work, time_s - self._last_s
        step_s, self._last_s = step_s if 0 <= step_s <= _LONGEST_STEP_S else 0.0, time_s
        moving = motion.speed_mps > _MOVING_MPS
        was_over, self._over = self._over, moving and motion.speed_mps > motion.permitted_mps > 0
        work.distance_m += motion.speed_mps * step_s
        work.moving_s += moving * step_s
        work.top_speed_mps = max(work.top_speed_mps, motion.speed_mps)
        work.over_permitted_s += self._over * step_s
        work.latched_s += (motion.stop_reason != "none") * step_s
        work.phases_s[motion.phase] = work.phases_s.get(motion.phase, 0.0) + step_s
        if moving:
            self._extend_trip(time_s, step_s, motion)
        if self._samples % self._every == 0:
            work.trace.append((time_s, motion.speed_mps, motion.set_speed_mps, motion.permitted_mps))
            if len(work.trace) >= _TRACE_LIMIT:
                work.trace, self._every = work.trace[::2], self._every * 2
        self._samples += 1
        return self._over and not was_over

    def _extend_trip(self, time_s: float, step_s: float, motion: Motion) -> None:
        next_train = self._humped and motion.phase in ("approach", "couple")
        if not self.trips or next_train or time_s - self.trips[-1].to_s > _TRIP_ENDS_AFTER_S:
            self.trips.append(Trip(motion.locomotive, time_s, time_s))
            self._humped = False
        trip = self.trips[-1]
        trip.to_s = time_s
        trip.distance_m += motion.speed_mps * step_s
        if motion.phase == "hump":
            trip.hump_s += step_s
            self._humped = True


def summarise(
    reader: Reader, from_s: float = -math.inf, to_s: float = math.inf, locomotive: int | None = None
) -> Summary:
    """With a locomotive, what concerns only other locomotives is left out."""
    summary, counts, kept = Summary(), Counter[str](), Counter[bool]()
    followers: dict[int, tuple[str, _Follower]] = {}
    for record in reader.records(from_s, to_s, (Stream.EVENT, Stream.VIEW)):
        if summary.from_s is None:
            summary.from_s = record.time_s
        summary.to_s = record.time_s
        entry = _follow(record, followers, locomotive) if record.kind == "motion" else entry_of(record)
        if entry is None or (locomotive is not None and entry.locomotive not in (None, locomotive)):
            continue
        counts[entry.code] += 1
        summary.deviations += entry.deviation
        kept[entry.deviation] += 1
        if kept[entry.deviation] <= ENTRY_LIMIT:
            summary.entries.append(entry)
        else:
            summary.entries_left_out += 1
    summary.counts = dict(counts.most_common())
    summary.locomotives = [follower.work for _, (_, follower) in sorted(followers.items())]
    summary.trips = sorted((t for _, f in followers.values() for t in f.trips), key=lambda trip: trip.from_s)
    for number, trip in enumerate(summary.trips, start=1):
        trip.number = number
    return summary


def _follow(record: Record, followers: dict[int, tuple[str, _Follower]], only: int | None) -> Entry | None:
    motion = Motion(**record.data)
    if only not in (None, motion.locomotive):
        return None
    # A simulated run's journal holds both sides. The first to speak of a locomotive is followed.
    if motion.locomotive not in followers:
        followers[motion.locomotive] = (record.source, _Follower(motion.locomotive))
    source, follower = followers[motion.locomotive]
    if source != record.source or not follower.add(record.time_s, motion):
        return None
    text = f"{motion.speed_mps * 3.6:.1f} km/h where {motion.permitted_mps * 3.6:.1f} km/h is permitted"
    return Entry(record.time_s, source, "over-permitted", text, True, motion.locomotive)


def summarise_trip(reader: Reader, period: Summary, number: int) -> Summary:
    if not 1 <= number <= len(period.trips):
        raise InputError(f"{reader.path}: there is no trip {number}; the period has {len(period.trips)}")
    trip = period.trips[number - 1]
    # What started and what ended the trip lie a little outside its movement.
    summary = summarise(reader, trip.from_s - 10, trip.to_s + 10, trip.locomotive)
    summary.trips = [trip]
    return summary
