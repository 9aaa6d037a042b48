import queue
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from playwright.sync_api import expect

from host.console.launch import open_console
from tests.support.browser import open_page
from tests.support.fake_daemon import FakeDaemon


def test_the_browser_reaches_the_page_without_being_told_the_token(browser, monkeypatch, capsys, tmp_path):
    opened = queue.Queue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setenv("HOME", str(tmp_path))
    with open_console(FakeDaemon(), browser=True):
        address, told = capsys.readouterr().out.split()[-1], opened.get(timeout=90)
        assert urlsplit(address).path.strip("/") not in told
        assert Path(url2pathname(urlsplit(told).path)).parent.stat().st_mode & 0o077 == 0
        with open_page(browser, told) as page:
            expect(page).to_have_url(address)
            expect(page.locator("#target")).to_have_text("pi@test")
    assert not list(tmp_path.iterdir())
