"""Gives an imported hump its profile, and leads all other track smoothly from one height to the next."""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from yard.equipping import standard
from yard.equipping.network import Network, Tip
from yard.equipping.profile import Profile, grades_through
from yard.importing.retarders import Braking
from yard.importing.site import Site
from yard.importing.switches import Junction
from yard.importing.ways import Chain, length_of
from yard.model import Grade

_LOWEST_SCALE = 0.6
_STEEPEST = 0.079
_Knots = list[tuple[float, float]]


def grades_around(
    network: Network, junctions: list[Junction], site: Site, braking: Braking
) -> dict[str, tuple[Grade, ...]]:
    """Heights belong to the points where elements meet, so they agree around every loop."""
    knots: dict[str, _Knots] = defaultdict(list)
    runs = [(*found.way, *found.chain) for found in site.bowl]
    exits_m = [length_of(run) - length_of(useful) for run, useful in zip(runs, braking.useful, strict=True)]
    # A hump need only be as high as its longest way to a bowl retarder asks.
    scale = min(max(max(exits_m) / standard.FULL_DESCENT_M, _LOWEST_SCALE), 1.0)
    switch_area = standard.switch_area_for(max(exits_m))
    for run, exit_m in zip(runs, exits_m, strict=True):
        profile = standard.descent_profile(exit_m, length_of(run), scale, braking.upper_end_m, switch_area)
        _lay(profile, run, knots)
    for found in [*site.receiving, *([site.run_round] if site.run_round else [])]:
        _lay(standard.PUSH_SIDE, (*found.way, *found.chain), knots)

    node = _nodes(network, junctions)
    laid = {element: sorted(dict(own).items()) for element, own in knots.items()}
    heights_m: dict[int, float] = {}
    for element, own in laid.items():
        heights_m.setdefault(node[Tip(element, 0)], own[0][1])
        heights_m.setdefault(node[Tip(element, 1)], own[-1][1])
    heights_m = _spread(network, node, heights_m)
    grades = {}
    for element, length_m in network.length_m.items():
        first_m, last_m = (heights_m[node[Tip(element, side)]] for side in (0, 1))
        inner = [knot for knot in laid.get(element, []) if 0.1 < knot[0] < length_m - 0.1]
        if inner:
            # Two ways of unlike length can reach one point, and the difference is spread along the element.
            start_m, end_m = first_m - laid[element][0][1], last_m - laid[element][-1][1]
            inner = [(at_m, height_m + start_m + (end_m - start_m) * at_m / length_m) for at_m, height_m in inner]
        grades[element] = grades_through(_no_steeper([(0.0, first_m), *inner, (length_m, last_m)]))
    return grades


def _lay(profile: Profile, run: Chain, knots: dict[str, _Knots]) -> None:
    start_m = 0.0
    for span in run:
        knots[span.element] += profile.along([span.from_m, span.to_m], [start_m, start_m + span.length_m])
        start_m += span.length_m


def _no_steeper(knots: _Knots) -> _Knots:
    kept = knots[:1]
    for at_m, height_m in knots[1:]:
        most_m = _STEEPEST * (at_m - kept[-1][0])
        kept.append((at_m, min(max(height_m, kept[-1][1] - most_m), kept[-1][1] + most_m)))
    return kept


def _nodes(network: Network, junctions: list[Junction]) -> dict[Tip, int]:
    node = {tip: index for index, junction in enumerate(junctions) for tip in junction.tips}
    count = len(junctions)
    for tip, joined in network.joined.items():
        if tip not in node:
            node.update(dict.fromkeys([tip, *joined], count))
            count += 1
    return node


def _spread(network: Network, node: dict[Tip, int], fixed_m: dict[int, float]) -> dict[int, float]:
    """The other heights are those with the least sum of squared gradients along the track."""
    count = max(node.values()) + 1
    # A faint pull toward zero gives unconnected pieces a height too.
    entries = [(index, index, 1.0 if index in fixed_m else 1e-12) for index in range(count)]
    for element, length_m in network.length_m.items():
        ends = node[Tip(element, 0)], node[Tip(element, 1)]
        for here, there in (ends, ends[::-1]):
            if here not in fixed_m:
                entries += [(here, here, 1 / length_m), (here, there, -1 / length_m)]
    rows, columns, weights = zip(*entries, strict=True)
    known = np.array([fixed_m.get(index, 0.0) for index in range(count)])
    return dict(enumerate(spsolve(coo_array((weights, (rows, columns))).tocsc(), known).tolist()))
