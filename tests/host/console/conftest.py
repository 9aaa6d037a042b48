import pytest
from playwright.sync_api import expect

from host.console.server import serve
from tests.support.browser import chromium, open_page
from tests.support.clock import wait_for
from tests.support.fake_daemon import console_on_fake_daemon


@pytest.fixture
def rig():
    with console_on_fake_daemon() as console_and_daemon:
        yield console_and_daemon


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(rig, browser):
    with serve(rig[0]) as address, open_page(browser, address) as page:
        expect(page.locator("#live")).to_be_visible()
        wait_for(lambda: rig[0].audience.visible)
        yield page
