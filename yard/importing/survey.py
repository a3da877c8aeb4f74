"""What a map says, whatever its format: track, and marked points along it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from files.errors import InputError
from files.quoting import quoted
from yard.equipping.network import Network, Point
from yard.model import Origin

LonLat = tuple[float, float]
WIDEST_DEGREES = 2.0
"""One plane serves the whole yard. Within this span its scale is true to about 0.02 %."""


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @staticmethod
    def parse(text: str) -> "Box":
        try:
            box = Box(*(float(part) for part in text.split(",")))
        except (TypeError, ValueError):
            raise InputError(f"--bbox: expected four numbers W,S,E,N in degrees, found {quoted(text)}") from None
        if not (-180 <= box.west < box.east <= 180 and -90 <= box.south < box.north <= 90):
            raise InputError(f"--bbox: needs -180 <= W < E <= 180 and -90 <= S < N <= 90, found {quoted(text)}")
        return box

    def holds(self, position: LonLat) -> bool:
        return self.west <= position[0] <= self.east and self.south <= position[1] <= self.north


@dataclass
class Survey:
    """`nodes` are the points that `--hump` can name; `humps` are those of them that the map calls a crest."""

    network: Network
    origin: Origin
    credit: str = ""
    map_error_m: float = 1.0
    nodes: dict[str, Point] = field(default_factory=dict)
    humps: list[str] = field(default_factory=list)
    brakes: list[Point] = field(default_factory=list)
    main_lines: set[str] = field(default_factory=set)
    speeds_kmh: dict[str, float] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def position_of(lon: object, lat: object, where: str) -> LonLat:
    try:
        if isinstance(lon, str | int | float) and isinstance(lat, str | int | float):
            position = float(lon), float(lat)
            if abs(position[0]) <= 180 and abs(position[1]) <= 85:
                return position
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{where}: {quoted(f'{lon}, {lat}')} is not a WGS84 longitude and latitude in degrees")


def centre_of(positions: Iterable[LonLat], name: str, box: Box | None) -> Origin:
    known = list(positions)
    if not known:
        raise InputError(f"{name}: no railway track" + (" inside --bbox (its order is W,S,E,N)" if box else " in it"))
    lons, lats = [lon for lon, _ in known], [lat for _, lat in known]
    if max(max(lons) - min(lons), max(lats) - min(lats)) > WIDEST_DEGREES:
        raise InputError(f"{name}: the track spreads over more than {WIDEST_DEGREES:g} degrees; narrow it with --bbox")
    return Origin(lat=round((min(lats) + max(lats)) / 2, 5), lon=round((min(lons) + max(lons)) / 2, 5))


def to_millimetre(point: Point) -> Point:
    return round(point[0], 3), round(point[1], 3)
