import contextlib
import http.client
import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import host.console
from firmware_bridge.errors import MudriveError
from host.console.server import serve

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture
def address(rig):
    with serve(rig[0]) as address:
        yield urlsplit(address)


def fetch(address, method, path, *, root=None, body=None, **headers):
    headers = {"Origin": f"http://{address.netloc}", **headers}
    with contextlib.closing(http.client.HTTPConnection(address.netloc)) as connection:
        sent = {name: value for name, value in headers.items() if value}
        connection.request(method, (root or address.path) + path, body, sent)
        return connection.getresponse()


def test_the_page_itself_may_watch_and_arm(rig, address):
    assert address.hostname == "127.0.0.1"
    assert "frame-ancestors 'none'" in fetch(address, "GET", "", Origin=None).headers["Content-Security-Policy"]
    assert fetch(address, "GET", "watch", **UPGRADE).status == 101
    assert fetch(address, "POST", "orders/arm").status == 204
    assert rig[1].requests == ["arm"]


@pytest.mark.parametrize(
    "change",
    [
        {"root": "/"},
        {"root": "/wrong/"},
        {"root": "/%C3%A9/"},
        {"Origin": None},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "http://other.invalid"},
        {"Host": "other.invalid", "Origin": "http://other.invalid"},
    ],
)
def test_nothing_else_may(rig, address, change):
    assert fetch(address, "POST", "orders/arm", **change).status == 403
    assert fetch(address, "GET", "watch", **UPGRADE, **change).status == 403
    assert rig[1].requests == []


def test_a_link_cannot_arm_and_only_the_pages_files_are_served(rig, address):
    assert fetch(address, "GET", "orders/arm", Origin=None).status == 405
    for path in ("..%2Fserver.py", "../server.py", "report.html"):
        assert fetch(address, "GET", path).status == 404
    assert fetch(address, "POST", "orders/calibrate", body=b" " * 20_000).status == 413
    assert rig[1].requests == []


def test_each_launch_has_its_own_token(rig, address):
    with serve(rig[0]) as other:
        assert fetch(urlsplit(other), "GET", "", root=address.path).status == 403


def test_a_taken_port_is_refused(rig, address):
    with pytest.raises(MudriveError, match="--port"), serve(rig[0], port=address.port):
        pass


def test_the_page_names_no_other_host_and_parses_no_markup():
    files = list((Path(host.console.__file__).parent / "page").iterdir())
    assert files
    for path in files:
        text = path.read_text(encoding="utf-8").replace("http://www.w3.org/2000/svg", "")
        assert not re.search(r"https?://|innerHTML|outerHTML|insertAdjacentHTML", text), path.name
