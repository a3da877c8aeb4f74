"""The three pages of a real `mals live`, signed in to as it says."""

import json
import re
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from journal.reader import Reader
from journal.records import Stream

pytestmark = pytest.mark.realtime


@pytest.fixture
def live(browser, tmp_path):
    site = tmp_path / "site"
    command = [sys.executable, "-m", "mals", "live", "--short", "--manual-start", "--duration", "150", "--folder", site]
    with (tmp_path / "said").open("w") as said, subprocess.Popen(command, stdout=said, stderr=said) as process:
        try:
            while "Ctrl-C" not in (text := (tmp_path / "said").read_text()):
                assert process.poll() is None, text
                time.sleep(0.2)
            yield json.loads((site / "live.json").read_text()), text, site
        finally:
            process.terminate()


@pytest.mark.verifies("WAY-6")
def test_a_fault_from_the_instructor_shows_on_the_console_and_in_the_cab(live, visit):
    access, said, site = live
    password, small = re.search(r"Password: (\S+)", said)[1], {"size": (1024, 600)}
    assert all(url in said for url in (access["consoles"][0], access["cabs"]["1"], access["instructor"]))

    panel = visit(access["instructor"], "instructor", password, **small)
    panel.keyboard.press("KeyD")
    expect(panel.get_by_role("group", name="Brake").locator("[aria-pressed=true]")).to_have_text("1")
    panel.locator("[name=channel]").fill("2")
    panel.locator(".faults .primary").click()
    expect(panel.locator(".in-force")).to_contain_text("Radio loss (channel 2)")
    panel.context.close()

    for url, user in ((access["cabs"]["1"], "driver"), (access["consoles"][0], "officer")):
        page = visit(url, user, password, **small)
        expect(page.locator(".health .chip.bad")).to_have_text(["✕mqtt"])
        expect(page.locator(".health .chip.good", has_text="udp")).to_be_visible()
        if user == "driver":
            page.context.close()

    page.keyboard.press("F9")
    expect(page.locator(".note")).to_contain_text("Stop all")
    page.get_by_role("tab", name="Events").click()
    expect(page.locator(".records")).to_contain_text("officer: Stop all")
    page.get_by_role("button", name="Playback").click()
    expect(page.locator(".past .locomotive-card")).to_be_visible()
    with Reader(site / "wayside" / "journal.db") as reader:
        commands = [record.data for record in reader.records(streams=[Stream.EVENT]) if record.kind == "command"]
    assert ("officer", "stop-all") in [(command["user"], command["name"]) for command in commands]
