"""Tells a map file's format from its content, and reads it."""

import bz2
import io
from pathlib import Path

from files.disk import MEGABYTE, read_bytes, too_large
from files.documents import parse_json
from files.errors import InputError
from files.text import decode_likeliest
from yard.importing.geojson import survey_geojson
from yard.importing.junctions import survey_lines
from yard.importing.osm import is_pbf, read_overpass, read_pbf, read_xml
from yard.importing.survey import Box, Survey

MAP_LIMIT_BYTES = 200 * MEGABYTE
JSON_LIMIT_BYTES = 50 * MEGABYTE


def read_map(path: Path, box: Box | None = None) -> Survey:
    name = str(path)
    data = read_bytes(path, MAP_LIMIT_BYTES)
    if data.startswith(b"BZh"):
        data = _unpack_bzip2(data, name)
    if is_pbf(data):
        return survey_lines(read_pbf(data, name), name, box)
    text = decode_likeliest(data, name).text
    first = text.lstrip()[:1]
    if first == "<":
        return survey_lines(read_xml(text, name), name, box)
    if first != "{":
        cause = "expected OpenStreetMap XML or PBF, or GeoJSON" if first else "the file is empty"
        raise InputError(f"{name}: not a map: {cause}")
    if len(data) > JSON_LIMIT_BYTES:
        raise too_large(name, JSON_LIMIT_BYTES)
    document = parse_json(text, name)
    if document.get("format") == "mals-yard":
        raise InputError(f"{name}: this is a yard file already, not a map")
    if isinstance(document.get("elements"), list):
        return survey_lines(read_overpass(document["elements"], name), name, box)
    return survey_geojson(document, name, box)


def _unpack_bzip2(data: bytes, name: str) -> bytes:
    try:
        with bz2.open(io.BytesIO(data)) as file:
            unpacked = file.read(MAP_LIMIT_BYTES + 1)
    except (OSError, EOFError):
        raise InputError(f"{name}: a damaged or incomplete bzip2 file") from None
    if len(unpacked) > MAP_LIMIT_BYTES:
        raise too_large(name, MAP_LIMIT_BYTES, unpacked=True)
    return unpacked
