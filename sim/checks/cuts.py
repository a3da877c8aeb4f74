"""Judges where the cuts ended, once a run is over."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from sim.checks.findings import Check
from sim.world.world import World


@dataclass(slots=True)
class Fence:
    """A bowl track that people were told is safe to work on."""

    track: int
    from_s: float
    to_s: float = math.inf


def judge_routing(world: World, rerouted: bool) -> None:
    for train in world.ledger.trains:
        for fate in train.cuts:
            at_s, number = fate.parted_s or world.now_s, fate.cut.number
            if fate.stalled:
                world.findings.add(at_s, Check.ROUTING, f"cut {number} stopped in the switch area")
            elif fate.track_reached not in (None, fate.cut.track) and not rerouted:
                text = f"cut {number} reached track {fate.track_reached}, not {fate.cut.track}"
                world.findings.add(at_s, Check.ROUTING, text)


def judge_work_sites(world: World, fences: Iterable[Fence]) -> None:
    for fence in fences:
        for fate in (fate for train in world.ledger.trains for fate in train.cuts):
            if fate.track_reached == fence.track and fate.parted_s and fence.from_s <= fate.parted_s <= fence.to_s:
                text = f"cut {fate.cut.number} rolled onto the work site on track {fence.track}"
                world.findings.add(fate.parted_s, Check.WORK_SITE, text)
