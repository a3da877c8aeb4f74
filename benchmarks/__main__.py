"""Runs the benchmarks behind docs/figures.md at their full size: all of them, or those that are named."""

import subprocess
import sys
from pathlib import Path

NOT_BENCHMARKS = {"__main__", "positioning_drive"}
CAMPAIGN = ["mals", "sim", "campaign", "--runs", "1000", "--seed", "2"]
SWEEP = ["mals", "sim", "sweep"]


def main(wanted: list[str]) -> int:
    names = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - NOT_BENCHMARKS)
    commands = {**{name: [f"benchmarks.{name}"] for name in names}, "campaign": CAMPAIGN, "sweep": SWEEP}
    if unknown := set(wanted) - set(commands):
        sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}: use {', '.join(commands)}")
    failed = []
    for name in wanted or commands:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", *commands[name]], check=False).returncode:
            failed.append(name)
    if failed:
        print(f"\nFailed or missed a target: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
