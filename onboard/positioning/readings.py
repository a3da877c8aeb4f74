"""What the locator takes in and gives out. Every time is in seconds on the onboard clock."""

from dataclasses import dataclass
from enum import IntFlag, StrEnum


class FixQuality(StrEnum):
    """What the receiver claims. The locator takes it as a hint only."""

    STANDALONE = "standalone"
    DIFFERENTIAL = "differential"
    RTK_FLOAT = "rtk-float"
    RTK_FIXED = "rtk-fixed"
    EXTRAPOLATED = "extrapolated"


class Discarded(StrEnum):
    """Why a measurement was not used."""

    INVALID = "a value is not a finite number, or out of range"
    OUT_OF_ORDER = "not newer than the one before"
    TOO_SOON = "too soon after the one before to add anything"
    TOO_OLD = "too old"
    FROM_THE_FUTURE = "stamped in the future"
    REPEATED = "the same as the one before, though the locomotive has moved"
    EXTRAPOLATED = "extrapolated by the receiver, not measured"
    OFF_THE_MAP = "far from every track"
    OUTLIER = "too far from where the locomotive can be"
    IMPOSSIBLE_COUNT = "the pulse count jumped"
    WRONG_YARD = "the hints do not fit this yard"


class Doubt(IntFlag):
    """What speaks against a sensor. The values are bits of `Report.warnings`."""

    WHEEL_CHANGED = 1 << 16
    FIXES_DISAGREE = 1 << 17
    FIXES_POOR = 1 << 18
    CLOCKS_DISAGREE = 1 << 19
    CIRCUITS_DISAGREE = 1 << 20
    RANGE = 1 << 21


@dataclass(frozen=True, slots=True)
class Fix:
    """The antenna's position at `time_s`, which is when it was measured and not when it arrived."""

    time_s: float
    lat: float
    lon: float
    quality: FixQuality = FixQuality.STANDALONE
    sigma_m: float | None = None
    speed_mps: float | None = None
    course_deg: float | None = None
    """Clockwise from north."""
    clock_error: float = 0.0
    """The share by which the onboard clock has lately gained on the receiver's."""


@dataclass(slots=True)
class OdometerReading:
    """`pulses` is cumulative, and grows toward the locomotive's own front end. It last changed at `edge_time_s`."""

    time_s: float
    pulses: int
    edge_time_s: float | None = None


@dataclass(frozen=True, slots=True)
class TrackHints:
    """What the wayside saw at about `time_s`, by index in the yard file. None, or an empty tuple, means unknown."""

    time_s: float
    switch_positions: tuple[int | None, ...] = ()
    sections_occupied: tuple[bool | None, ...] = ()


@dataclass(frozen=True, slots=True)
class SensorSetup:
    """The declared data of one locomotive's sensors."""

    wheel_diameter_m: float = 1.05
    pulses_per_turn: int = 42
    antenna_ahead_m: float = 0.0
    """From the locomotive's centre toward its front end."""
    antenna_left_m: float = 0.0
    """From the track axis, to the left when looking toward the front end."""
    max_acceleration_mps2: float = 1.0
    """A wheel that changes speed faster than the vehicle can is slipping or sliding."""


@dataclass(slots=True)
class Position:
    """The locomotive's centre. The truth lies within `bound_m` of it along the track."""

    element: int
    """Index into the yard's elements."""
    offset_m: float
    bound_m: float
    certain: bool
    """No other track is plausible. Within `bound_m` of an element's end, the truth may lie on the next element."""
    facing: int | None
    """+1 if the front end looks toward growing offsets, -1 if not, None until a short move has shown it."""
    confidence: float = 1.0
    """This track's share of the weight of all hypotheses. It is for display; protection goes by `certain`."""


@dataclass(slots=True)
class Estimate:
    """Speed and distance are positive toward the locomotive's front end, and need no position."""

    time_s: float
    position: Position | None
    speed_mps: float
    speed_bound_mps: float
    distance_m: float
    """Signed distance run since the start. It is smooth: a fix never makes it jump."""
    standstill: bool
    slipping: bool = False
    sliding: bool = False
    odometer_dead: bool = False
    """No readings, or no pulses while GNSS shows motion. The speed then comes from GNSS, and its sign may be wrong."""
    wheel_scale: float = 1.0
    """True distance over the distance that the declared wheel gives."""
    gnss_age_s: float | None = None
    """Since the last fix that was used; None before the first."""
    wheel_doubt_m: float = 0.0
    """The part of the position's bound that allows for a wheel which has changed or died since fixes ended."""
    unchecked_s: float = 0.0
    """Since a fix last showed how the locomotive moves. One that is refused as a position may still do that."""
    speed_doubt: float = 0.0
    """The share by which a wheel that is unchecked, or has just changed, may read short."""
    unseen_mps: float = 0.0
    """How fast the forces may have made it go, while an unchecked wheel gives no pulses."""
    doubts: int = 0
    """Bits of `Doubt`."""

    @property
    def highest_mps(self) -> float:
        """The unsigned speed that protection has to reckon with."""
        return max(abs(self.speed_mps) * (1 + self.speed_doubt), self.unseen_mps)
