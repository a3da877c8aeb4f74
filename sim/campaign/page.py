"""The self-contained HTML report of a campaign."""

from matplotlib.figure import Figure

from sim.campaign.summary import Summary
from sim.report.figures import BLUE, RED, TEMPLATES, as_data_url, tidy


def render_campaign(summary: Summary) -> str:
    panels = (
        ("steady-state speed error, km/h", "ticks", summary.steady_error_kmh, 0.5),
        ("changes of notch or brake a minute", "runs", summary.changes_per_minute, 12),
        ("locomotive's coupling speed, km/h", "couplings", summary.locomotive_coupling_kmh, 3),
        ("planned stop, m short of the mark", "stops", summary.stop_short_m, 5),
        ("position error on the move, m", "ticks", summary.error_moving_m, 1.5),
        ("cuts' coupling speed, km/h", "couplings", summary.cut_coupling_kmh, 5),
    )
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    for axes, (label, counted, tally, target) in zip(figure.subplots(2, 3).flat, panels, strict=True):
        values = [index * tally.step for index in tally.bins]
        if values:
            axes.hist(values, bins=min(len(values), 40), weights=list(tally.bins.values()), color=BLUE, log=True)
        axes.axvline(target, color=RED, linestyle="--", linewidth=1, label="target")
        axes.set_xlabel(label)
        tidy(axes, counted)
    return TEMPLATES.get_template("campaign.html").render(summary=summary, distributions=as_data_url(figure))
