"""Runs a campaign."""

from collections.abc import Callable
from functools import partial

from sim.campaign.draw import Campaign
from sim.campaign.summary import Summary
from sim.run.outcome import Outcome
from sim.runner import run_scenario
from sim.spread import workers


def run_campaign(
    campaign: Campaign, runs: int, jobs: int, cluster: str | None = None, done: Callable[[int], None] = lambda _: None
) -> Summary:
    """The result does not depend on where the runs ran."""
    summary = Summary()
    with workers(min(jobs, runs), cluster) as spread:
        for run, outcome in enumerate(spread(partial(_run_one, campaign), range(1, runs + 1)), start=1):
            summary.add(run, campaign.command(run), campaign.draw(run), outcome)
            done(run)
    return summary


def _run_one(campaign: Campaign, run: int) -> Outcome:
    draw = campaign.draw(run)
    try:
        return run_scenario(draw.scenario, watch=draw.strike)
    except Exception as error:
        error.add_note(f"To reproduce it: {campaign.command(run)}")
        raise
