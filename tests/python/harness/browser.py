"""Headless Chromium, which reaches loopback and nothing else."""

import shutil

from playwright.sync_api import Browser, FrameLocator, Locator, Page, Playwright

MARKUP = "<img src=x onerror=alert(1)></pre></title><script>alert(2)</script>\"'&amp;"


def launch(playwright: Playwright) -> Browser:
    """It blocks third-party cookies. To it, localhost and 127.0.0.1 are two sites."""
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])))
    hosts = "--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = ["--disable-quic", "--test-third-party-cookie-phaseout", hosts]
    return playwright.chromium.launch(executable_path=path, args=flags)


def press(page: Page | FrameLocator, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def follow(page: Page | FrameLocator, name: str) -> None:
    page.get_by_role("link", name=name, exact=True).first.click()


def heading(page: Page | FrameLocator) -> Locator:
    return page.get_by_role("heading", level=1)
