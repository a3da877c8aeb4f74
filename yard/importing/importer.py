"""Imports a map as a yard: reads it, chooses the hump, equips it, and lays the user's survey over it."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from files.documents import explain
from files.errors import InputError
from files.quoting import printable, quoted
from yard.checks.whole import check_yard
from yard.equipping.sections import divide
from yard.importing.equip import equip
from yard.importing.retarders import Braking, place_retarders
from yard.importing.site import NoHumpError, Site, SiteFinder
from yard.importing.source import read_map
from yard.importing.survey import Box, Survey
from yard.importing.switches import Junction, find_junctions
from yard.importing.ways import Finder
from yard.model import Yard

MOST_ELEMENTS = 20_000


@dataclass(frozen=True)
class Imported:
    yard: Yard
    notices: tuple[str, ...]


def import_yard(
    path: Path,
    *,
    box: Box | None = None,
    hump: str | None = None,
    name: str | None = None,
    map_error_m: float | None = None,
) -> Imported:
    """`hump` is the id of the crest's node. Without it, the mapped hump with the most ways over it is taken."""
    if map_error_m is not None and not 0 <= map_error_m <= 20:
        raise InputError(f"--map-error: must be from 0 to 20 m, not {map_error_m}")
    survey = read_map(path, box)
    if map_error_m is not None:
        survey.map_error_m = map_error_m
    if len(survey.network.points) > MOST_ELEMENTS:
        raise InputError(f"{path}: over {MOST_ELEMENTS} track elements; narrow the map with --bbox")
    try:
        junctions = find_junctions(survey.network)
        chosen = _choose_hump(survey, junctions, hump, str(path))
        yard = equip(survey, name or printable(path.name.partition(".")[0])[:120] or "Imported yard", junctions, chosen)
    except ValidationError as error:
        raise InputError(explain(error, str(path))) from None
    check_yard(yard, str(path))
    return Imported(yard, tuple(survey.notices))


def _choose_hump(
    survey: Survey, junctions: list[Junction], wanted: str | None, name: str
) -> tuple[Site, Braking] | None:
    if wanted is None and not survey.humps:
        survey.notices.append(
            "The map marks no hump, so the yard has none. Name a crest's node with --hump to add one."
        )
        return None
    zones = [zone for junction in junctions for zone in junction.wide_zones]
    sites = SiteFinder(survey, Finder(survey.network, divide(survey.network, zones, {}).plain))
    if wanted is not None:
        node = wanted if wanted in survey.nodes else wanted.strip().removeprefix("node/").removeprefix("n")
        if node not in survey.nodes:
            marked = f"the humps are {printable(', '.join(survey.humps[:20]))}" if survey.humps else "no hump is marked"
            raise InputError(f"{name}: --hump: the imported track has no node {quoted(wanted)}; {marked}")
        try:
            site = sites.around(node)
            usable = [(site, place_retarders(site))]
        except NoHumpError as error:
            raise InputError(f"{name}: node {printable(node)} cannot be the hump: {error}") from None
    else:
        usable = []
        for node in survey.humps:
            try:
                site = sites.around(node)
                usable.append((site, place_retarders(site)))
            except NoHumpError as error:
                survey.notices.append(f"The hump at node {node} is left out: {error}.")
        if not usable:
            return None
    site, braking = max(usable, key=lambda one: (bool(one[0].run_round), len(one[0].bowl) * len(one[0].receiving)))
    if wanted is None and len(survey.humps) > 1:
        others = ", ".join(node for node in survey.humps if node != site.node)
        survey.notices.append(
            f"The map has {len(survey.humps)} humps. Took the best connected one, node {site.node}; "
            f"--hump chooses another: {others}."
        )
    if site.run_round is None:
        survey.notices.append("No way leads round a train on the receiving tracks: a locomotive must start behind it.")
    return site, braking
