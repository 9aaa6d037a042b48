"""What cannot work on Windows says so."""

import sys

import pytest

from firmware_bridge.errors import SetupError
from firmware_bridge.links.link import open_link
from tests.support.commands import assert_refused, mudrive_edge


def test_the_daemons_commands_and_serial_ports_are_refused_in_one_line(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "platform", "win32")
    for command in ("status", "run", "check", "setup", "teach"):
        assert_refused(mudrive_edge(command, "--config", tmp_path / "absent"), "Windows")
    with pytest.raises(SetupError, match="Windows"):
        open_link("COM3", baud=9600)
