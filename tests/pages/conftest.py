import pytest

from tests.pages.browser import chromium, find_chromium, open_page
from tests.pages.rig import PASSWORD


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        pytest.skip("Chromium is not installed; on Debian: apt-get install chromium")
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens a page and signs in. The test fails if a script on the page does."""
    pages = []

    def opened(url, user, password=PASSWORD, **options):
        pages.append(open_page(browser, url, user, password, **options))
        return pages[-1]

    yield opened
    for page in pages:
        page.context.close()
    assert [fault for page in pages for fault in page.faults] == []
