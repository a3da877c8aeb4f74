"""Times `mals yard import` on real maps, and compares the track length with their published one."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PUBLISHED_KM = {"koeln-gremberg": 191.3, "koeln-eifeltor": 118.5, "sankt-poelten": 90.6}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data/osm-yards")
    maps = parser.parse_args().maps
    if not maps.is_dir():
        print(f"Skipped: there is no folder {maps}")
        return
    for name, published_km in PUBLISHED_KM.items():
        with tempfile.TemporaryDirectory() as folder:
            command = ["yard", "import", str(maps / f"{name}.osm.gz"), "-o", f"{folder}/yard.json", "--json"]
            before, started_s = os.times(), time.perf_counter()
            done = subprocess.run([sys.executable, "-m", "mals", *command], capture_output=True, check=True)
            wall_s, after = time.perf_counter() - started_s, os.times()
        cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
        figures = json.loads(done.stdout)
        print(
            f"{name}: {wall_s:.1f} s ({cpu_s:.1f} s of CPU), {figures['track_km']:.2f} km "
            f"({figures['track_km'] / published_km - 1:+.2%}), {figures['switches']} switches, "
            f"{figures['receiving_tracks']} receiving and {figures['bowl_tracks']} bowl tracks"
        )


if __name__ == "__main__":
    main()
