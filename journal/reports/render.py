"""A summary as text for a terminal, and as one self-contained page."""

from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from journal.reports.summary import Summary, Work
from journal.reports.times import duration_text, time_text

_PLOT_WIDTH, _PLOT_HEIGHT = 1000, 180


def as_text(summary: Summary) -> Iterator[str]:
    """The lines hold users' text: make them printable before showing them."""
    if summary.from_s is None or summary.to_s is None:
        yield "Nothing was recorded in this period."
        return
    yield f"From {time_text(summary.from_s)} to {time_text(summary.to_s)}: {summary.deviations} deviation(s), marked !"
    for work in summary.locomotives:
        yield ""
        yield (
            f"Locomotive {work.locomotive}: {work.distance_m:.0f} m, moving {duration_text(work.moving_s)}, top speed"
            f" {work.top_speed_mps * 3.6:.1f} km/h, above the permitted speed {work.over_permitted_s:.0f} s,"
            f" latched {duration_text(work.latched_s)}"
        )
        yield "Phases: " + ", ".join(f"{phase} {duration_text(seconds)}" for phase, seconds in work.phases_s.items())
    yield ""
    for trip in summary.trips:
        yield (
            f"Trip {trip.number}: locomotive {trip.locomotive}, {time_text(trip.from_s)} to {time_text(trip.to_s)},"
            f" {trip.distance_m:.0f} m, humping {duration_text(trip.hump_s)}"
        )
    yield "Counts: " + (", ".join(f"{code} {count}" for code, count in summary.counts.items()) or "none")
    yield ""
    for entry in summary.entries:
        who = f"{entry.user} at {entry.source}" if entry.user else entry.source
        yield f"{'!' if entry.deviation else '.'} {time_text(entry.time_s)} {who}: {entry.text}"
    if summary.entries_left_out:
        yield f"{summary.entries_left_out} later entries are left out: choose a shorter period."


def as_page(summary: Summary, title: str) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(time=time_text, duration=duration_text)
    return environment.get_template("report.html").render(
        title=title,
        summary=summary,
        plots={work.locomotive: _plot(summary, work) for work in summary.locomotives},
        width=_PLOT_WIDTH,
        height=_PLOT_HEIGHT,
    )


def _plot(summary: Summary, work: Work) -> dict[str, object]:
    from_s = summary.from_s or 0.0
    span_s = max((summary.to_s or 0.0) - from_s, 1.0)
    fastest_kmh = max(max(row[1:]) for row in work.trace) * 3.6
    step_kmh = 2 if fastest_kmh < 12 else 5 if fastest_kmh < 32 else 10
    top_kmh = int(fastest_kmh // step_kmh + 1) * step_kmh

    def x(time_s: float) -> float:
        return round((time_s - from_s) / span_s * _PLOT_WIDTH, 1)

    def y(speed_kmh: float) -> float:
        return round((1 - speed_kmh / top_kmh) * _PLOT_HEIGHT, 1)

    return {
        "lines": {
            name: " ".join(f"{x(row[0])},{y(row[column] * 3.6)}" for row in work.trace)
            for name, column in (("permitted", 3), ("set", 2), ("actual", 1))
        },
        "grid": [(y(speed_kmh), speed_kmh) for speed_kmh in range(0, top_kmh + 1, step_kmh)],
        "times": [(x(time_s), time_s) for time_s in (from_s + span_s * quarter / 4 for quarter in range(5))],
        "marks": [
            (x(entry.time_s), entry.text)
            for entry in summary.entries
            if entry.deviation and entry.locomotive in (None, work.locomotive)
        ][:500],
    }
