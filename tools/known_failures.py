"""Holds tests/sim/known-failures.toml against the product both ways: python -m tools.known_failures

It plays every case, every listed trial, and the first trials of the sweep. A failure that is not listed fails the
check, and so does a listed one that no longer happens. `--write` makes the list anew, from a sweep's JSON if given.
Entries under `tests/` name an assertion that a test expects to fail. They are kept by hand, and pytest checks them.
"""

import argparse
import json
import os
import sys
import tomllib
from pathlib import Path
from typing import Any

from sim.findings import written
from sim.run.outcome import outcome_of
from sim.run.scenario import load_scenario
from sim.run.simulation import Simulation
from sim.spread import workers
from sim.sweep.plan import Sweep
from sim.sweep.running import run_sweep

CASES = Path(__file__).resolve().parents[1] / "tests" / "sim" / "cases"
LIST = CASES.with_name("known-failures.toml")
_HEADING = """# What the product still gets wrong, by case file, by test, and by trial of `mals sim sweep --seed 1`,
# with the checks that object. tools/known_failures.py writes and checks it.
"""

Failures = dict[str, list[str]]


def play_case(path: Path) -> list[str]:
    simulation = Simulation(load_scenario(path))
    simulation.run()
    outcome = outcome_of(simulation, 0.0)
    found = {written(violation.check) for violation in outcome.violations}
    if not outcome.alarms and any(not fault.hidden for fault in simulation.world.faults.begun):
        found.add("unnoticed")
    return sorted(found)


def failures_in(sweep: dict[str, Any]) -> Failures:
    found: dict[str, set[str]] = {}
    for grade in ("unsafe", "stuck", "unnoticed"):
        for entry in sweep[grade]:
            found.setdefault(entry["id"], set()).update({each["check"] for each in entry["found"]} or {grade})
    return {trial: sorted(checks) for trial, checks in found.items()}


def differences(listed: Failures, found: Failures) -> list[str]:
    lines = []
    for name in sorted(listed.keys() | found.keys()):
        known, seen = set(listed.get(name, ())), set(found.get(name, ()))
        lines += [f"{name}: {check} is not listed" for check in sorted(seen - known)]
        lines += [f"{name}: {check} no longer happens; take it off the list" for check in sorted(known - seen)]
    return lines


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="how many of the sweep's first trials to play as well")
    parser.add_argument("--write", nargs="?", const="", metavar="SWEEP.json")
    options, jobs = parser.parse_args(), os.cpu_count() or 1
    listed = tomllib.loads(LIST.read_text(encoding="utf-8"))
    paths = sorted(CASES.glob("*.toml"))
    with workers(jobs) as spread:
        found = {
            f"cases/{path.stem}": checks for path, checks in zip(paths, spread(play_case, paths), strict=True) if checks
        }
    found |= {name: checks for name, checks in listed.items() if name.startswith("tests/")}
    if options.write:
        found |= failures_in(json.loads(Path(options.write).read_text(encoding="utf-8")))
    else:
        sweep = Sweep()
        trials = [
            *sweep.trials(options.trials),
            *(sweep.find(name) for name in listed if not name.startswith(("cases/", "tests/"))),
        ]
        found |= failures_in(run_sweep(sweep, [trial for trial in dict.fromkeys(trials) if trial.rows], jobs).as_json())
    if options.write is not None:
        lines = (f"{json.dumps(name)} = {json.dumps(checks)}\n" for name, checks in sorted(found.items()))
        LIST.write_text(_HEADING + "".join(lines), encoding="utf-8")
        return 0
    wrong = differences(listed, found)
    print("\n".join(wrong) or f"All {len(listed)} known failures still happen, and no other was found.")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
