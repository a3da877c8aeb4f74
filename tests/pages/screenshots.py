"""Takes the pictures of the manual: `python -m tests.pages.screenshots docs/images`."""

import sys
import tempfile
from pathlib import Path

from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from tests.pages.browser import chromium, open_page
from tests.pages.rig import PASSWORD, running

SCENE = Scenario(
    locomotives=(LocomotivePlan(gap_m=15), LocomotivePlan(type="chme3", work="shunt")),
    trains=(TrainPlan(wagons=45), TrainPlan(wagons=52)),
    seed=3,
)


def _is_busy(rig):
    steady = abs(rig.status.speed_mps - rig.status.target_mps) < 0.1
    return rig.world.ledger.wagons_humped >= 15 and steady and len(rig.simulation.post.server.hump.descent.cuts) >= 3


def main(folder):
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, running(SCENE, Path(scratch), officers=True) as rig:
        rig.hold(lambda: _is_busy(rig), steps=200, timeout_s=600)
        with chromium() as browser:

            def shoot(name, page_name, user, before=lambda _: None, **look):
                page = open_page(browser, rig.urls[page_name], user, PASSWORD, **look)
                before(page)
                page.wait_for_timeout(1500)
                page.screenshot(path=folder / f"{name}.png")
                page.context.close()

            def show_events(page):
                page.get_by_role("tab").nth(1).click()

            def show_hump(page):
                page.locator(".diagram .choice button").nth(2).click()
                show_events(page)

            def lose_the_link(page):
                start_s = rig.world.now_s
                rig.hold(lambda: rig.world.now_s > start_s + 70, steps=4, timeout_s=300)
                page.locator("[name=seconds]").fill("90")
                page.locator(".faults .primary").click()
                page.wait_for_timeout(1000)
                rig.hold(lambda: rig.world.now_s > start_s + 118, steps=4, timeout_s=300)

            shoot("console", "console", "officer", show_events, size=(1920, 1080))
            shoot("console-ru", "console", "officer", show_hump, size=(1920, 1080), locale="ru-RU", theme="light")
            shoot("cab", "cab", "driver", size=(1280, 800))
            shoot("instructor", "instructor", "instructor", lose_the_link, size=(1920, 1080))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
