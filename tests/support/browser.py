"""Chromium, driven by Playwright."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest

_FLAGS = ("disable-gpu", "disable-quic", "no-first-run", "disable-background-networking")
_FLAGS += ("disable-component-update", "disable-sync")
_PATIENCE_MS = 120_000  # only ends a test that has already failed
NOTE_TONES = """() => {
    window.tones = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) { tones.push(this.frequency.value); start.call(this, at); };
}"""


@contextlib.contextmanager
def chromium():
    if not (path := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs `chromium` on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[f"--{flag}" for flag in _FLAGS])
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def open_page(browser, address):
    """Fails if a script throws, or if the page's own content policy blocks something."""
    errors = []
    with contextlib.closing(browser.new_page(viewport={"width": 1280, "height": 720}, color_scheme="dark")) as page:
        page.set_default_timeout(_PATIENCE_MS)
        page.on("pageerror", errors.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and errors.append(message.text))
        page.goto(address)
        yield page
    assert errors == []


def photograph(page, name):
    """Set MUDRIVE_SCREENSHOTS to a folder to see what the tests saw."""
    if folder := os.environ.get("MUDRIVE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")


def press_enter(button):
    """Unlike a click, a key press does not wait for its button to show."""
    button.wait_for()
    button.press("Enter")
