"""The wayside server's cycle with 50 locomotives on Köln-Gremberg: python -m benchmarks.wayside_cycle

The whole yard is simulated: one locomotive humps a train, and the others shunt between sidings. A cycle is the
processor time that the server takes in one 0.1 s tick: commands, the tick itself, and the orders that are due.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from sim.findings import written
from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.run.simulation import Simulation
from yard.importing.importer import import_yard
from yard.store import save_yard

TARGET_MS = 20.0
_MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "osm-yards"


def measure(yard: str | None, locomotives: int, seconds: float) -> float:
    fleet = (LocomotivePlan(), *[LocomotivePlan(work="shunt")] * (locomotives - 1))
    simulation = Simulation(Scenario(yard=yard, locomotives=fleet, trains=(TrainPlan(wagons=40),), duration_s=seconds))
    server, spent_s = simulation.post.server, [0.0]

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start_s = time.thread_time()
            result = method(*arguments)
            spent_s[-1] += time.thread_time() - start_s
            return result

        return call

    for name in ("tick", "order_for", "command"):
        setattr(server, name, timed(getattr(server, name)))
    moving, others_ms = [], {"view": [], "saved_state": []}  # type: list[int], dict[str, list[float]]
    while simulation.world.now_s < seconds:
        simulation.step()
        spent_s.append(0.0)
        if simulation.world.ticks % 100 == 0:
            moving.append(sum(abs(each.speed_mps) > 0.1 for each in simulation.world.locomotives.values()))
            for name, times_ms in others_ms.items():
                start_s = time.thread_time()
                getattr(server, name)()
                times_ms.append((time.thread_time() - start_s) * 1000)
    cycles_ms = np.array(spent_s[:-1]) * 1000
    p50, p99 = np.percentile(cycles_ms, [50, 99])
    print(
        f"{locomotives} locomotives, up to {max(moving)} moving; {simulation.world.ledger.wagons_humped} wagons humped"
    )
    print(f"cycle: mean {cycles_ms.mean():.2f} ms, p50 {p50:.2f} ms, p99 {p99:.2f} ms, worst {cycles_ms.max():.1f} ms")
    print("; ".join(f"{name}: median {np.median(times_ms):.1f} ms" for name, times_ms in others_ms.items()))
    for violation in simulation.world.findings.violations:
        print(f"  {violation.t_s:6.1f} s, {written(violation.check)}, locomotive {violation.loco}: {violation.text}")
    return float(p99)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--yard", help="a yard file; by default Gremberg is imported from ../shared/data")
    parser.add_argument("--locomotives", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=600.0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        yard = options.yard
        if yard is None:
            source = next(_MAPS.glob("*gremberg*"), None)
            if source is None:
                sys.exit("the map of Gremberg is not in ../shared/data/osm-yards; give --yard")
            yard = f"{folder}/gremberg.json"
            save_yard(import_yard(source).yard, Path(yard))
        sys.exit(0 if measure(yard, options.locomotives, options.seconds) <= TARGET_MS else 1)


if __name__ == "__main__":
    main()
