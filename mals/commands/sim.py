"""`mals demo` and `mals sim`."""

import json
import os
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
    from sim.run.scenario import Scenario

Trace = Annotated[Path | None, typer.Option(metavar="F.csv", help="Write a row per locomotive per 0.1 s.")]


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
    scenario: "Scenario", trace: Path | None, report: Path | None, journal: Path | None, as_json: bool
) -> None:
    from mals.terminal import print_verdicts, progress_bar
    from sim.report.verdicts import headline, verdicts
    from sim.run.runner import run_scenario

    with progress_bar("Simulating", hidden=as_json) as show:
        outcome = run_scenario(
            scenario, trace=trace, report=report, journal=journal, watch=lambda running: show(*running.progress())
        )
    if as_json:
        print(json.dumps(outcome.as_json()))
    else:
        for notice in outcome.notices:
            show_notice(notice)
        print_verdicts(verdicts(outcome))
        print(headline(outcome))
        if report:
            print(f"Report: {report}")
    raise typer.Exit(0 if outcome.passed else 1)


def campaign(
    runs: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="How many runs.")] = 20,
    seed: Annotated[int, typer.Option(min=0, max=10**9, metavar="N", help="The same seed gives the same runs.")] = 1,
    yard: YardOption = None,
    only: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Repeat this one run, with its verdicts.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, max=1024, metavar="N", help="By default all cores.")] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="F.html", help="Write the distributions with plots.")] = None,
    trace: Annotated[Path | None, typer.Option(metavar="F.csv", help="With --only: write the trace.")] = None,
    as_json: AsJson = False,
) -> None:
    """Many seeded runs over trains, locomotives, modes, weather and faults."""
    from files.disk import check_output, replacing
    from files.errors import InputError
    from mals.terminal import print_table, progress_bar
    from sim.campaign.draw import Campaign
    from sim.campaign.running import run_campaign

    plan = Campaign(seed, yard)
    for output in filter(None, (trace, report)):
        check_output(output, *filter(None, [yard]))
    if only is not None:
        _run_and_print(plan.scenario(only), trace, report, None, as_json)
    if trace:
        raise InputError("--trace: a trace is of one run, so it needs --only")
    with progress_bar("Campaign", hidden=as_json) as show:
        summary = run_campaign(plan, runs, jobs or os.cpu_count() or 1, cluster, lambda n: show(n / runs, f"{n} runs"))
    if report:
        from sim.report.campaign_page import render_campaign

        with replacing(report) as scratch:
            scratch.write_text(render_campaign(summary), encoding="utf-8")
    if as_json:
        print(json.dumps(summary.as_json()))
    else:
        print_table(("Figure", "Measured"), summary.figures())
        for failure in summary.failures:
            print(f"Run {failure.run}: {failure.text}\n    {failure.command}")
    raise typer.Exit(1 if summary.failures else 0)


def list_scenarios_and_faults() -> None:
    """List the built-in scenarios and the kinds of fault."""
    from mals.terminal import print_table
    from sim.run.scenario import built_in_scenarios, load_scenario
    from sim.world.faults import KINDS

    print_table(("Scenario", "What happens"), [(name, load_scenario(name).about) for name in built_in_scenarios()])
    print_table(("Fault", "Options", "Effect"), [(n, ", ".join(k.options), k.about) for n, k in KINDS.items()])
