"""A driver works the cab display in a real browser."""

import pytest
from playwright.sync_api import expect

from onboard.daemon.registers import Handles
from onboard.interface import Rung
from sim.run.scenario import LocomotivePlan, Scenario
from tests.pages.browser import confirm
from tests.pages.rig import running
from wayside.commands import GoTo

pytestmark = pytest.mark.realtime

# The test machine has no loudspeaker and no voice, so both are recorded where the page hands them to the browser.
LISTEN = """
window.heard = { tones: 0, speech: [] };
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { heard.tones++; start.call(this, at); };
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
speechSynthesis.getVoices = () => [{ lang: "en-GB", localService: false }, { lang: "en-GB", localService: true }];
speechSynthesis.speak = ({ text, voice }) => heard.speech.push(voice.localService ? text : "sent to the internet");
"""


def press(page, kind):
    page.locator(f"[data-command={kind}]").click()
    confirm(page)
    page.wait_for_timeout(300)


@pytest.mark.verifies("ONB-7", "WAY-6")
def test_a_manual_run_with_a_warning_and_an_intervention(visit, tmp_path):
    scenario = Scenario(
        locomotives=(LocomotivePlan(mode="automatic", driver="asleep", track="R1", work="none"),), trains=()
    )
    with running(scenario, tmp_path) as rig:
        page, driver = visit(rig.urls["cab"], "driver", script=LISTEN), rig.drivers[1]
        banner = page.locator(".banner")
        rig.rush(lambda: rig.status.may_restart and rig.view["locomotives"][0]["section"])
        expect(banner).to_contain_text("Stopped: the onboard computer has just started")
        press(page, "restart")
        expect(banner).not_to_contain_text("Stopped")
        assert rig.give(GoTo(id="1", user="officer", role="station-master", locomotive=1, signal="R1-W")).accepted
        rig.hold(lambda: rig.status.reverser and rig.status.permitted_mps > 2, steps=10)
        press(page, "manual")
        rig.hold(lambda: rig.status.mode.name == "MANUAL")
        expect(page.locator("[data-command=manual]")).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#to-limit b")).to_have_text(f"{rig.status.to_limit_m:.0f}")
        expect(page.locator(".limit-name")).to_have_text(rig.status.limit_name, ignore_case=True)

        driver.handles = Handles(rig.status.reverser, notch=3)
        rig.hold(lambda: rig.status.speed_mps > 6)
        # The driver now coasts toward a signal at danger, and never brakes.
        driver.handles = Handles(rig.status.reverser)
        rig.hold(lambda: rig.status.rung is Rung.WARNING)
        expect(banner).to_have_text("▲ REDUCE SPEED")
        rig.hold(lambda: rig.status.rung >= Rung.SERVICE_BRAKE, steps=20)
        expect(banner).to_contain_text("BRAKING")
        speeds = [float(page.locator(f"#{name} b").inner_text()) for name in ("set", "permitted")]
        assert speeds[0] <= speeds[1]
        heard = page.evaluate("heard")
        speech = " ".join(heard["speech"])
        assert heard["tones"] >= 8 and "internet" not in speech
        for words in ("New route task: up to", "New speed", "kilometres an hour", "Reduce speed", "brake"):
            assert words in speech

        page.keyboard.press("F9")
        rig.rush(lambda: rig.status.stop_reason.name == "OFFICER" and rig.status.speed_mps < 0.01, steps=10)
        assert rig.status.to_limit_m > 0 and not rig.world.findings.violations
        expect(page.locator("#set b")).to_have_text("0.0")
        driver.handles = Handles(notch=1)
        press(page, "restart")
        expect(page.locator(".lines")).to_contain_text("Restart refused: the controller is not at zero")
        pressed = [command.name for command in rig.commands() if command.user == "driver"]
        assert pressed == ["restart", "manual", "stop", "restart"]

        rig.frozen = True
        expect(page.locator(".no-data")).to_contain_text("NO DATA")
        expect(page.locator("main button:enabled")).to_have_count(0)
        expect(page.locator("#stop")).to_be_enabled()
