"""How long planning takes, whole and in the slices that the controller spreads over its ticks."""

import argparse
import statistics
import time
from collections.abc import Generator
from random import Random
from typing import TypeVar

from wayside.hump.model import Tempo
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.separation import checkpoints
from wayside.hump.planning.brief import Brief
from wayside.hump.programme import Programme
from wayside.hump.tuning.planner import PLANNER
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.trains.random_train import random_train
from yard.units import mps

Result = TypeVar("Result")


def timed(work: Generator[None, None, Result], slices_s: list[float]) -> Result:
    while True:
        started_s = time.process_time()
        try:
            next(work)
        except StopIteration as end:
            return end.value
        finally:
            slices_s.append(time.process_time() - started_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=75)
    parser.add_argument("--trains", type=int, default=10)
    options = parser.parse_args()
    layout, locomotive = Layout(Graph(built_in_yard())), load_locomotive_type("tem2")
    times_s: dict[str, list[float]] = {"plan": [], "replan after a re-route": [], "correction for a late cut": []}
    ticks_s = []
    for seed in range(options.trains):
        programme = Programme(random_train(Random(seed), options.cuts, layout.routes, longest_cut=1))
        brief, slices_s = Brief(layout, programme, locomotive, None), {name: [] for name in times_s}
        for name in ("plan", "replan after a re-route"):
            planner = timed(brief.planner(Tempo.LIMIT), slices_s[name])
            plan = timed(planner.plan(), slices_s[name])
            programme.cuts[3].track = programme.cuts[2].track

        # The first cut is still short of every checkpoint 20 s from now, so each cut that can be slowed is.
        node, first = int(planner.motion.partings[0]), planner.cuts[0].prospect.course
        late = [
            planner.gap_behind_rolling(1, node, 20 + point.leader_m / 4, follower, point)
            for follower in range(1, min(5, options.cuts))
            for point in checkpoints(first, planner.cuts[follower].prospect.course)
        ]
        timed(planner.replan(plan, 1, (node, mps(plan.speeds_kmh[1])), late), slices_s["correction for a late cut"])
        for name, own_s in slices_s.items():
            times_s[name].append(sum(own_s))
            ticks_s += [sum(own_s[at : at + PLANNER.slices_per_tick]) for at in range(len(own_s))]
    print(f"{options.trains} trains of {options.cuts} single wagons, processor time")
    for name, own_s in times_s.items():
        print(f"  {name:28} median {1000 * statistics.median(own_s):6.1f} ms, worst {1000 * max(own_s):6.1f} ms")
    print(f"  most planning in any one tick: {1000 * max(ticks_s):.1f} ms of the 100 ms tick")


if __name__ == "__main__":
    main()
