"""The simulation's speed and memory, and the time of an onboard tick."""

import argparse
import resource
import time

import psutil

from onboard.interface import Inputs, Outputs
from sim.checks.tally import Tally
from sim.run.scenario import Scenario, TrainPlan
from sim.run.simulation import Simulation
from sim.runner import run_scenario


def demo() -> None:
    run_scenario(Scenario(duration_s=1))
    outcome = run_scenario(Scenario())
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"demo: {outcome.sim_time_s / outcome.wall_time_s:.0f} times real time, peak {peak_mb:.0f} MB")


def onboard_tick() -> None:
    simulation, ticks_ms = Simulation(Scenario(trains=(TrainPlan(wagons=75),))), Tally(0.005)
    computer = simulation.cabs[1].computer
    tick = computer.tick

    def timed(inputs: Inputs) -> Outputs:
        started_s = time.perf_counter()
        outputs = tick(inputs)
        ticks_ms.add((time.perf_counter() - started_s) * 1000)
        return outputs

    computer.tick = timed
    simulation.run()
    print(f"onboard tick, 75 wagons: median {ticks_ms.percentile(50):.2f} ms, p99 {ticks_ms.percentile(99):.2f} ms")


def memory(hours: float) -> None:
    simulation = Simulation(Scenario(arrivals=TrainPlan(), duration_s=hours * 3600))
    for eighth in range(1, 9):
        while simulation.world.now_s < hours * 3600 * eighth / 8:
            simulation.step()
        world, resident_mb = simulation.world, psutil.Process().memory_info().rss / 2**20
        violations, wagons = world.findings.counts.total(), world.ledger.wagons_humped
        print(f"{world.now_s / 3600:.1f} h: {resident_mb:.0f} MB, {wagons} wagons, {violations} violations")
    for violation in simulation.world.findings.violations[:20]:
        print(f"  at {violation.t_s} s: {violation.text}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="of work by one locomotive, for the memory figure")
    hours = parser.parse_args().hours
    demo()
    onboard_tick()
    if hours:
        memory(hours)
