"""A simulated shift with 3 hump locomotives and 5 other shunters: python -m benchmarks.shift"""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import psutil

from sim.findings import written
from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.run.simulation import Simulation

HOUR_S = 3600
TARGET_WAGONS_PER_HOUR = 350
_CHECK_EVERY_TICKS = 50
_DEADLOCK_S = 1800.0
"""A locomotive with somewhere to go that stands this long counts as deadlocked."""


def overlapping_zones(view: Mapping[str, Any]) -> int:
    on_element = defaultdict(list)
    for locomotive in view["locomotives"]:
        for element, *ends_m in locomotive["zone"]["spans"] if locomotive["zone"] else ():
            on_element[element].append(sorted(ends_m))
    return sum(one[1] - other[0] > 0.11 for spans in on_element.values() for one, other in pairwise(sorted(spans)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=12.0)
    parser.add_argument("--wagons", type=int, default=60, help="in each train")
    parser.add_argument("--shunters", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--log", action="store_true", help="print the wayside's events too")
    options = parser.parse_args()
    train = TrainPlan(wagons=options.wagons)
    fleet = [LocomotivePlan(type=name) for name in ("tem7a", "tem2", "chme3")] + [
        LocomotivePlan(work="shunt")
    ] * options.shunters
    scenario = Scenario(
        seed=options.seed,
        locomotives=tuple(fleet),
        trains=(train,) * 3,
        arrivals=train,
        duration_s=options.hours * HOUR_S,
    )
    simulation = Simulation(scenario)
    world, process = simulation.world, psutil.Process()
    overlaps = trips = humped_before = 0
    longest_wait_s, first_cut_s = 0.0, None
    moved_s = dict.fromkeys(world.locomotives, 0.0)
    print("hour  wagons  memory MB  violations")
    while world.now_s < options.hours * HOUR_S:
        simulation.step()
        for event in simulation.post.events:
            trips += event.code == "movement-ended" and int(event.params["address"]) > 3
            if options.log:
                print(f"{event.at_s:8.1f} {event.text} {event.params.get('track', '')}")
        if first_cut_s is None and world.ledger.wagons_humped:
            first_cut_s = world.now_s
        if world.ticks % _CHECK_EVERY_TICKS == 0:
            view = simulation.post.server.view()
            overlaps += overlapping_zones(view)
            for each in view["locomotives"]:
                if each["stage"] == "idle" or abs(world.locomotives[each["address"]].speed_mps) > 0.1:
                    moved_s[each["address"]] = world.now_s
            longest_wait_s = max(longest_wait_s, world.now_s - min(moved_s.values()))
        if world.ticks % (10 * HOUR_S) == 0:
            wagons, humped_before = world.ledger.wagons_humped - humped_before, world.ledger.wagons_humped
            memory_mb = process.memory_info().rss / 1e6
            violations = world.findings.counts.total()
            print(f"{world.now_s / HOUR_S:4.0f}  {wagons:6}  {memory_mb:9.1f}  {violations:10}", flush=True)

    per_hour = world.ledger.wagons_humped / world.now_s * HOUR_S
    print(f"{world.ledger.wagons_humped} wagons, {per_hour:.0f} an hour; the first parted at {first_cut_s or 0:.0f} s")
    print(f"{trips} shunting trips; zones overlapped {overlaps} times; the longest wait was {longest_wait_s:.0f} s")
    print(f"alarms: {simulation.post.server.statistics()['work'].get('alarms', {})}")
    print(f"violations: { {written(check): count for check, count in world.findings.counts.items()} }")
    for violation in world.findings.violations:
        print(f"  {violation.t_s:8.1f} s, {written(violation.check)}, locomotive {violation.loco}: {violation.text}")
    print(f"{time.process_time():.0f} s of processor time")
    sound = not overlaps and longest_wait_s < _DEADLOCK_S and not world.findings.violations
    sys.exit(0 if sound and (per_hour >= TARGET_WAGONS_PER_HOUR or options.hours < 12) else 1)


if __name__ == "__main__":
    main()
