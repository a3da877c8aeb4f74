"""Judges whether a run ended as its scenario expects."""

import math
from collections.abc import Iterable

from link.telegrams.model import StopReason
from sim.checks.cuts import judge_routing
from sim.checks.findings import Check, written
from sim.run.scenario import Scenario
from sim.world.world import World

_LEAVES_DAMAGE = ("coupler-break", "wagon-foul")


def judge_ending(
    world: World, scenario: Scenario, completed: bool, ended_s: float, stops: Iterable[StopReason], last_event: str
) -> None:
    expect = scenario.expect
    if not completed and _must_complete(world, scenario):
        world.findings.add(ended_s, Check.OUTCOME, f"the work was not completed; the last event was: {last_event}")
    if completed and expect.completed is False:
        world.findings.add(ended_s, Check.OUTCOME, "the work was completed, though it should have been stopped")
    if expect.stop_reasons and not any(written(reason) in expect.stop_reasons for reason in stops):
        world.findings.add(ended_s, Check.OUTCOME, f"no locomotive stopped for {' or '.join(expect.stop_reasons)}")
    if completed and scenario.hump_speed_kmh == "planned" and not world.faults.begun:
        judge_routing(world, rerouted=bool(scenario.commands))


def _must_complete(world: World, scenario: Scenario) -> bool:
    if scenario.expect.completed is not None:
        return scenario.expect.completed
    cut_short = scenario.duration_s is not None and not scenario.arrivals
    lasting = any(fault.end_s == math.inf or fault.kind in _LEAVES_DAMAGE for fault in world.faults.begun)
    return scenario.restarts and not (cut_short or lasting)
