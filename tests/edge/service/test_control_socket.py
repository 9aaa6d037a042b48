import asyncio
import contextlib
import json
import queue
import socket
import stat

import pytest

from edge.service.control_socket import MOST_CLIENTS, ControlSocket
from tests.support import faults
from tests.support.bench import STEP_S, open_bench
from tests.support.clock import wait_for
from tests.support.commands import assert_refused, mudrive_edge
from tests.support.daemon import Client

GARBAGE = [b"\xff\xfe\x00\n", b"\n", b"[]\n", b'"arm"\n', b'{"request": "\xff"}\n', b'{"a":' + b"[" * 4000 + b"\n"]
MISTAKES = [
    {"request": "explode"},
    {"request": None},
    {"request": ["arm"]},
    {"request": "cue", "label": 5},
    {"request": "cue", "label": "!discard"},
    {"request": "deploy"},
    {"request": "deploy", "folder": ".."},
    {"request": "deploy", "folder": "x" * 3000},
    {"request": "deploy", "folder": "a\0b"},
    {"request": "end_calibration"},
]


def test_only_the_group_may_use_it(moving):
    assert stat.S_IMODE((moving.state_dir / "control.sock").stat().st_mode) == 0o660
    assert stat.S_IMODE(moving.state_dir.stat().st_mode) == 0o2770


def test_garbage_and_huge_messages_are_refused_without_the_control_loop(moving):
    for garbage in [*GARBAGE, b"x" * 10_000_000]:
        with Client(moving.state_dir) as client:
            with contextlib.suppress(ConnectionError):
                client.sendall(garbage)
            assert "one line of JSON" in client.hear()["error"]
            assert moving.daemon.idle
    assert moving.ask("status")["state"] == "armed"


def test_mistaken_request_is_refused_and_the_connection_stays(moving):
    with Client(moving.state_dir) as client:
        for mistake in MISTAKES:
            assert set(moving.meanwhile(client.ask, **mistake)) == {"error"}, mistake
        client.sendall(b'{"request": "disarm"}\n{"request": "arm"}\n')
        assert [moving.meanwhile(client.hear)["state"] for _ in range(2)] == ["disarmed", "armed"]


def test_stalled_clients_keep_out_neither_commands_nor_a_stop(moving):
    with contextlib.ExitStack() as clients:
        for _ in range(MOST_CLIENTS + 20):
            clients.enter_context(Client(moving.state_dir)).sendall(b'{"requ')
        count = moving.status["commands"]
        moving.run(3)
        assert moving.status["commands"] == count + 16
        assert moving.ask("stop")["state"] == "stopped"
        assert not moving.actuator.driven


def test_watcher_gets_every_sample_and_hears_of_silence(moving):
    with Client(moving.state_dir) as watcher:
        first = moving.meanwhile(watcher.ask, "watch")
        moving.run(1)
        lines = [watcher.hear()]
        while lines[-1]["samples"] < first["samples"] + 256:
            lines.append(watcher.hear())
        assert [len(line["samples_uv"]) for line in lines if line["samples_uv"]] == [16] * 16
        moving.wire.tamper = faults.lose_all
        moving.run(0.5)
        while moving.meanwhile(watcher.hear)["state"] != "fault":
            pass


def test_stalled_watcher_is_dropped(moving):
    def was_dropped():
        moving.run(16 * STEP_S)
        try:
            watcher.send(b"", socket.MSG_DONTWAIT)
        except ConnectionError:
            return True

    with Client(moving.state_dir) as watcher:
        watcher.tell("watch")
        wait_for(was_dropped)
    assert moving.state == "armed"


def test_status_reads_well(moving):
    moving.signal.spoil = faults.spoil_channel("railed", "C3", 0, 99)
    moving.run(1)
    lines = moving.meanwhile(mudrive_edge, "status", "--config", moving.config).stdout.splitlines()
    assert lines[0] == "armed: C3 railed"
    assert lines[-2].startswith("signal: C3 railed")


@pytest.mark.parametrize("running", [True, False])
def test_stop_outlasts_a_restart(tmp_path, eager_model, running):
    with open_bench(tmp_path, model=eager_model) as bench:
        if running:
            assert bench.meanwhile(mudrive_edge, "stop", "--config", bench.config).returncode == 0
    if not running:
        assert_refused(mudrive_edge("stop", "--config", bench.config), "no daemon is running", "will start stopped")
    with open_bench(tmp_path, model=eager_model) as restarted:
        assert restarted.state == "stopped"
        restarted.ask("disarm")
    with open_bench(tmp_path, model=eager_model) as restarted:
        assert restarted.state == "disarmed"


def test_every_spelling_of_a_command_gives_the_same(moving, monkeypatch):
    config = moving.config
    monkeypatch.setenv("MUDRIVE_CONFIG", str(config))
    spellings = [["--json"], ["--json", "--config", config], ["--config", config, "--json"]]
    spellings.append([f"--config={config}", "--json"])  # this one goes through typer
    states = [json.loads(moving.meanwhile(mudrive_edge, "status", *words).stdout)["state"] for words in spellings]
    assert states == ["armed"] * 4
    assert_refused(mudrive_edge("stop", "--json"), "--json")
    assert moving.meanwhile(mudrive_edge, "stop", f"--config={config}").stdout.startswith("stopped")


def test_a_socket_that_cannot_be_served_is_reported_rather_than_left_dead(tmp_path, monkeypatch):
    async def fail(*_, sock, **__):
        sock.close()
        raise OSError("no more descriptors")

    monkeypatch.setattr(asyncio, "start_server", fail)
    reports = queue.SimpleQueue()
    control = ControlSocket(tmp_path, None, reports.put)
    control.open()
    assert str(reports.get(timeout=60)) == "no more descriptors"
    control.close()
