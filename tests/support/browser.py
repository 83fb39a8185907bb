"""A pytest plugin that opens pages in real Chromium."""

import os
import shutil
from contextlib import AsyncExitStack

import pytest
from playwright.async_api import async_playwright

from tests.support.console import add_staff
from tests.support.listeners import listening

NO_BROWSER = "Chromium is not on the PATH, so no page was tried in a browser"
_NAMES = ("chromium", "chromium-browser", "google-chrome")
# Without a GPU to emulate, a toolbar to draw or a new frame for each document, a page loads in less time.
_UNUSED = """RenderDocument BackForwardCache ProactivelySwapBrowsingInstance SpareRendererForSitePerProcess
    WebUIOmniboxPopup WebUIOmniboxAimPopup WebUIOmniboxFullPopup InitialWebUI WebUIReloadButton
    PreloadTopChromeWebUI Translate AutofillServerCommunication"""
# The flag replaces Playwright's own, whose features must stay off too.
_OFF_IN_PLAYWRIGHT = """AvoidUnnecessaryBeforeUnloadCheckSync DestroyProfileOnBrowserClose HttpsUpgrades
    HttpsFirstBalancedModeAutoEnable LensOverlay MediaRouter PaintHolding OptimizationHints AimEnabled
    NetworkTimeServiceQuerying PreconnectToSearch"""
_FLAGS = [
    "--no-proxy-server",
    "--disable-gpu",
    "--disable-software-rasterizer",
    f"--disable-features={','.join(_UNUSED.split() + _OFF_IN_PLAYWRIGHT.split())}",
]


def chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "open_browser" in item.fixturenames:
            item.add_marker("browser")


def pytest_terminal_summary(terminalreporter):
    if not chromium():
        terminalreporter.write_line(f"{NO_BROWSER}.", yellow=True)


@pytest.fixture
async def open_browser(start):
    """`await open_browser(yakkan)` gives a page on a test's system. A browser error on it fails the test."""
    if not chromium():
        (pytest.fail if os.environ.get("YAKKAN_TEST_BROWSER") == "required" else pytest.skip)(NO_BROWSER)
    errors = []
    async with AsyncExitStack() as stack:
        playwright = await stack.enter_async_context(async_playwright())
        browser = await playwright.chromium.launch(executable_path=chromium(), args=_FLAGS)
        stack.push_async_callback(browser.close)

        async def open_page(yakkan, locale="en-GB", width=1280, height=800):
            address = await stack.enter_async_context(listening(yakkan))
            window = {"width": width, "height": height}
            context = await browser.new_context(base_url=f"http://{address}", locale=locale, viewport=window)
            page = await (await stack.enter_async_context(context)).new_page()
            page.on("pageerror", lambda error: errors.append((page.url, error.message)))
            page.on("console", lambda said: said.type == "error" and errors.append((page.url, said.text)))
            return page

        yield open_page
    assert errors == []


@pytest.fixture
async def browse(open_browser):
    """`await browse(yakkan, role)` gives a page of the console, signed in."""

    async def open_console(yakkan, role="ADMIN", locale="en-GB"):
        page = await open_browser(yakkan, locale)
        link = await yakkan.mutate("createSignInLink", "secret", staffId=await add_staff(yakkan, role))
        await page.goto(f"/console/enter/{link}?next=/jobs")
        await page.get_by_role("button").click()
        await page.wait_for_url("**/console/jobs")
        return page

    return open_console
