"""Closed-loop runs for tests."""

from sim.run.outcome import outcome_of
from sim.run.scenario import Scenario
from sim.run.simulation import Simulation
from sim.world.faults import parse_fault


class Run:
    def __init__(self, scenario=None, **settings):
        self.simulation = Simulation(scenario or Scenario.model_validate(settings))
        self.world = self.simulation.world
        self.rows = []

    def finish(self):
        self.simulation.run(self.rows.extend)
        return outcome_of(self.simulation, 0.0)

    def advance(self, seconds):
        """Returns the rows of these seconds."""
        before = len(self.rows)
        for _ in range(round(seconds * 10)):
            self.rows += self.simulation.step()
        return self.rows[before:]

    def until(self, wanted, within_s=1000):
        for _ in range(within_s * 10):
            if wanted(self.advance(0.1)[0]):
                return self.rows[-1]
        raise AssertionError(f"it never came to that; the last row is {self.rows[-1]}")

    def strike(self, kind, rest=""):
        """A fault from the next tick on. Returns its start."""
        start_s = round(self.world.now_s + 0.1, 1)
        self.world.faults.add(parse_fault(f"{kind}@{start_s}{rest}", self.world.graph))
        return start_s

    def found(self):
        """With the harm so far settled by the alarms so far."""
        self.simulation.judge.unavoidable.settle(self.simulation.post.alarms)
        return {violation.check for violation in self.world.findings.violations}
