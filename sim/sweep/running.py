"""Runs a sweep: each kind of work once, and each trial in a copy of the process, made at the trial's stage."""

import gc
import os
import pickle
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

from sim.run.simulation import Simulation
from sim.spread import workers
from sim.sweep.plan import Sweep, Trial
from sim.sweep.summary import Summary
from sim.sweep.trial import Branch, Result
from sim.sweep.trunk import Trunk, grow

_BATCH = 3

_worker = threading.local()
"""Keeps the work as far as it has run, since the next batch branches from the same stage or a later one."""


def run_sweep(
    sweep: Sweep,
    trials: Sequence[Trial],
    jobs: int,
    cluster: str | None = None,
    done: Callable[[int], None] = lambda _: None,
) -> Summary:
    """The result does not depend on where the trials ran."""
    works = [(work, scenario) for work, scenario in sweep.scenarios.items() if any(t.work == work for t in trials)]
    with workers(min(jobs, max(len(trials), 1)), cluster) as spread:
        trunks = {trunk.work: trunk for trunk in spread(grow, works)}
        summary = Summary(sweep, list(trunks.values()))
        reached = [trial for trial in trials if trial.stage in trunks[trial.work].stages_s]
        summary.results += [Result(trial) for trial in trials if trial not in reached]
        reached.sort(key=lambda trial: (trial.work, trunks[trial.work].stages_s[trial.stage]))
        stages = [list(group) for _, group in groupby(reached, lambda trial: trial[:2])]
        batches = [(trunks[own[0].work], own[n : n + _BATCH]) for own in stages for n in range(0, len(own), _BATCH)]
        for results in spread(_run_batch, batches):
            summary.results += results
            done(len(summary.results))
    return summary


def _run_batch(batch: tuple[Trunk, list[Trial]]) -> list[Result]:
    (trunk, trials), began_s = batch, time.thread_time()
    at_s, simulation = trunk.stages_s[trials[0].stage], getattr(_worker, "simulation", None)
    if simulation is None or simulation.scenario != trunk.scenario or simulation.world.now_s > at_s:
        simulation = _worker.simulation = Simulation(trunk.scenario)
    while simulation.world.now_s < at_s:
        simulation.run_second()
    first, *rest = [_in_a_copy(Branch(trunk, trial), simulation) for trial in trials]
    return [replace(first, cpu_s=first.cpu_s + time.thread_time() - began_s), *rest]


def _in_a_copy(branch: Branch, simulation: Simulation) -> Result:
    """Forking copies the cores whole, with their half-made plans, and at next to no cost."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            gc.freeze()
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(branch.judged(lambda: branch.play(simulation)), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        data = pipe.read()
    usage = os.wait4(child, 0)[2]
    result: Result = pickle.loads(data)
    return replace(result, cpu_s=usage.ru_utime + usage.ru_stime)
