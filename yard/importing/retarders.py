"""Places three retarder positions on the way to every bowl track, where the switches leave room."""

from dataclasses import dataclass
from typing import Literal

from yard.equipping import standard
from yard.importing.site import NoHumpError, Site
from yard.importing.ways import Chain, Found, length_of, part_of
from yard.model import Retarder

ENDS_BEYOND_M = {1: 45.0, 2: 100.0}
"""An upper position takes the first free stretch that ends at least this far from the crest."""
SHORTEST_UPPER_M = 10.0
HEIGHT_PER_METRE = 0.125
_BETWEEN_M = 2.0
_CLEAR_M = 25.0
"""Before an unmapped bowl retarder, so that a short cut is clear of the last switch when it is braked."""
_LEAST_TOTAL_HEIGHT_M = 6.0
"""Enough to stop the best runner on the highest hump. Position 3 makes up what short upper retarders lack."""
_LEAVES_UPPER_WITH_M = 0.5
"""The energy height of a cut at 3 m/s. Position 3 must take that, and all that a long switch area adds to it."""
_RESERVE = 1.25
"""A retarder takes less than its rating from the heaviest wagons."""
_FARTHEST_MAPPED_M = 150.0
_SHORTEST_USEFUL_M = 100.0


@dataclass(frozen=True)
class Braking:
    """`useful` holds what is left of each bowl track behind its retarder, from left to right."""

    retarders: tuple[Retarder, ...]
    useful: list[Chain]
    upper_end_m: float
    """From the crest to the farthest exit of position 2."""


def place_retarders(site: Site) -> Braking:
    """Each choice depends only on the way up to it, so tracks that share a way share its retarders."""
    placed: dict[Chain, Retarder] = {}
    useful, below = [], []
    upper_end_m = 0.0

    def place(spans: Chain, position: Literal[1, 2, 3], energy_height_m: float) -> None:
        number = 1 + sum(retarder.position == position for retarder in placed.values())
        retarder = Retarder(
            id=f"RT{position}-{number}",
            spans=spans,
            position=position,
            energy_height_m=round(energy_height_m, 2),
            steps=standard.RETARDER_STEPS,
        )
        placed.setdefault(spans, retarder)

    for found in site.bowl:
        run = _whole_elements(found)
        free_from_m = upper_height_m = 0.0
        upper: tuple[Literal[1, 2], ...] = (1, 2)
        for position in upper:
            start_m, end_m = _upper_stretch(site, found, free_from_m, ENDS_BEYOND_M[position])
            height_m = min((end_m - start_m) * HEIGHT_PER_METRE, standard.UPPER_RETARDER_HEIGHT_M)
            place(part_of(run, start_m, end_m), position, height_m)
            upper_height_m += height_m
            free_from_m = end_m + _BETWEEN_M
        upper_end_m = max(upper_end_m, free_from_m)
        start_m = max(free_from_m, length_of(found.way))
        mapped_m = [at_m for at_m in _mapped_m(site, run) if start_m < at_m < start_m + _FARTHEST_MAPPED_M]
        start_m = max(start_m, min(mapped_m) - standard.BOWL_RETARDER_M / 2) if mapped_m else start_m + _CLEAR_M
        below.append((run, free_from_m, start_m, upper_height_m))
    fall = -standard.switch_area_for(max(start_m for _, _, start_m, _ in below) + standard.BOWL_RETARDER_M) / 1000
    for found, (run, free_from_m, start_m, upper_height_m) in zip(site.bowl, below, strict=True):
        gained_m = _RESERVE * (_LEAVES_UPPER_WITH_M + fall * (start_m - free_from_m))
        height_m = max(_LEAST_TOTAL_HEIGHT_M - upper_height_m, gained_m, standard.BOWL_RETARDER_HEIGHT_M)
        end_m = start_m + standard.BOWL_RETARDER_M * height_m / standard.BOWL_RETARDER_HEIGHT_M
        if length_of(run) - end_m < _SHORTEST_USEFUL_M:
            raise NoHumpError(f"the track on element {found.chain[0].element} has no room for three retarders")
        place(part_of(run, start_m, end_m), 3, height_m)
        useful.append(part_of(run, end_m, length_of(run)))
    return Braking(tuple(sorted(placed.values(), key=lambda retarder: retarder.position)), useful, upper_end_m)


def _whole_elements(found: Found) -> Chain:
    """From the crest to the track's end, one span an element."""
    last, first = found.way[-1], found.chain[0]
    if last.element != first.element:
        return (*found.way, *found.chain)
    return (*found.way[:-1], last.model_copy(update={"to_m": first.to_m}), *found.chain[1:])


def _mapped_m(site: Site, run: Chain) -> list[float]:
    distances_m, start_m = [], 0.0
    for span in run:
        inward = ((offset_m - span.from_m) * span.direction for offset_m in site.brakes_m.get(span.element, ()))
        distances_m += [start_m + inward_m for inward_m in inward if 0 <= inward_m <= span.length_m]
        start_m += span.length_m
    return distances_m


def _upper_stretch(site: Site, found: Found, free_from_m: float, ends_beyond_m: float) -> tuple[float, float]:
    """Around the mapped retarder if the stretch has one, and otherwise as early in it as may be."""
    run = _whole_elements(found)
    start_m = run[0].length_m
    for span in run[1:]:
        low_m = max(start_m + standard.BEFORE_BLADES_M, free_from_m, ends_beyond_m - standard.UPPER_RETARDER_M)
        start_m += span.length_m
        high_m = start_m - standard.BEFORE_BLADES_M
        if high_m >= ends_beyond_m and high_m - low_m >= SHORTEST_UPPER_M:
            length_m = min(high_m - low_m, standard.UPPER_RETARDER_M)
            mapped_m = [at_m for at_m in _mapped_m(site, run) if low_m <= at_m <= min(high_m, length_of(found.way))]
            low_m = min(max(low_m, min(mapped_m, default=0.0) - length_m / 2), high_m - length_m)
            return low_m, low_m + length_m
    raise NoHumpError(f"the track on element {found.chain[0].element} has no room for three retarders")
