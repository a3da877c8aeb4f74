"""Spreads a campaign's runs over this machine's cores, or over a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterator
from functools import partial

from files.errors import InputError
from sim.campaign.draw import Campaign
from sim.campaign.summary import Summary
from sim.run.outcome import Outcome
from sim.run.runner import run_scenario

_CONNECT_S = 10


def run_campaign(
    campaign: Campaign, runs: int, jobs: int, cluster: str | None = None, done: Callable[[int], None] = lambda _: None
) -> Summary:
    """The result does not depend on where the runs ran."""
    numbers, work = range(1, runs + 1), partial(_run_one, campaign)
    outcomes = _on_cluster(cluster, work, numbers) if cluster else _on_cores(min(jobs, runs), work, numbers)
    summary = Summary()
    for run, outcome in enumerate(outcomes, start=1):
        summary.add(run, campaign.command(run), campaign.scenario(run), outcome)
        done(run)
    return summary


def _run_one(campaign: Campaign, run: int) -> Outcome:
    try:
        return run_scenario(campaign.scenario(run))
    except Exception as error:
        error.add_note(f"To reproduce it: {campaign.command(run)}")
        raise


def _on_cores(jobs: int, work: Callable[[int], Outcome], numbers: range) -> Iterator[Outcome]:
    if jobs == 1:
        yield from map(work, numbers)
        return
    with multiprocessing.get_context("spawn").Pool(jobs) as pool:
        yield from pool.imap(work, numbers)


def _on_cluster(address: str, work: Callable[[int], Outcome], numbers: range) -> Iterator[Outcome]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster: Dask is not installed; install mals with its `cluster` extra") from None
    try:
        client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"--cluster: cannot reach a scheduler: {error}") from None
    with client:
        for future in client.map(work, numbers):
            yield future.result()
