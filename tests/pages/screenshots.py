"""Takes the pictures of the manual: `python -m tests.pages.screenshots docs/images`."""

import sys
import tempfile
from pathlib import Path

from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.world.faults import parse_fault
from tests.pages.browser import chromium, open_page
from tests.pages.rig import PASSWORD, running

SCENE = Scenario(
    locomotives=(LocomotivePlan(gap_m=15), LocomotivePlan(type="chme3", work="shunt")),
    trains=(TrainPlan(wagons=45), TrainPlan(wagons=52)),
    seed=3,
)


def main(folder):
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, running(SCENE, Path(scratch), officers=True) as rig:
        rig.rush(lambda: rig.world.ledger.wagons_humped >= 12, steps=200, timeout_s=600)
        rig.steps = 0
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
                page.wait_for_timeout(500)
                rig.world.faults.add(parse_fault(f"radio-loss@{rig.world.now_s + 60:.0f}+40", rig.world.graph))
                until_s = rig.world.now_s + 115
                rig.until, rig.steps = (lambda: rig.world.now_s > until_s), 3
                page.locator(".faults select").first.select_option("gnss-jump")
                rig.rush(rig.until, steps=3, timeout_s=300)

            shoot("console", "console", "officer", show_events, size=(1920, 1080))
            shoot("console-ru", "console", "officer", show_hump, size=(1920, 1080), locale="ru-RU", theme="light")
            shoot("cab", "cab", "driver", size=(1280, 800))
            shoot("instructor", "instructor", "instructor", lose_the_link, size=(1920, 1080))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
