"""The console against a real `mals live`: delay to the screen, smoothness, and twenty consoles against the cycle."""

import argparse
import http.client
import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from tests.pages.browser import chromium, find_chromium, open_page

MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "osm-yards"
MALS = [sys.executable, "-m", "mals"]

# A timer that is set in a frame's callback runs once that frame has been drawn.
AWAIT_ON_SCREEN = """(test) => { window.shown = new Promise((resolve) => {
  const untilMs = Date.now() + 30000;
  const look = () => {
    const [selector, wanted] = test;
    const shows = Boolean(document.querySelector(selector)) === wanted;
    if (shows || Date.now() > untilMs) setTimeout(() => resolve(Date.now() / 1000));
    else requestAnimationFrame(() => queueMicrotask(look));
  };
  look();
}); }"""
ZOOM_AND_PAN = """(seconds) => new Promise((resolve) => {
  const plan = document.querySelector(".plan");
  const [times, box] = [[], plan.getBoundingClientRect()];
  const frame = (now) => {
    times.push(now);
    const phase = (now - times[0]) / 1000;
    const at = { clientX: box.left + box.width * (0.5 + 0.3 * Math.sin(phase)), clientY: box.top + box.height / 2 };
    const deltaY = -(now - (times.at(-2) ?? now)) * 1.2 * Math.sin(phase * 1.2);
    plan.dispatchEvent(new WheelEvent("wheel", { deltaY, ...at }));
    if (phase < seconds) requestAnimationFrame(frame);
    else resolve(times.slice(1).map((time, index) => time - times[index]));
  };
  requestAnimationFrame(frame);
})"""


class Client:
    """Speaks to a page's server as the page does."""

    def __init__(self, url, user=None, password=None, token=None):
        self.place, self.token = urlsplit(url), token
        self._connection = http.client.HTTPConnection(self.place.hostname, self.place.port, timeout=20)
        if user:
            self.token = json.loads(self.ask("/page/session", {"name": user, "password": password}))["token"]

    def ask(self, path, body=None, keep=False):
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        self._connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
        answer = self._connection.getresponse()
        data = answer.read()
        if not keep:
            self._connection.close()
        if answer.status >= 300:
            raise RuntimeError(f"{path}: {answer.status} {data!r}")
        return data


@contextmanager
def live(folder, yard):
    (folder / "run.toml").write_text("[[trains]]\nwagons = 40\n")
    command = [*MALS, "live", folder / "run.toml", "--duration", "1800", "--folder", folder / "site"]
    command += ["--yard", yard] if yard else []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while not (folder / "site" / "live.json").exists():
                if process.poll() is not None:
                    raise SystemExit("mals live did not start")
                time.sleep(0.2)
            yield json.loads((folder / "site" / "live.json").read_text())
        finally:
            process.terminate()


def spread(values_ms):
    return "median {:.0f} ms, 95 % {:.0f} ms, worst {:.0f} ms".format(*np.percentile(values_ms, [50, 95, 100]))


def delays_ms(page, changes, count):
    """Each change is a function, a selector, and whether the selector matches once the change shows."""
    found, rng = [], random.Random(1)
    for number in range(count + count % len(changes)):
        change, *test = changes[number % len(changes)]
        page.evaluate(AWAIT_ON_SCREEN, test)
        time.sleep(rng.uniform(0.1, 0.3))
        began_s = time.time()
        change()
        found.append((page.evaluate("shown") - began_s) * 1000)
    return found


def measure_delays(page, access, count):
    officer = Client(access["consoles"][0], "officer", access["password"])
    instructor = Client(access["instructor"], "instructor", access["password"])
    plan = json.loads(officer.ask("/page/setup"))["plan"]
    # Only what is in view is drawn, and the bowl always is.
    element = next(track for track in plan["tracks"] if track["kind"] == "bowl")["spans"][0][0]
    section = [each["id"] for each in plan["sections"] if any(span[0] == element for span in each["spans"])][-1]

    def tempo(name, place):
        def give():
            officer.ask("/page/commands", {"id": f"bench-{time.time_ns()}", "kind": "set-tempo", "tempo": name})

        return give, f"[aria-label=Tempo] :nth-child({place})[aria-pressed=true]", True

    def act(action):
        return lambda: instructor.ask("/page/commands", action)

    failed = ".plan .line.failed:not([d=''])"
    fail = act({"kind": "inject", "fault": "section-fail", "options": {"section": section}})
    circuit = [(fail, failed, True), (act({"kind": "clear-faults"}), failed, False)]
    print(
        "Another officer's command to the screen:",
        spread(delays_ms(page, [tempo("slow", 3), tempo("limit", 1)], count)),
    )
    print("A fault injected in the field to the screen:", spread(delays_ms(page, circuit, count)))


def measure_smoothness(page, seconds):
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_s():
        return next(
            m["value"] for m in session.send("Performance.getMetrics")["metrics"] if m["name"] == "TaskDuration"
        )

    before_s = busy_s()
    page.wait_for_timeout(seconds * 1000)
    print(f"Watching: the page's thread is busy {(busy_s() - before_s) / seconds:.0%} of the time")
    before_s, frames_ms = busy_s(), page.evaluate(ZOOM_AND_PAN, seconds)
    work_ms = (busy_s() - before_s) / len(frames_ms) * 1000
    rate = len(frames_ms) / sum(frames_ms) * 1000
    print(f"Zooming: {rate:.0f} frames a second ({spread(frames_ms)}), {work_ms:.1f} ms of the page's CPU a frame")


def metrics(url):
    readings = Counter()
    for family in text_string_to_metric_families(Client(url).ask("/metrics").decode()):
        for sample in family.samples:
            readings[sample.name, sample.labels.get("le") or sample.labels.get("outcome")] += sample.value
    return readings


def report_cycle(title, access, seconds):
    urls = (access["consoles"][0], access["cabs"]["1"])
    before = [metrics(url) for url in urls]
    began_s = time.monotonic()
    time.sleep(seconds)
    post, cab = (metrics(url) - earlier for url, earlier in zip(urls, before, strict=True))
    cycles = post["mals_cycle_delay_seconds_count", None]
    buckets = sorted((float(le), n) for (name, le), n in post.items() if name == "mals_cycle_delay_seconds_bucket")
    late_ms = [next(bound_s for bound_s, n in buckets if n >= share * cycles) * 1000 for share in (0.99, 1.0)]
    frames = cab["mals_link_frames_total", "accepted"] / (time.monotonic() - began_s)
    print(
        f"{title}: the cycle starts at most {late_ms[0]:.0f} ms late in 99 %, and {late_ms[1]:.0f} ms at worst; "
        f"{post['mals_cycles_skipped_total', None]:.0f} of {cycles:.0f} skipped; "
        f"{frames:.2f} orders a second on board; "
        f"{cab['mals_link_breaks_total', None]:.0f} link breaks; "
        f"server CPU {post['process_cpu_seconds_total', None] / seconds:.0%}"
    )


@contextmanager
def more_consoles(access, count):
    """They make the page's requests without drawing. The last keeps asking, and never reads."""
    url, stop, states = access["consoles"][0], threading.Event(), Counter()
    signed = Client(url, "officer", access["password"])

    def watch(name):
        client, after = Client(url, token=signed.token), ""
        while not stop.is_set():
            if data := client.ask(f"/page/state{after}", keep=True):
                after = "?after=" + data[: data.index(b",")].rpartition(b":")[2].decode()
                states[name] += 1

    threads = [threading.Thread(target=watch, args=(name,)) for name in range(count - 1)]
    with closing(socket.socket()) as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect((signed.place.hostname, signed.place.port))
        request = f"GET /page/state?after=0 HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {signed.token}\r\n\r\n"
        stalled.sendall(request.encode() * 400)
        began_s = time.monotonic()
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.join()
    slowest = min(states[name] for name in range(count - 1))
    print(f"The slowest of the others got {slowest / (time.monotonic() - began_s):.1f} states a second")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--yard", help="a yard file; by default Gremberg if its map is there, or else the built-in one")
    parser.add_argument("--seconds", type=float, default=60, help="for each measurement of the cycle")
    parser.add_argument("--changes", type=int, default=60)
    parser.add_argument("--consoles", type=int, default=20)
    options = parser.parse_args()
    if find_chromium() is None:
        raise SystemExit("This needs Chromium.")
    with tempfile.TemporaryDirectory() as scratch:
        yard, gremberg = options.yard, next(MAPS.glob("*gremberg*"), None)
        if yard is None and gremberg is not None:
            yard = Path(scratch) / "gremberg.json"
            subprocess.run([*MALS, "yard", "import", gremberg, "-o", yard], check=True, capture_output=True)
        with live(Path(scratch), yard) as access, chromium() as browser:
            print(f"Yard: {Path(yard).stem if yard else 'built-in'}")
            time.sleep(5)
            report_cycle("No console", access, options.seconds)
            page = open_page(browser, access["consoles"][0], "officer", access["password"], size=(1920, 1080))
            measure_delays(page, access, options.changes)
            measure_smoothness(page, 10)
            with more_consoles(access, max(options.consoles - 1, 2)):
                report_cycle(f"{options.consoles} consoles, one stalled", access, options.seconds)
            print(f"Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
