import logging
import re
import signal
import sys
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_bridge.amplifiers.common.contract import amplifier_settings
from firmware_bridge.links.link import open_link
from host.cli.commands import emulate
from tests.support.amplifiers import TerminalBench, amplifier_table
from tests.support.clock import wait_for
from tests.support.commands import assert_refused, mudrive


@pytest.fixture
def serve(monkeypatch, caplog):
    """Runs the command in this process. `use(port)` is called for each of its waits, until it returns true."""

    def run(device, use):
        def sleep(seconds):
            if use(sys.stdout.getvalue().strip()):
                raise KeyboardInterrupt

        monkeypatch.setattr(emulate, "time", SimpleNamespace(sleep=sleep))
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        with caplog.at_level(logging.INFO, "host"):
            assert mudrive("emulate", device).returncode == 130

    return run


@pytest.mark.parametrize("kind", ["mobilab-classic", "cyton", "cyton-daisy", "modulareeg", "unicorn"])
def test_the_keys_that_it_logs_let_the_real_driver_read_a_simulated_person(serve, caplog, kind):
    parts = []

    def read(port):
        keys = tomllib.loads("keys = {" + re.search(r"with (.*); Ctrl-C", caplog.text)[1] + "}")["keys"]
        amplifier = amplifier_settings(amplifier_table(kind, port) | keys).build()
        amplifier.connect()
        wait_for(lambda: parts.append(amplifier.read(0.001)) or sum(map(len, parts)) > 30)
        amplifier.close()
        return True

    serve(kind, read)
    spread_uv = np.nanstd(np.vstack(parts), axis=0)
    assert 2 < spread_uv.min() <= spread_uv.max() < 100


def test_an_actuator_is_served_and_its_movement_logged(serve, caplog):
    def move(port):
        link = open_link(port, baud=9600)
        link.write(bytes.fromhex("84 00 70 2e"))
        link.close()
        return "positions in us: 0: 1500" in caplog.text

    serve("maestro", move)


@pytest.mark.parametrize(
    ("words", "mention"),
    [
        (["ganglion"], "BLE"),
        (["maestro", "--loop"], "actuator"),
        (["cyton", "--rate", "250"], "--recording"),
        (["modulareeg", "--channels", "C1,C2,C3,C4,C5,C6,Cz"], "6 channels"),
        (["muse"], "cyton-daisy"),
    ],
)
def test_what_cannot_be_served_is_refused(words, mention):
    assert_refused(mudrive("emulate", *words), mention)


def test_a_driver_that_connects_late_gets_no_backlog():
    with TerminalBench("modulareeg") as bench:
        bench.advance(0)
        bench.advance(14)
        bench.build()
        bench.connect()
        first = bench.source.served
        bench.advance(1)
        np.testing.assert_allclose(bench.collect(256), bench.source.samples_uv[first : first + 256], atol=0.25)
