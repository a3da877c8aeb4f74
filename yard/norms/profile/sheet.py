"""The check of a hump against the design runners, with the proposed gradients beside it."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from files.errors import InputError
from yard.descent import Descent, find_descents
from yard.graph import Graph
from yard.norms.profile.proposal import JUST_ARRIVES_MPS, Layout, Proposal, propose
from yard.norms.profile.runners import Course, DesignCase, Trial, hardest_track
from yard.norms.sites import TrackAxis
from yard.norms.worksheet import Given, Worksheet, aligned, finite
from yard.rolling import Slope
from yard.trains.assembly import as_ranges

_FORMULA = (
    "V_out² = V_in² + 2·g'·(fall − w0 − air − curves − switches − braking)·l / 1000, metre by metre",
    "interval = wagon length / V0 + time until the second runner enters − time until the first has left",
    "a hump passes if the bad runner reaches the design point, and each interval is at least the least one",
)


@dataclass(frozen=True, slots=True)
class Study:
    track: int
    course: Course
    trial: Trial
    unreached: Sequence[int]
    """The tracks whose design point the bad runner does not reach."""
    layout: Layout | None
    proposal: Proposal | None
    why_no_proposal: str = ""


def study(
    graph: Graph, case: DesignCase, track: int | None = None, falls_permille: Sequence[float] | None = None
) -> Study:
    """On one track, or else the hardest. Seven `falls_permille` take the place of the yard's own profile."""
    descents = {number: d for number, d in find_descents(graph).items() if track in (None, number)}
    if not descents:
        raise InputError("the yard has no such bowl track")
    courses = {
        number: Layout(descent, case).course(falls_permille) if falls_permille else _surveyed(descent, case)
        for number, descent in descents.items()
    }
    track, unreached = hardest_track(courses)
    trial = courses[track].try_out()
    try:
        layout = Layout(descents[track], case)
    except InputError as error:
        return Study(track, courses[track], trial, unreached, None, None, str(error))
    return Study(track, courses[track], trial, unreached, layout, propose(layout))


def _surveyed(descent: Descent, case: DesignCase) -> Course:
    course = Course(Slope(descent), case)
    axis = TrackAxis(descent.track, descent.path, descent.track_start_m, descent.track_end_m)
    axis.rises(descent.crest_m, descent.crest_m + course.design_m)  # Refuses a way whose profile is unknown.
    return course


def profile_sheet(found: Study, given: Given) -> Worksheet:
    trial, proposal = found.trial, found.proposal
    arrival = f"reaches the design point at {trial.design_speed_mps:.2f} m/s"
    if not trial.design_speed_mps:
        arrival = f"stops {found.course.design_m - trial.bad.fronts_m[-1]:.0f} m before the design point"
    answer = f"The hump {'passes' if trial.passed else 'FAILS'} on track {found.track}: the bad runner {arrival}"
    if trial.intervals:
        worst = min(trial.intervals, key=lambda interval: interval.least_s)
        answer += f", and the least interval is {_seconds(worst.least_s)} at {worst.divider.name}"
    results = {"track": found.track, **_as_json(trial), "unreached_tracks": list(found.unreached), "proposal": None}
    sheet = Worksheet(f"{answer}.", _FORMULA, results, passed=trial.passed)
    sheet.enter_all(found.course.case, given)
    sheet.working += [f"The crest is {trial.height_m:.2f} m above the design point, {found.course.design_m} m on."]
    sheet.working += [
        f"Position {p} lets the good runner out at {v:.2f} m/s." for p, v in trial.exit_speeds_mps.items()
    ]
    sheet.working += ["", *_interval_table(trial)]
    if found.layout and proposal:
        edges_m = found.layout.edges_m
        heights_m = found.course.slope.heights_m(np.array(edges_m))
        present = -np.diff(heights_m) / np.maximum(np.diff(edges_m), 1e-9) * 1000
        rows = [
            (name, f"{start_m:.0f} to {end_m:.0f}", f"{now:.1f}", f"{fall:g}")
            for name, (start_m, end_m), now, fall in zip(
                found.layout.names, pairwise(edges_m), present, proposal.falls_permille, strict=True
            )
        ]
        steps = [line for step in proposal.steps for line in textwrap.wrap(step, 108, subsequent_indent="   ")]
        sheet.working += ["", f"Proposal, {proposal.trial.height_m:.2f} m high:", *steps, ""]
        sheet.working += aligned([("element", "m from the crest", "checked, ‰", "proposed, ‰"), *rows])
        sheet.working += ["", *_interval_table(proposal.trial)]
        own = {"met": proposal.met, "edges_m": list(edges_m), "falls_permille": list(proposal.falls_permille)}
        sheet.results["proposal"] = own | _as_json(proposal.trial)
        if proposal.trial.passed and not proposal.met:
            sheet.notes.append(
                f"Even the proposal brings the bad runner in above {JUST_ARRIVES_MPS:g} m/s: the intervals and the "
                "least gradients, not its reach, set this hump's height."
            )
        sheet.notes.append(
            "The paper gives no limits for the gradients, so they are assumed. Vertical curves are left out."
        )
    else:
        sheet.notes.append(f"No gradients are proposed: {found.why_no_proposal}.")
    if found.unreached:
        sheet.notes.append(f"The bad runner stops short on track {as_ranges(found.unreached)}.")
    sheet.notes.append("Intervals are checked on this track's way alone; --track chooses another.")
    sheet.notes.append("The coefficients of air, curve and switch resistance are unconfirmed.")
    return sheet


def _seconds(value: float) -> str:
    return f"{value:.2f} s" if math.isfinite(value) else "never clear" if value < 0 else "never met"


def _interval_table(trial: Trial) -> list[str]:
    rows = [
        (i.divider.name, f"{i.divider.start_m:.0f}", _seconds(i.bad_then_good_s), _seconds(i.good_then_bad_s))
        for i in trial.intervals
    ]
    return aligned([("interval at", "m", "bad, then good", "good, then bad"), *rows])


def _as_json(trial: Trial) -> dict[str, Any]:
    return {
        "passed": trial.passed,
        "height_m": trial.height_m,
        "design_speed_mps": trial.design_speed_mps,
        "intervals": [
            {
                "at": interval.divider.name,
                "bad_then_good_s": finite(interval.bad_then_good_s),
                "good_then_bad_s": finite(interval.good_then_bad_s),
            }
            for interval in trial.intervals
        ],
    }
