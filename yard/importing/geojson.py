"""Reads GeoJSON: lines are netelements, and netrelations say which of their ends connect."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from files.errors import InputError
from files.quoting import quoted
from yard.checks.track import WIDEST_GAP_M
from yard.equipping.network import Network, Point, Tip, turn
from yard.geo import Projection
from yard.importing.junctions import survey_lines
from yard.importing.osm import CREDIT, Lines, Way
from yard.importing.survey import Box, LonLat, Survey, centre_of, position_of, to_millimetre

NETWORK_ERROR_M = 3.0
"""Networks of netelements are kept for their topology, and their lines can lie metres off."""
_NAVIGABLE = {"both": True, "ab": True, "ba": True, "none": False}


@dataclass(frozen=True, slots=True)
class _Feature:
    """The keys of `properties` are in lower case."""

    where: str
    id: str
    properties: dict[str, str]
    kind: str
    coordinates: Any


def survey_geojson(document: dict[str, Any], name: str, box: Box | None) -> Survey:
    features = list(_features(document, name))
    relations = [f for f in features if f.properties.get("type") == "netrelation" or "netelementa" in f.properties]
    related = {feature.where for feature in relations}
    lines: dict[str, tuple[list[LonLat], _Feature]] = {}
    marks: list[tuple[LonLat, _Feature]] = []
    for feature in features:
        if feature.where in related:
            continue
        if feature.kind == "Point" and "railway" in feature.properties:
            marks.append((_position(feature.coordinates, feature.where), feature))
        elif feature.kind in ("LineString", "MultiLineString") and feature.properties.get("railway", "rail") == "rail":
            if not feature.id and relations:
                raise InputError(f"{feature.where}: the line has no id")
            element = feature.id or f"line{len(lines) + 1}"
            if element in lines:
                raise InputError(f"{feature.where}: the id {quoted(element)} is used twice")
            lines[element] = (_line(feature), feature)
    if not relations:
        return survey_lines(_by_shared_points(lines, marks, document), name, box)

    kept = {element: line for element, (line, _) in lines.items() if box is None or any(map(box.holds, line))}
    origin = centre_of((position for line in kept.values() for position in line), name, box)
    projection = Projection(origin)

    def project(position: LonLat) -> Point:
        return to_millimetre(projection.to_xy(position[1], position[0]))

    points = {element: [point for point, _ in groupby(map(project, line))] for element, line in kept.items()}
    links: dict[tuple[Tip, Tip], None] = {}
    for relation in relations:
        a, b = sorted(_tip(relation, letter, lines) for letter in "AB")
        if _is_navigable(relation) and a.element in kept and b.element in kept:
            gap_m = math.dist(points[a.element][-a.side], points[b.element][-b.side])
            if gap_m > WIDEST_GAP_M:
                raise InputError(f"{relation.where}: the ends that it joins lie {gap_m:.0f} m apart")
            links[a, b] = None
    bare = Network(points, [])
    cusps = [(a, b) for a, b in links if abs(turn(bare.heading(a, 5.0), bare.heading(b, 5.0))) < math.pi / 2]
    survey = Survey(Network(points, (link for link in links if link not in cusps)), origin, map_error_m=NETWORK_ERROR_M)
    survey.notices += [
        f"The netrelation of {a.element} and {b.element} is left out: a train would have to reverse there."
        for a, b in cusps
    ]
    inside = [(project(position), feature) for position, feature in marks if box is None or box.holds(position)]
    survey.nodes = {feature.id or feature.where: point for point, feature in inside}
    survey.humps = [f.id or f.where for _, f in inside if f.properties["railway"] == "hump_yard"]
    survey.brakes = [point for point, feature in inside if feature.properties["railway"] == "rail_brake"]
    if any(relation.properties.get("navigability", "").lower() in ("ab", "ba") for relation in relations):
        survey.assumed.append("Netrelations that are navigable one way are taken as navigable both ways.")
    return survey


def _features(document: dict[str, Any], name: str) -> Iterator[_Feature]:
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{name}: neither a GeoJSON FeatureCollection nor an Overpass answer")
    for index, feature in enumerate(features):
        where = f"{name}, features[{index}]"
        if not isinstance(feature, dict):
            raise InputError(f"{where}: expected a GeoJSON feature")
        geometry, given = feature.get("geometry") or {}, feature.get("properties") or {}
        if not isinstance(geometry, dict) or not isinstance(given, dict):
            raise InputError(f"{where}: its geometry and properties must be objects")
        properties = {key.lower(): _text(value) for key, value in given.items() if value is not None}
        own_id = properties.get("id") or properties.get("@id") or _text(feature.get("id"))
        yield _Feature(where, own_id, properties, str(geometry.get("type")), geometry.get("coordinates"))


def _text(value: object) -> str:
    """GIS programs write whole numbers as 1 or 1.0, as their column's type has it."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def _position(coordinates: Any, where: str) -> LonLat:
    if not isinstance(coordinates, list) or len(coordinates) < 2:
        raise InputError(f"{where}: expected a position as [longitude, latitude]")
    return position_of(coordinates[0], coordinates[1], where)


def _line(feature: _Feature) -> list[LonLat]:
    parts = feature.coordinates if feature.kind == "MultiLineString" else [feature.coordinates]
    if not isinstance(parts, list) or not all(isinstance(part, list) and part for part in parts):
        raise InputError(f"{feature.where}: the line has no coordinates")
    line: list[LonLat] = []
    for part in parts:
        positions = [_position(coordinates, feature.where) for coordinates in part]
        if line and line[-1] != positions[0]:
            raise InputError(f"{feature.where}: the parts of the MultiLineString do not follow one another")
        line += positions
    if len({(round(lon, 7), round(lat, 7)) for lon, lat in line}) < 2:
        raise InputError(f"{feature.where}: the line has no length")
    return line


def _tip(relation: _Feature, letter: str, lines: dict[str, tuple[list[LonLat], _Feature]]) -> Tip:
    element, side = (relation.properties.get(f"{key}{letter.lower()}", "") for key in ("netelement", "positionon"))
    if element not in lines:
        raise InputError(f"{relation.where}: netelement{letter} names {quoted(element)}, which is not in the file")
    if side not in ("0", "1"):
        raise InputError(f"{relation.where}: positionOn{letter} must be 0 or 1, not {quoted(side)}")
    return Tip(element, int(side))


def _is_navigable(relation: _Feature) -> bool:
    value = relation.properties.get("navigability", "")
    if value.lower() not in _NAVIGABLE:
        raise InputError(f"{relation.where}: navigability must be both, none, AB or BA, not {quoted(value)}")
    return _NAVIGABLE[value.lower()]


def _by_shared_points(
    lines: dict[str, tuple[list[LonLat], _Feature]], marks: list[tuple[LonLat, _Feature]], document: dict[str, Any]
) -> Lines:
    """With no netrelations, lines meet where they share a vertex, as the ways of OpenStreetMap do."""
    found = Lines(credit=CREDIT if "openstreetmap" in str(document.get("copyright")).lower() else "")
    names = {position: feature.id.removeprefix("node/") or str(position) for position, feature in marks}
    found.tags = {names[position]: feature.properties for position, feature in marks}
    for element, (line, feature) in lines.items():
        nodes = [names.get(position) or str(position) for position in line]
        found.positions.update(zip(nodes, line, strict=True))
        found.ways.append(Way(element, nodes, feature.properties, keeps_id=True))
    return found
