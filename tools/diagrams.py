"""Draws the state diagrams in docs/architecture.md from the tables that the code runs on."""

import argparse
import re
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from onboard import jobs
from onboard.modes import TRANSITIONS
from wayside.dispatch.states import MACHINES, PAUSES
from wayside.hump.breakup import BREAKUP_TRANSITIONS, BREAKUP_WAITS_FOR
from wayside.hump.programme import CUT_TRANSITIONS, CUT_WAITS_FOR
from wayside.hump.signal import SIGNAL_STATES

PAGE = Path(__file__).parents[1] / "docs" / "architecture.md"

Edge = tuple[str, str, str]
"""From, to, and on what."""


def mermaid(title: str, edges: Iterable[Edge], notes: Iterable[tuple[str, str]] = ()) -> str:
    labels: dict[tuple[str, str], list[str]] = defaultdict(list)
    for start, end, label in edges:
        labels[start.lower(), end.lower()].append(label)
    lines = [f"    {start} --> {end}: {', or '.join(each)}" for (start, end), each in labels.items()]
    lines += [f"    {state.lower()}: {note}" for state, note in notes]
    return "\n".join([f"**{title}**", "", "```mermaid", "stateDiagram-v2", *lines, "```", ""])


def work() -> list[str]:
    drawn = [
        mermaid(
            title,
            [(state.name, to.name, outcome) for state, row in table.items() for outcome, to in row.then.items()],
            [(state.name, f"{state} (waits for {row.waits_for})") for state, row in table.items() if row.waits_for],
        )
        for title, table in MACHINES.items()
    ]
    return [*drawn, mermaid("Pauses in any work", [(start.name, to.name, cue) for (start, cue), to in PAUSES.items()])]


def modes() -> list[str]:
    edges = [(start.name, to.name, f"{person} {when}") for (start, to, person), when in TRANSITIONS.items()]
    steps = [(state.name, to.name, str(cue)) for state, exits in jobs.TRANSITIONS.items() for cue, to in exits.items()]
    return [mermaid("Modes on board", edges), mermaid("A job on board", steps)]


def hump() -> list[str]:
    tables = {
        "The humping of a train": (BREAKUP_TRANSITIONS, BREAKUP_WAITS_FOR),
        "A cut": (CUT_TRANSITIONS, CUT_WAITS_FOR),
    }
    drawn = [
        mermaid(
            title,
            [(start.name, to.name, event.replace("-", " ")) for (start, event), to in transitions.items()],
            [(state.name, f"{state} (waits for {what})") for state, what in waits_for.items()],
        )
        for title, (transitions, waits_for) in tables.items()
    ]
    rows = [f"| `{state}` | {row.aspect or 'by the speed'} | {row.waits_for} |" for state, row in SIGNAL_STATES.items()]
    head = ["**The hump signal** is in the first of these states that holds.", "", "| State | Aspect | It says |"]
    return [*drawn, "\n".join([*head, "|---|---|---|", *rows, ""])]


def redrawn(page: str) -> str:
    for name, diagrams in (("modes", modes()), ("work", work()), ("hump", hump())):
        start, end = f"<!-- diagrams: {name} -->\n", "<!-- end of diagrams -->"
        found = re.search(f"{start}(.*?){end}", page, re.DOTALL)
        if found is None:
            sys.exit(f"docs/architecture.md lacks the markers {start.strip()} and {end}")
        page = page[: found.start(1)] + "\n".join(["", *diagrams, ""]) + page[found.end(1) :]
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    page = PAGE.read_text(encoding="utf-8")
    if not parser.parse_args().check:
        PAGE.write_text(redrawn(page), encoding="utf-8")
    elif redrawn(page) != page:
        sys.exit("docs/architecture.md is out of date: run python -m tools.diagrams")


if __name__ == "__main__":
    main()
