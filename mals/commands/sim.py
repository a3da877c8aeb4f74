"""`mals demo` and `mals sim`."""

import json
import os
import time
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mals.options import (
    AsJson,
    DestinationsOption,
    Faults,
    LocoOption,
    Mode,
    Seed,
    TrainOption,
    YardOption,
    show_notice,
)

if TYPE_CHECKING:
    from sim.run.outcome import Outcome
    from sim.run.scenario import Scenario
    from sim.run.simulation import Simulation
    from sim.sweep.plan import Sweep, Trial
    from sim.sweep.summary import Summary

Trace = Annotated[Path | None, typer.Option(metavar="F.csv", help="Write a row per locomotive per 0.1 s.")]
Jobs = Annotated[int | None, typer.Option(min=1, max=1024, metavar="N", help="By default all cores.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]


class Driver(StrEnum):
    GOOD = "good"
    CARELESS = "careless"
    ASLEEP = "asleep"


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: mals demo --report demo.html")(demo)
    group = typer.Typer(
        help="Run the real control code against a simulated yard, in virtual time.",
        epilog="Example: mals sim run --hump-speed 5 --fault radio-loss@300+10",
        no_args_is_help=True,
    )
    group.command(epilog="Example: mals sim run --train train.csv --fault radio-loss@300+10 --report run.html")(run)
    group.command(epilog="Example: mals sim campaign --runs 50 --report campaign.html")(campaign)
    group.command(epilog="Example: mals sim sweep --trials 100 --report sweep.html")(sweep)
    group.command("list", epilog="Example: mals sim list")(list_scenarios_and_faults)
    app.add_typer(group, name="sim")


def demo(
    report: Annotated[Path, typer.Option(metavar="F.html", help="Where to write the report.")] = Path(
        "mals-report.html"
    ),
    seed: Seed = None,
    trace: Trace = None,
    as_json: AsJson = False,
) -> None:
    """Hump a 60-wagon train on the built-in yard, print the verdicts, and write a report."""
    from sim.run.options import with_options
    from sim.run.scenario import Scenario

    _run_and_print(with_options(Scenario(), seed=seed), trace, report, None, as_json)


def run(
    scenario: Annotated[
        str | None, typer.Argument(help="A TOML file, or a name from `mals sim list`. By default one train is humped.")
    ] = None,
    yard: YardOption = None,
    train: TrainOption = None,
    destinations: DestinationsOption = None,
    loco: LocoOption = None,
    mode: Annotated[Mode | None, typer.Option(case_sensitive=False, help="By default driverless.")] = None,
    driver: Annotated[Driver | None, typer.Option(case_sensitive=False, help="Who is in the cab.")] = None,
    hump_speed: Annotated[str | None, typer.Option(metavar="KMH|planned", help="By default planned.")] = None,
    seed: Seed = None,
    fault: Faults = None,
    trace: Trace = None,
    report: Annotated[Path | None, typer.Option(metavar="F.html", help="Write a self-contained report.")] = None,
    journal: Annotated[Path | None, typer.Option(metavar="F", help="Write both sides' journal.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a scenario, and judge it from the truth. Options override the scenario."""
    from sim.run.options import with_options
    from sim.run.scenario import Scenario, load_scenario

    chosen = with_options(
        load_scenario(scenario) if scenario is not None else Scenario(),
        yard=yard,
        train=train,
        destinations=destinations,
        loco=loco,
        mode=mode and mode.value,
        driver=driver and driver.value,
        hump_speed=hump_speed,
        seed=seed,
        faults=fault or (),
    )
    _run_and_print(chosen, trace, report, journal, as_json)


def _run_and_print(
    scenario: "Scenario",
    trace: Path | None,
    report: Path | None,
    journal: Path | None,
    as_json: bool,
    strike: Callable[["Simulation"], None] = lambda _: None,
) -> None:
    outcome = _run(scenario, trace, report, journal, as_json, strike)
    if as_json:
        print(json.dumps(outcome.as_json()))
    raise typer.Exit(0 if outcome.passed else 1)


def _run(
    scenario: "Scenario",
    trace: Path | None,
    report: Path | None,
    journal: Path | None,
    quiet: bool,
    strike: Callable[["Simulation"], None],
) -> "Outcome":
    from mals.terminal import print_verdicts, progress_bar
    from sim.report.verdicts import headline, verdicts
    from sim.runner import run_scenario

    with progress_bar("Simulating", hidden=quiet) as show:

        def watch(running: "Simulation") -> None:
            strike(running)
            show(*running.progress())

        outcome = run_scenario(scenario, trace=trace, report=report, journal=journal, watch=watch)
    if not quiet:
        for notice in outcome.notices:
            show_notice(notice)
        print_verdicts(verdicts(outcome))
        print(headline(outcome))
        if report:
            print(f"Report: {report}")
    return outcome


def campaign(
    runs: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="How many runs.")] = 20,
    seed: Annotated[int, typer.Option(min=0, max=10**9, metavar="N", help="The same seed gives the same runs.")] = 1,
    yard: YardOption = None,
    only: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Repeat this one run, with its verdicts.")
    ] = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    report: Annotated[Path | None, typer.Option(metavar="F.html", help="Write the distributions with plots.")] = None,
    trace: Annotated[Path | None, typer.Option(metavar="F.csv", help="With --only: write the trace.")] = None,
    as_json: AsJson = False,
) -> None:
    """Many seeded runs over trains, locomotives, modes, weather, failures and commands."""
    from files.disk import check_output, replacing
    from files.errors import InputError
    from mals.terminal import print_table, progress_bar
    from sim.campaign.draw import Campaign
    from sim.campaign.running import run_campaign

    plan = Campaign(seed, yard)
    for output in filter(None, (trace, report)):
        check_output(output, *filter(None, [yard]))
    if only is not None:
        draw = plan.draw(only)
        _run_and_print(draw.scenario, trace, report, None, as_json, draw.strike)
    if trace:
        raise InputError("--trace: a trace is of one run, so it needs --only")
    with progress_bar("Campaign", hidden=as_json) as show:
        summary = run_campaign(plan, runs, jobs or os.cpu_count() or 1, cluster, lambda n: show(n / runs, f"{n} runs"))
    if report:
        from sim.campaign.page import render_campaign

        with replacing(report) as scratch:
            scratch.write_text(render_campaign(summary), encoding="utf-8")
    if as_json:
        print(json.dumps(summary.as_json()))
    else:
        print_table(("Figure", "Measured"), summary.figures())
        for failure in summary.failures:
            print(f"Run {failure.run}: {failure.text}\n    {failure.command}")
    raise typer.Exit(1 if summary.failures else 0)


def sweep(
    yard: YardOption = None,
    seed: Annotated[int, typer.Option(min=0, max=10**9, metavar="N", help="Draws the world and the sample.")] = 1,
    trials: Annotated[int | None, typer.Option(min=1, metavar="N", help="A seeded sample; by default all.")] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Repeat this trial, with its verdicts; or, repeated, these.")
    ] = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    report: Annotated[Path | None, typer.Option(metavar="F.html", help="Write the failure modes and effects.")] = None,
    trace: Annotated[Path | None, typer.Option(metavar="F.csv", help="With one --only: write the trace.")] = None,
    journal: Annotated[Path | None, typer.Option(metavar="F", help="With one --only: write the journal.")] = None,
    as_json: AsJson = False,
) -> None:
    """Try every failure, command and restart at every stage of the work, then mend it and finish the work."""
    from files.disk import check_output, write_atomically
    from files.errors import InputError
    from mals.terminal import print_table, progress_bar
    from sim.sweep.plan import Sweep
    from sim.sweep.running import run_sweep
    from sim.sweep.summary import GRADES

    plan = Sweep(seed, yard)
    chosen = [plan.find(each) for each in only] if only else plan.trials(trials)
    for output in filter(None, (report, trace, journal)):
        check_output(output, yard)
    if only and len(only) == 1:
        summary = _repeat(plan, chosen[0], trace, report, journal, as_json)
    elif trace or journal:
        raise InputError("--trace and --journal are of one trial, so they need one --only")
    else:
        with progress_bar("Sweep", hidden=as_json) as show:
            jobs = jobs or os.cpu_count() or 1
            summary = run_sweep(plan, chosen, jobs, cluster, lambda n: show(n / len(chosen), f"{n} trials"))
        if report:
            from sim.sweep.page import render_sweep

            write_atomically(report, render_sweep(summary))
    if as_json:
        print(json.dumps(summary.as_json()))
    else:
        failed = [line for line in summary.lines() if line.grade in GRADES[:3] or only]
        if failed:
            rows = [(line.grade, line.row, line.shown_by, line.worst, line.command) for line in failed]
            print_table(("Verdict", "Failure or act", "Shown by", "Worst outcome", "To repeat it"), rows)
        print(summary.headline())
    raise typer.Exit(0 if summary.passed else 1)


def _repeat(
    plan: "Sweep", trial: "Trial", trace: Path | None, report: Path | None, journal: Path | None, quiet: bool
) -> "Summary":
    """From the start and in this process, so that it can leave a report, a trace and a journal."""
    from files.errors import InputError
    from sim.sweep.summary import Summary
    from sim.sweep.trial import Branch
    from sim.sweep.trunk import grow

    began_s, trunk = time.process_time(), grow((trial.work, plan.scenarios[trial.work]))
    if trial.stage not in trunk.stages_s:
        raise InputError(f"--only: on this yard the work never comes to {trial.work}/{trial.stage}")
    summary, branch = Summary(plan, [trunk]), Branch(trunk, trial)
    result = branch.judged(lambda: _run(trunk.scenario, trace, report, journal, quiet, branch.watch))
    summary.results.append(replace(result, cpu_s=time.process_time() - began_s - trunk.cpu_s))
    for words in () if quiet else result.done:
        print(f"Struck: {words}")
    return summary


def list_scenarios_and_faults() -> None:
    """List the built-in scenarios, the kinds of fault, the signals that they can strike, and the sweep's rows."""
    from mals.terminal import print_table
    from sim.catalogue.rows import ROWS
    from sim.run.scenario import built_in_scenarios, load_scenario
    from sim.world.fault_kinds import KINDS
    from sim.world.signals import SIGNALS

    print_table(("Scenario", "What happens"), [(name, load_scenario(name).about) for name in built_in_scenarios()])
    print_table(("Fault", "Options", "Effect"), [(n, ", ".join(k.options), k.about) for n, k in KINDS.items()])
    print_table(
        ("Signal", "In", "Needs", "Can be"),
        [(name, each.bundle, each.device, ", ".join(each.sort.value)) for name, each in SIGNALS.items()],
    )
    print_table(
        ("Row", "Strikes", "With"),
        [(r.id, r.scope.value, r.fault or ", ".join(each["kind"] for each in r.commands)) for r in ROWS.values()],
    )
