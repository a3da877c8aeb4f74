"""Reads the railway ways of an OpenStreetMap file, and their nodes: XML, PBF or Overpass JSON."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from files.errors import InputError
from files.quoting import printable, quoted
from yard.importing.survey import LonLat, position_of

CREDIT = "Map data © OpenStreetMap contributors, ODbL 1.0"
MOST_PBF_POINTS = 5_000_000
"""Of railway ways. A PBF file is packed inside, so its size alone does not bound them."""
_FILTERED_IDS = range(2**40)
Tags = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Way:
    id: str
    nodes: list[str]
    tags: Tags
    keeps_id: bool = False
    """Such a way is never joined with the next into one element."""


@dataclass
class Lines:
    """Ways that meet where they share a node."""

    ways: list[Way] = field(default_factory=list)
    positions: dict[str, LonLat] = field(default_factory=dict)
    tags: dict[str, Tags] = field(default_factory=dict)
    credit: str = CREDIT


def is_pbf(data: bytes) -> bool:
    return b"OSMHeader" in data[:32]


def read_pbf(data: bytes, name: str) -> Lines:
    import osmium

    lines, points = Lines(), 0
    source = osmium.io.FileBuffer(data, "pbf")
    try:
        rails = osmium.FileProcessor(source, osmium.osm.WAY).with_filter(osmium.filter.TagFilter(("railway", "rail")))
        for way in rails:
            if isinstance(way, osmium.osm.Way):
                points += len(way.nodes) or 1
                if points > MOST_PBF_POINTS:
                    raise InputError(f"{name}: more than the limit of {MOST_PBF_POINTS} points of track")
                lines.ways.append(Way(f"w{way.id}", [str(node.ref) for node in way.nodes], dict(way.tags)))
                lines.positions |= {str(node.ref): (node.lon, node.lat) for node in way.nodes if node.location.valid()}
        wanted = {int(node) for way in lines.ways for node in way.nodes}
        nodes = osmium.FileProcessor(source, osmium.osm.NODE)
        # The filter takes no negative ids, which editors give to new nodes, and its memory grows with the highest.
        if all(node in _FILTERED_IDS for node in wanted):
            nodes = nodes.with_filter(osmium.filter.IdFilter(wanted))
        for node in nodes:
            if isinstance(node, osmium.osm.Node) and node.id in wanted and node.location.valid():
                lines.positions[str(node.id)] = position_of(node.lon, node.lat, f"{name}, node {node.id}")
                lines.tags[str(node.id)] = dict(node.tags)
    except (RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"{name}: a damaged PBF file: {printable(str(error))}") from None
    return lines


def read_xml(text: str, name: str) -> Lines:
    """Two passes, so that only the railway's nodes are kept, in whatever order the file has them."""
    lines = Lines()

    def take_way(attributes: Tags, tags: Tags, members: list[Tags], where: str) -> None:
        if tags.get("railway") == "rail":
            refs = [member.get("ref") or f"{member.get('lon')},{member.get('lat')}" for member in members]
            lines.ways.append(Way(f"w{attributes.get('id', '')}", refs, tags))
            for ref, member in zip(refs, members, strict=True):
                if "lat" in member:
                    lines.positions[ref] = position_of(member.get("lon"), member["lat"], where)

    def take_node(attributes: Tags, tags: Tags, _: list[Tags], where: str) -> None:
        if (node := attributes.get("id", "")) in wanted:
            lines.positions[node] = position_of(attributes.get("lon"), attributes.get("lat"), where)
            lines.tags[node] = {**lines.tags.get(node, {}), **tags}

    _scan_xml(text, name, "way", take_way)
    wanted = {node for way in lines.ways for node in way.nodes}
    _scan_xml(text, name, "node", take_node)
    return lines


def _scan_xml(text: str, name: str, kind: str, take: Callable[[Tags, Tags, list[Tags], str], None]) -> None:
    parser = expat.ParserCreate()
    current: list[tuple[Tags, dict[str, str], list[Tags], int]] = []
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")

    def root(element: str, _: Tags) -> None:
        if element != "osm":
            raise InputError(f"{name}: not an OpenStreetMap file: its top element is {quoted(element)}, not osm")
        parser.StartElementHandler = start

    def start(element: str, attributes: Tags) -> None:
        if element == kind:
            current[:] = [(attributes, {}, [], parser.CurrentLineNumber + blank_lines)]
        elif current and element == "tag":
            current[0][1][attributes.get("k", "")] = attributes.get("v", "").strip()
        elif current and element == "nd":
            current[0][2].append(attributes)

    def end(element: str) -> None:
        if element == kind and current:
            attributes, tags, members, line = current.pop()
            if attributes.get("action") != "delete" and attributes.get("visible") != "false":
                take(attributes, tags, members, f"{name}, line {line}")

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{name}, line {parser.CurrentLineNumber}: XML entity declarations are not read")

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = root, end, refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        line = error.lineno + blank_lines
        raise InputError(f"{name}, line {line}: not valid XML: {expat.ErrorString(error.code)}") from None


def read_overpass(elements: list[Any], name: str) -> Lines:
    lines = Lines()
    for index, element in enumerate(elements):
        where = f"{name}, elements[{index}]"
        if not isinstance(element, dict) or not isinstance(element.get("tags", {}), dict):
            raise InputError(f"{where}: expected an object with a type, an id and tags")
        tags = {key: str(value) for key, value in element.get("tags", {}).items()}
        if element.get("type") == "node":
            node = str(element.get("id"))
            lines.positions[node] = position_of(element.get("lon"), element.get("lat"), where)
            lines.tags[node] = {**lines.tags.get(node, {}), **tags}
        elif element.get("type") == "way" and tags.get("railway") == "rail":
            nodes, geometry = element.get("nodes"), element.get("geometry", [])
            if not isinstance(nodes, list) or not isinstance(geometry, list):
                raise InputError(f"{where}: the way has no list of nodes")
            lines.ways.append(Way(f"w{element.get('id')}", [str(node) for node in nodes], tags))
            for node_id, point in zip(nodes, geometry, strict=False):
                if isinstance(point, dict):
                    lines.positions[str(node_id)] = position_of(point.get("lon"), point.get("lat"), where)
    return lines
