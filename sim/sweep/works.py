"""The kinds of work that a sweep runs, made to fit any yard, and the stages at which it branches from them."""

import random
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from sim.catalogue.row import Scope
from sim.run.scenario import CutPlan, LocomotivePlan, Scenario, TrainPlan
from sim.run.staging import most_wagons
from yard.descent import find_descents
from yard.graph import Graph
from yard.model import Track
from yard.trains.model import Mark

_BOWL_FREE_M = 120.0
"""Cuts reach wagons that stand this near, so a failure that lets one out fast ends in a blow."""
_LOADED_T, _PART_LOADED_T, _EMPTY_T = 84.0, 55.0, 23.0


class Moment(NamedTuple):
    """What a stage is told by."""

    shown: str
    """The locomotive's stage on the console."""
    speed_kmh: float
    range_m: float
    to_limit_m: float
    cuts_gone: int
    cuts_left: int


class Stage(NamedTuple):
    name: str
    scopes: frozenset[Scope]
    has_come: Callable[[Moment], bool]


_MOVING = frozenset({Scope.MOVEMENT})
_DRIVING = _MOVING | {Scope.DRIVER}
_OVER_THE_HUMP = _MOVING | {Scope.DESCENT}
_HUMPING = _OVER_THE_HUMP | {Scope.CUTS}

STAGES = {
    "shunt": (
        Stage("approach", _MOVING, lambda now: now.speed_kmh > 4),
        Stage("coupling", _MOVING, lambda now: now.range_m < 3),
        Stage("unsecuring", _MOVING, lambda now: now.shown == "unsecuring"),
        Stage("running", _MOVING, lambda now: now.speed_kmh > 12),
        Stage("stopping", _MOVING, lambda now: now.to_limit_m < 120),
    ),
    "hump": (
        Stage("push", _MOVING, lambda now: now.shown == "pushing" and now.speed_kmh > 5),
        Stage("crest", _HUMPING, lambda now: now.shown == "humping"),
        Stage("first-cut", _HUMPING, lambda now: now.cuts_gone > 0),
        Stage("mid-train", _HUMPING, lambda now: now.cuts_gone >= now.cuts_left),
        Stage("last-cut", _HUMPING, lambda now: not now.cuts_left),
        Stage("leaving", _MOVING, lambda now: now.shown == "leaving-hump" and now.speed_kmh > 5),
    ),
    "set-down": (
        Stage("air", _OVER_THE_HUMP, lambda now: now.shown == "connecting-air"),
        Stage("going-down", _OVER_THE_HUMP, lambda now: now.speed_kmh > 6),
        Stage("coming-back", _MOVING, lambda now: now.cuts_gone > 0 and now.speed_kmh > 6),
    ),
    "manual": (
        Stage("driving", _DRIVING, lambda now: now.speed_kmh > 10),
        Stage("stopping", _DRIVING, lambda now: now.to_limit_m < 150),
    ),
}


def scenario_of(work: str, graph: Graph, yard_file: Path | None, seed: int) -> Scenario | None:
    """None if the yard has no place for this work."""
    rng, yard = random.Random(f"sweep {seed}/{work}"), graph.yard
    if yard.hump is None or not graph.bowl_tracks:
        return None
    tracks = rng.sample(sorted(graph.bowl_tracks) * 6, 6)
    locomotive, train = LocomotivePlan(gap_m=20), None
    if work == "hump":
        train = TrainPlan(cuts=_mixed_cuts(tracks)[: max(most_wagons(yard) // 2, 1)])
    elif work == "set-down":
        train = TrainPlan(cuts=(CutPlan(track=tracks[0], marks=frozenset({Mark.NO_HUMP})), CutPlan(track=tracks[1])))
    elif work == "shunt":
        home = max(
            (track for track in yard.tracks if track.kind == "receiving"), key=lambda t: t.length_m, default=None
        )
        if home is None:
            return None
        wagons = max(min(most_wagons(yard) - 8, 20), 1)
        train = TrainPlan(track=home.id, cuts=tuple(CutPlan(track=tracks[n % 6], gross_t=90) for n in range(wagons)))
        errands = ({"kind": "couple", "track": home.id}, {"kind": "go-to", "signal": yard.hump.signal})
        locomotive = LocomotivePlan(work="none", track=home.id, gap_m=45, errands=errands)
    elif trip := _trip_to_a_buffer(graph):
        errand = {"kind": "go-to", "track": trip[1].id}
        locomotive = LocomotivePlan(work="none", mode="manual", track=trip[0].id, errands=(errand,))
    else:
        return None
    return Scenario(
        name=f"Sweep {seed}, {work}",
        yard=yard_file and str(yard_file),
        seed=rng.getrandbits(32),
        locomotives=(locomotive,),
        trains=(train,) if train else (),
        bowl_free_m=_BOWL_FREE_M,
        recovery=True,
    )


def _mixed_cuts(tracks: list[int]) -> tuple[CutPlan, ...]:
    """Good runners behind bad ones, dangerous goods, and cuts that follow others onto one track."""
    a, b, c, d, e, _ = tracks
    return (
        CutPlan(track=a, wagons=2, gross_t=_LOADED_T),
        CutPlan(track=b, gross_t=_EMPTY_T),
        CutPlan(track=c, gross_t=_LOADED_T),
        CutPlan(track=d, wagons=2, gross_t=_PART_LOADED_T),
        CutPlan(track=e, gross_t=_LOADED_T, marks=frozenset({Mark.DANGEROUS})),
        CutPlan(track=a, wagons=2, gross_t=_LOADED_T),
        CutPlan(track=c, gross_t=_EMPTY_T),
        CutPlan(track=b, wagons=2, gross_t=_LOADED_T),
    )


def _trip_to_a_buffer(graph: Graph) -> tuple[Track, Track] | None:
    """From a receiving track to the nearest dead end that it reaches without reversing, or crossing the cuts' ways."""
    legs = {graph.leg_of(span): track for track in graph.yard.tracks for span in track.spans}
    legs |= {leg.reversed(): track for leg, track in legs.items()}
    ends = {leg: t for leg, t in legs.items() if t.kind in ("headshunt", "siding") and not graph.successors(leg)}
    descents = find_descents(graph).values()
    rolled_over = {
        leg.element for d in descents for leg in d.path.legs[d.path.legs.index(d.path.place_at(d.crest_m)[0]) :]
    }
    for start in (leg for leg, track in legs.items() if track.kind == "receiving"):
        if way := graph.shortest_way(start, ends.__contains__, lambda leg: leg.element not in rolled_over):
            return legs[start], ends[way[-1]]
    return None
