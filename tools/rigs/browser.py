"""Opens a page in headless Chromium, and notes every error and request."""

import importlib.util
import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
CHROMIUM = os.environ.get("PIEZOSENSE_CHROMIUM") or next(
    filter(None, map(shutil.which, _NAMES)), None
)
AVAILABLE = bool(CHROMIUM and importlib.util.find_spec("playwright"))
_OFFLINE = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@dataclass
class Visit:
    page: object
    problems: list = field(default_factory=list)
    requests: list = field(default_factory=list)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


def visit(browser, path, width=1160):
    """`path` is a file, or an address as text."""
    page = browser.new_page(viewport={"width": width, "height": 900})
    seen = Visit(page)
    page.on("console", lambda message: seen.problems.append(message.text))
    page.on("pageerror", lambda error: seen.problems.append(str(error)))
    page.on("request", lambda request: seen.requests.append(request.url))
    page.goto(path if isinstance(path, str) else path.resolve().as_uri())
    return seen
