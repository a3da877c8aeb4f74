"""Runs a scenario, and writes the files that were asked for."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from files.disk import check_output, replacing
from journal.records import Notice, Severity
from journal.writers import new_journal
from sim.checks.locomotive import TraceRow
from sim.findings import written
from sim.run.outcome import Outcome, outcome_of
from sim.run.scenario import Scenario
from sim.run.simulation import Simulation
from sim.run.trace import ThinnedTrace, TraceWriter
from sim.train.engine import DieselElectric, EngineFactory
from sim.train.plugged import TrainModel


def run_scenario(
    scenario: Scenario,
    *,
    trace: Path | str | None = None,
    report: Path | str | None = None,
    journal: Path | str | None = None,
    engine: EngineFactory = DieselElectric,
    train_model: TrainModel | None = None,
    watch: Callable[[Simulation], None] | None = None,
) -> Outcome:
    """A file appears only once it is whole. `watch` is called every simulated second."""
    trace, report, journal = (Path(name) if name else None for name in (trace, report, journal))
    taken = scenario.files()
    for output in filter(None, (trace, report, journal)):
        check_output(output, *taken)
        taken.append(output)
    with ExitStack() as files:
        sink = files.enter_context(new_journal(journal)) if journal else None
        simulation = Simulation(scenario, sink, engine, train_model)
        takers: list[Callable[[Sequence[TraceRow]], None]] = []
        if trace:
            file = files.enter_context(files.enter_context(replacing(trace)).open("w", encoding="utf-8", newline=""))
            takers.append(TraceWriter(file).add)
        thinned = ThinnedTrace()
        if report:
            report = files.enter_context(replacing(report))
            takers.append(thinned.add)

        def take(rows: Sequence[TraceRow]) -> None:
            for taker in takers:
                taker(rows)
            if watch and simulation.world.ticks % 10 == 0:
                watch(simulation)

        started_s = time.perf_counter()
        simulation.run(take)
        outcome = outcome_of(simulation, time.perf_counter() - started_s)
        for violation in outcome.violations if sink else ():
            assert sink
            text = f"at {violation.t_s} s: {violation.text}"
            sink.write(
                Notice(written(violation.check), text, Severity.ALARM, violation.loco).record(
                    outcome.sim_time_s, "checker"
                )
            )
        if report:
            # matplotlib takes a second to load, which a run with no report is spared.
            from sim.report.page import render_report

            report.write_text(render_report(simulation, outcome, thinned), encoding="utf-8")
    return outcome
