"""The self-contained HTML report of one run."""

from sim.report.figures import TEMPLATES, as_data_url
from sim.report.run_plots import driving_figure, plan_figure
from sim.report.verdicts import headline, verdicts
from sim.run.outcome import Outcome
from sim.run.simulation import Simulation
from sim.run.trace import ThinnedTrace

_MOST_PLOTTED = 8
_MOST_CUTS = 300


def render_report(simulation: Simulation, outcome: Outcome, trace: ThinnedTrace) -> str:
    locomotives = list(simulation.world.locomotives.items())[:_MOST_PLOTTED]
    return TEMPLATES.get_template("run.html").render(
        scenario=simulation.scenario,
        yard=simulation.world.graph.yard,
        outcome=outcome,
        headline=headline(outcome),
        verdicts=verdicts(outcome),
        plan=as_data_url(plan_figure(simulation)),
        driving=[
            (f"Locomotive {address}, {each.type.name}", as_data_url(driving_figure(simulation, trace.of(address))))
            for address, each in locomotives
        ],
        cuts=outcome.cuts[:_MOST_CUTS],
        log=simulation.log,
    )
