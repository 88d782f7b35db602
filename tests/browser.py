"""A real Chromium, for the tests of pages."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


@contextmanager
def opened(path, width=1100):
    """The page at `path`. Leaving fails if it raised an error or asked for any other file."""
    program = os.environ.get("TELSIM_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), "")
    if not program:
        pytest.skip("no Chromium on PATH; install one, or name it in TELSIM_CHROMIUM")
    faults, address = [], path.resolve().as_uri()

    def watch(request):
        if request.url != address and not request.url.startswith(("data:", "blob:")):
            faults.append(f"asked for {request.url}")

    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in _QUIET)]
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", watch)
        page.goto(address)
        yield page
        browser.close()
    assert not faults
