"""Planned stops, couplings and the time of an onboard tick, on route tasks written by hand."""

import argparse
import random
import time

import numpy as np

from link.telegrams.model import Job
from onboard.interface import Inputs, Outputs
from tests.onboard.rig import Rig, crest_m
from yard.locomotives.catalogue import BUILT_IN_TYPES


def timed(rig: Rig, ticks_ms: list[float]) -> Rig:
    tick = rig.computer.tick

    def measured(inputs: Inputs) -> Outputs:
        began_s = time.thread_time()
        outputs = tick(inputs)
        ticks_ms.append(1000 * (time.thread_time() - began_s))
        return outputs

    rig.computer.tick = measured
    return rig


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    couplings_kmh, short_m, ticks_ms, faults = [], {"light engine": [], "train": []}, [], 0
    for run in range(options.runs):
        wagons, end_m = rng.choice([1, 5, 20, 40, 60, 75]), rng.choice([1400.0, crest_m() - 1])
        head_m = end_m - rng.choice([30, 80, 250])
        rig = Rig(
            wagons,
            head_m=head_m,
            gap_m=60,
            loco=rng.choice(BUILT_IN_TYPES),
            seed=rng.getrandbits(32),
            facing=rng.choice([1, -1]),
            mass_error=rng.uniform(-0.15, 0.15),
        )
        mark_m = rig.tail_m - 25
        timed(rig, ticks_ms).give(Job.RUN, mark_m, 10, consist=None).start().finish()
        short_m["light engine"].append(mark_m - rig.last.head_m)
        rig.give(Job.COUPLE, end_m, 10).finish()
        touch = next(number for number, row in enumerate(rig.rows) if row.head_m > rig.tail_m + 5)
        couplings_kmh.append(rig.rows[touch - 1].speed_kmh)
        rig.take_shoes_off()
        rig.give(Job.PUSH, end_m, 10).finish()
        short_m["train"].append(end_m - rig.last.head_m)
        if rig.overspeeds() or not rig.status.job_done or not 0 <= short_m["train"][-1] <= 5:
            faults += 1
            print(f"run {run}: {wagons} wagons, {short_m['train'][-1]:.1f} m short, {len(rig.overspeeds())} too fast")
    print(f"{options.runs} runs, {faults} off target")
    print(f"coupling: {np.percentile(couplings_kmh, 95):.2f} km/h at p95, {max(couplings_kmh):.2f} at worst")
    for name, values in short_m.items():
        print(f"stop, {name}: {min(values):.1f} to {max(values):.1f} m short")
    print(f"tick with the locator: {np.mean(ticks_ms):.2f} ms mean, {np.percentile(ticks_ms, 99):.2f} ms at p99")


if __name__ == "__main__":
    main()
