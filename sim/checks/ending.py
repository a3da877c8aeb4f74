"""Judges whether a run ended as its scenario expects."""

from collections.abc import Collection

from sim.findings import Check
from sim.world.world import World


def judge_ending(world: World, ended_s: float, completed: bool, expected: bool | None, last_event: str) -> None:
    """`expected` is whether the work should have been completed; None if either is right."""
    if expected is not None:
        world.findings.exercised.add(Check.OUTCOME)
    if expected and not completed:
        world.findings.add(ended_s, Check.OUTCOME, f"the work was not completed; the last event was: {last_event}")
    if completed and expected is False:
        world.findings.add(ended_s, Check.OUTCOME, "the work was completed, though it should have been stopped")


def judge_stop_reasons(world: World, ended_s: float, expected: Collection[str], stops: Collection[str]) -> None:
    if expected:
        world.findings.exercised.add(Check.OUTCOME)
        if not any(reason in expected for reason in stops):
            world.findings.add(ended_s, Check.OUTCOME, f"no locomotive stopped for {' or '.join(expected)}")
