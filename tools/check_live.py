"""Runs an installed `mals live`, and fetches each of its pages with the scripts and styles that they name."""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

DURATION_S = 25
START_WITHIN_S = 120
LINKED = re.compile(r"""(?:<script[^>]* src=|<link[^>]* href=|\bfrom )["']((?!data:)[^"']+\.(?:js|css))["']""")


def fetch_all(url: str, seen: set[str]) -> None:
    seen.add(url)
    with build_opener(ProxyHandler({})).open(url, timeout=10) as response:
        text = response.read().decode()
    for link in LINKED.findall(text):
        if (target := urljoin(url, link)) not in seen:
            fetch_all(target, seen)


def main(mals: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        addresses = Path(scratch, "live", "live.json")
        command = [mals, "live", "--duration", str(DURATION_S), "--folder", str(addresses.parent), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as live:
            deadline_s = time.monotonic() + START_WITHIN_S
            while not addresses.exists() and live.poll() is None and time.monotonic() < deadline_s:
                time.sleep(0.2)
            access = json.loads(addresses.read_text())
            for page in (*access["consoles"], *access["cabs"].values(), access["instructor"]):
                seen: set[str] = set()
                fetch_all(page, seen)
                if len(seen) < 3:
                    sys.exit(f"{page} names no scripts or styles")
            result = json.loads(live.communicate()[0])
    print(result)
    if live.returncode or not result["distance_m"] or not all(result["frames"].values()):
        sys.exit("mals live did not move the locomotive over both channels")


if __name__ == "__main__":
    main(sys.argv[1])
