"""The locator in simulation: random shunting with multipath, outages, jumps, wheel wear and slip."""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.positioning_drive import shunt_with_faults
from sim.sensors.gnss import CORRECTED, STANDALONE
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.importing.importer import import_yard
from yard.store import load_yard

GREMBERG = Path("../shared/data/osm-yards/koeln-gremberg.osm.gz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--yard", type=Path, help="a yard file; if left out, Gremberg if it is there, else the built-in yard"
    )
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--standalone", action="store_true", help="GNSS without corrections")
    parser.add_argument("--no-hints", action="store_true", help="no switch positions and no occupancy")
    options = parser.parse_args()
    if options.yard:
        graph = Graph(load_yard(options.yard))
    else:
        graph = Graph(import_yard(GREMBERG).yard if GREMBERG.exists() else built_in_yard())
    grade = STANDALONE if options.standalone else CORRECTED
    total: Counter[str] = Counter()
    errors_m: dict[str, list[float]] = {"at rest": [], "moving": []}
    bounds_m, cpu_s = [], 0.0
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        ticks, drive = shunt_with_faults(graph, seed, options.seconds, grade, not options.no_hints)
        cpu_s += drive.locator_cpu_s
        failures = Counter(
            {
                "outside the bound": sum(not tick.within_bound for tick in ticks),
                "certain of a wrong track": sum(tick.certain and not tick.right_track for tick in ticks),
                "certain of a wrong facing": sum(tick.certain and not tick.right_facing for tick in ticks),
            }
        )
        if +failures:
            print(f"seed {seed}: {dict(+failures)}")
        total.update(failures)
        total["ticks"] += len(ticks)
        for tick in ticks:
            estimate = tick.estimate
            total["speed outside its bound"] += abs(estimate.speed_mps - tick.true_speed_mps) > estimate.speed_bound_mps
            total["certain"] += tick.certain
            if estimate.position and tick.error_m is not None:
                total["with a position"] += 1
                bounds_m.append(estimate.position.bound_m)
                # Until the first move, the antenna's offset could lie either way.
                if estimate.position.facing is not None:
                    errors_m["moving" if tick.true_speed_mps else "at rest"].append(abs(tick.error_m))
    count = total.pop("ticks")
    print(f"{graph.yard.name}, map error {graph.yard.map_error_m} m, {options.seeds} seeds, {count} ticks")
    for name, ticks_so in total.items():
        print(f"{name}: {ticks_so} ticks ({100 * ticks_so / count:.3f} %)")
    for name, values in errors_m.items():
        p50, p99, worst = np.percentile(values or [np.nan], (50, 99, 100))
        print(f"error {name}, once oriented: median {p50:.2f} m, p99 {p99:.2f} m, worst {worst:.1f} m")
    print("bound: median {:.2f} m, p99 {:.1f} m".format(*np.percentile(bounds_m, (50, 99))))
    print(f"locator: {1e6 * cpu_s / count:.0f} microseconds of CPU a tick")


if __name__ == "__main__":
    main()
