"""Debian's Chromium, driven as a person would."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 30_000
expect.set_options(timeout=PATIENCE_MS)


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-gpu"])
        try:
            yield browser
        finally:
            browser.close()


def open_page(browser, url, user, password, *, size=(1366, 768), locale="en-GB", theme="dark", script=None):
    """`page.faults` gathers script errors and breaches of the security policy."""
    viewport = {"width": size[0], "height": size[1]}
    page = browser.new_context(viewport=viewport, locale=locale, color_scheme=theme).new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.faults = faults = []
    page.on("pageerror", lambda error: faults.append(error.stack or error.message))
    page.on("dialog", lambda dialog: faults.append(f"a script opened a dialog: {dialog.message}") or dialog.dismiss())
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    if script:
        page.add_init_script(script)
    page.goto(url)
    page.locator("[name=name]").fill(user)
    page.locator("[name=password]").fill(password)
    page.keyboard.press("Enter")
    try:
        expect(page.locator(".work:not(.stale) main > *")).to_be_visible()
    except AssertionError as error:
        raise AssertionError(f"the page did not come up: {faults}") from error
    return page


def confirm(page):
    page.locator(".confirm .primary").click()
    expect(page.locator(".confirm")).to_have_count(0)
