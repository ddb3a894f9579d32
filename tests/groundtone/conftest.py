import shutil
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

HERE = ("127.0.0.1", None)


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield (browser := playwright.chromium.launch(executable_path=chromium))
        browser.close()


@pytest.fixture
def page(browser):
    """It fails the test if a script does, or if anything is fetched from elsewhere."""
    faults = []
    with closing(browser.new_page(viewport={"width": 1300, "height": 1000})) as page:
        page.on("pageerror", faults.append)
        page.on("request", lambda r: urlsplit(r.url).hostname in HERE or faults.append(r.url))
        yield page
    assert not faults
