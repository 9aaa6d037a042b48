import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from edge.relay.loop import relay
from edge.service.client import ask_daemon
from firmware_bridge.errors import MudriveError
from host.remote.connection import Connection, LinkError
from host.remote.target import open_target
from tests.support.clock import Clock, wait_for
from tests.support.commands import assert_refused, mudrive


@pytest.mark.parametrize("text", ["-oProxyCommand=x", "pi@-oX", "-l@pi", "pi host", "pi;ls", "$(x)@pi", "", "pi\n"])
def test_a_target_that_is_not_an_address_is_refused(text):
    with pytest.raises(MudriveError, match="not a Pi's address"):
        open_target(text, None)


@pytest.mark.parametrize("text", ["pi", "pi@mudrive.local", "ssh://pi@192.0.2.1:2222", "pi@fe80::1%en0", "pi@[::1]"])
def test_an_address_reaches_ssh_after_the_end_of_its_options(wire, text):
    target = open_target(text, Path("/etc/my arm.toml"))
    assert target.command[-3:] == ("--", text, "mudrive-edge relay '--config=/etc/my arm.toml'")
    assert target.default_folder.parent == Path("mudrive-data")
    assert not set(target.default_folder.name) & set(":[]%.")


@pytest.mark.parametrize("name", ["pi", None])
def test_a_refusal_leaves_the_connection_usable(pi, name):
    with open_target(name, pi.config).connect() as connection:
        with pytest.raises(MudriveError, match="cannot arm") as refusal:
            connection.ask("arm")
        assert not isinstance(refusal.value, LinkError)
        assert connection.ask("stop")["state"] == "stopped"


def test_a_cut_ends_a_watch(pi, wire):
    lines = pi.target.connect().watch()
    assert "samples_uv" in next(lines)
    wire.cut()
    with pytest.raises(LinkError, match="no link to pi"):
        list(lines)


def test_a_link_that_falls_silent_is_lost(pi, wire):
    clock = Clock()
    with Connection(pi.target.command, "pi", clock=clock) as connection, ThreadPoolExecutor(1) as pool:
        wire.frozen = True
        waiting = pool.submit(list, connection.watch())
        wait_for(lambda: setattr(clock, "now_s", clock.now_s + 0.02) or waiting.done())
        assert isinstance(waiting.exception(), LinkError)


def test_closing_wakes_a_waiting_thread(pi):
    connection = pi.target.connect()
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(list, connection.watch())
        connection.close()
        assert isinstance(waiting.exception(), LinkError)


def test_a_laptop_that_vanishes_does_not_leave_a_calibration_running(pi, tmp_path):
    clock, (source, laptop) = Clock(), os.pipe()
    with (tmp_path / "replies").open("wb") as sink, ThreadPoolExecutor(1) as pool, os.fdopen(laptop, "wb", 0) as pipe:
        relaying = pool.submit(relay, pi.state_dir, source, sink, clock=clock)
        pipe.write(b'{"request": "begin_calibration"}\n')
        wait_for(lambda: b"recording" in (tmp_path / "replies").read_bytes())
        assert ask_daemon(pi.state_dir, "status")["calibrating"]
        clock.now_s += 16
        relaying.result(timeout=90)
    os.close(source)
    wait_for(lambda: not ask_daemon(pi.state_dir, "status")["calibrating"])


def test_the_pis_own_complaint_reaches_the_user(wire, tmp_path):
    (tmp_path / "config.toml").write_text('state_dir = "."')
    assert_refused(mudrive("rollback", "pi", "--config", tmp_path / "config.toml"), "pi: no daemon is running")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("exit 127", "no `mudrive-edge` on its PATH"),
        ("echo '{\"mudrive_relay\": 99}'", "another version"),
        (r"printf 'denied \033[2J' >&2; exit 255", r"\(denied \?\[2J\); check that `ssh pi` works"),
    ],
)
def test_a_failed_login_is_explained(script, message):
    with pytest.raises(LinkError, match=message):
        Connection(["sh", "-c", script], "pi")


def test_the_laptop_needs_no_unix_module():
    code = (
        "import subprocess, sys, multiprocessing, asyncio\n"
        "sys.modules.update(dict.fromkeys(['fcntl', 'termios', 'pty', 'tty', 'grp']))\n"
        "import host.cli.commands.remote, host.remote.deployment, host.remote.pulling"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
