"""The yard file: a track graph and what stands along it. Coordinates are metres east and north of `origin`."""

import math
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

YARD_VERSION = 1

Name = Annotated[str, Field(min_length=1, max_length=120)]
Direction = Literal[1, -1]
"""+1 runs toward growing offsets of an element."""


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Aspect(StrEnum):
    """What a signal shows. A shunting signal knows STOP (blue or red) and WHITE only."""

    STOP = "red"
    WHITE = "white"
    YELLOW = "yellow"
    YELLOW_GREEN = "yellow-green"
    GREEN = "green"
    BACK = "back"


class Origin(Frozen):
    lat: float = Field(ge=-85, le=85)
    lon: float = Field(ge=-180, le=180)


class End(Frozen):
    """One end of an element: side 0 is its first point, side 1 its last."""

    element: Name
    side: Literal[0, 1]


class Place(Frozen):
    """A point on the track, facing one way."""

    element: Name
    offset_m: float = Field(ge=0)
    direction: Direction = 1


class Span(Frozen):
    """A stretch of one element. It runs against the element when `from_m` is above `to_m`."""

    element: Name
    from_m: float = Field(ge=0)
    to_m: float = Field(ge=0)

    @property
    def direction(self) -> Direction:
        return 1 if self.to_m >= self.from_m else -1

    @property
    def length_m(self) -> float:
        return abs(self.to_m - self.from_m)

    @property
    def start(self) -> Place:
        return Place(element=self.element, offset_m=self.from_m, direction=self.direction)

    @property
    def end(self) -> Place:
        return Place(element=self.element, offset_m=self.to_m, direction=self.direction)


class Grade(Frozen):
    """Holds from `from_m` to the next grade. `rise_permille` is uphill toward growing offsets."""

    from_m: float = Field(ge=0)
    rise_permille: float = Field(ge=-80, le=80)


class Curve(Frozen):
    from_m: float = Field(ge=0)
    to_m: float = Field(ge=0)
    radius_m: float = Field(gt=0)


class Element(Frozen):
    """Track with no junction inside it. Without `grades` its profile is unknown."""

    id: Name
    points: tuple[tuple[float, float], ...] = Field(min_length=2)
    grades: tuple[Grade, ...] = ()
    curves: tuple[Curve, ...] = ()

    @cached_property
    def length_m(self) -> float:
        return sum(math.dist(a, b) for a, b in pairwise(self.points))


class Connection(Frozen):
    """Vehicles can pass between these two ends, either way. An end with no connection is a buffer stop."""

    a: End
    b: End


class Switch(Frozen):
    """Stands at every end that has several connections. Its position is an index into `legs`; 0 is normal.

    A double slip is four switches, one at each of its ends. `fouling_m` runs from the toe to the fouling point.
    """

    id: Name
    toe: End
    legs: tuple[End, ...] = Field(min_length=2)
    fouling_m: float = Field(default=40.0, ge=0)
    frog: Literal["1/6", "1/9", "1/11"] = "1/9"
    throw_s: float = Field(default=3.0, gt=0)


class Signal(Frozen):
    """Governs movements in the direction of its place. A repeater follows the hump signal, and also shows WHITE."""

    id: Name
    place: Place
    kind: Literal["shunt", "hump", "repeater"] = "shunt"


class Section(Frozen):
    """A track circuit. Sections do not overlap. One that holds a switch's toe locks that switch while occupied."""

    id: Name
    spans: tuple[Span, ...] = Field(min_length=1)


class SpeedLimit(Frozen):
    span: Span
    speed_kmh: float = Field(gt=0, le=400)


class Track(Frozen):
    """The useful length of a named track. Its spans follow one another, in the direction of humping.

    A bowl track has the `number` that sorting lists use, and starts at the exit of its own retarder.
    """

    id: Name
    kind: Literal["receiving", "push", "run-round", "headshunt", "bowl", "siding"]
    spans: tuple[Span, ...] = Field(min_length=1)
    number: int | None = Field(default=None, ge=1)

    @property
    def length_m(self) -> float:
        return sum(span.length_m for span in self.spans)


class Retarder(Frozen):
    """`spans` run the way cuts roll. At its top step it takes `energy_height_m` from a loaded wagon that passes."""

    id: Name
    spans: tuple[Span, ...] = Field(min_length=1)
    position: Literal[1, 2, 3]
    energy_height_m: float = Field(gt=0, le=6)
    steps: int = Field(default=4, ge=1, le=8)
    reaction_s: float = Field(default=0.6, gt=0, le=3)

    @property
    def length_m(self) -> float:
        return sum(span.length_m for span in self.spans)


class AspectSpeeds(Frozen):
    """One line of the site's scale: the speed that an aspect means alone, and the band that it covers."""

    aspect: Aspect
    speed_kmh: float = Field(gt=0, le=15)
    lowest_kmh: float = Field(gt=0, le=15)
    highest_kmh: float = Field(gt=0, le=15)


class Hump(Frozen):
    """`crest` faces the bowl. The measuring section lies between the crest and the first switch, with the weigher."""

    crest: Place
    signal: Name
    measuring_section: Name
    scale: tuple[AspectSpeeds, ...] = Field(min_length=1)
    push_speed_kmh: float = Field(default=10.0, gt=0, le=25)


class Yard(Frozen):
    format: Literal["mals-yard"] = "mals-yard"
    version: int = YARD_VERSION
    name: Name
    credit: str = ""
    assumed: tuple[str, ...] = ()
    """What was added by rule and not surveyed, one plain sentence each."""
    origin: Origin
    map_error_m: float = Field(default=0.2, ge=0, le=20)
    """How far the drawn axis may lie from the real one."""
    speed_limit_kmh: float = Field(default=25.0, gt=0, le=400)
    """Holds wherever `limits` gives no lower one."""
    elements: tuple[Element, ...] = Field(min_length=1)
    connections: tuple[Connection, ...] = ()
    switches: tuple[Switch, ...] = ()
    signals: tuple[Signal, ...] = ()
    sections: tuple[Section, ...] = ()
    limits: tuple[SpeedLimit, ...] = ()
    tracks: tuple[Track, ...] = ()
    retarders: tuple[Retarder, ...] = ()
    hump: Hump | None = None
