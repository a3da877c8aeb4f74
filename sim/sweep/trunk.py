"""Runs a kind of work with no failure, to find its stages and what it comes to by itself."""

import math
import time
from typing import NamedTuple

from sim.run.outcome import Outcome, outcome_of
from sim.run.scenario import Scenario
from sim.run.simulation import Simulation
from sim.sweep.works import STAGES, Moment
from yard.units import kmh


class Trunk(NamedTuple):
    work: str
    scenario: Scenario
    stages_s: dict[str, float]
    """A stage that the work never came to is missing."""
    outcome: Outcome
    cpu_s: float


def grow(work: tuple[str, Scenario]) -> Trunk:
    name, scenario = work
    began_s, simulation = time.thread_time(), Simulation(scenario)
    coming, stages_s = list(STAGES[name]), dict[str, float]()
    while simulation.ended_s is None:
        simulation.run_second()
        if coming and coming[0].has_come(_moment(simulation)):
            stages_s[coming.pop(0).name] = simulation.world.now_s
    simulation.run()
    return Trunk(name, scenario, stages_s, outcome_of(simulation, 0.0), time.thread_time() - began_s)


def _moment(simulation: Simulation) -> Moment:
    world, placed, order = simulation.world, simulation.judge.locomotives[1].zone.placed, simulation.post.issued.get(1)
    truth, fates = world.locomotives[1].survey, [fate for train in world.ledger.trains for fate in train.cuts]
    gone = sum(fate.parted_s is not None or fate.set_down for fate in fates)
    end_m = (order.stop_mark_m or order.zone.ahead.at_m) if order and order.zone else math.inf
    return Moment(
        simulation.post.server.overview()["locomotives"][0]["stage"],
        kmh(abs(truth.speed_mps)),
        truth.range_ahead_m if truth.range_ahead_m >= 0 else math.inf,
        end_m - placed.lead_m if placed else math.inf,
        gone,
        len(fates) - gone,
    )
