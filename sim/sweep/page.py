"""The self-contained HTML report of a sweep."""

from collections import Counter

from sim.report.figures import TEMPLATES
from sim.sweep.summary import GRADES, Summary


def render_sweep(summary: Summary) -> str:
    lines = summary.lines()
    counts = Counter(line.grade for line in lines)
    return TEMPLATES.get_template("sweep.html").render(
        summary=summary, lines=lines, grades=[(grade, counts[grade]) for grade in GRADES if counts[grade]]
    )
