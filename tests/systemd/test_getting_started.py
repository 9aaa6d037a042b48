"""The commands of Getting started, from a Pi with no mudrive to a taught pick and place.

The Pi is a real sshd on loopback with a scratch root, an emulated Cyton and an emulated SO-101. Its sudo, systemctl and
pip are stand-ins, since they would change this machine; `make test-systemd` has the real ones. The wearer is simulated.
"""

import contextlib
import os
import re
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from edge.service.client import ask_daemon
from firmware_bridge.emulators import cyton, feetech
from firmware_bridge.emulators.common.terminal import PseudoTerminal
from tests.support.clock import wait_for
from tests.support.scripts import write_script, write_wheel
from tests.support.so101 import true_points_mm
from tests.support.ssh import loopback_ssh
from tests.support.terminal import Terminal

PAGE = Path(__file__).resolve().parents[2] / "docs" / "getting-started.md"
GRIPPER, OPEN, SHUT, CUP = 6, 2600, 2030, 2400
UP, DOWN = (2048, 2080, 2750), (2160, 2105, 2750)
PICK, PLACE = 1950, 2200
POSES = {
    "hover": (PICK, *UP, OPEN),
    "reach": (PICK, *DOWN, OPEN),
    "grasp": (PICK, *DOWN, SHUT),
    "lift": (PICK, *UP, SHUT),
    "bring": (PLACE, *DOWN, SHUT),
    "release": (PLACE, *DOWN, OPEN),
}


class Wearer:
    def __init__(self):
        self._random, self.clench_left, self.since_clench = np.random.default_rng(0), 0, 0

    def __call__(self, count):
        clenched = np.arange(count) < self.clench_left
        self.clench_left = max(0, self.clench_left - count)
        self.since_clench = 0 if clenched.any() else self.since_clench + count
        return self._random.normal(size=(count, 8)) * np.where(clenched, 100, 5)[:, None]

    def clench(self):
        if not self.clench_left and self.since_clench > 200:
            self.clench_left, self.since_clench = 350, 0


class Arm(feetech.Emulator):
    """Notes where its jaw is whenever it presses on the cup."""

    def __init__(self):
        self.carried_mm = []
        super().__init__()

    def emit(self, now_s):
        sent = super().emit(now_s)
        if self.load_permille(GRIPPER):
            self.carried_mm.append(true_points_mm(self)["fixed_jaw"])
        return sent


@contextlib.contextmanager
def fresh_pi(folder, ports):
    home, root = folder / "pi", folder / "root"
    config, source = root / "etc/mudrive/config.toml", home / ".cache/mudrive-install"
    with loopback_ssh(folder):
        (home / "mudrive-edge").unlink()
        (home / "mudrive-edge").symlink_to(root / "usr/local/bin/mudrive-edge")
        (folder / "plugged_in.py").write_text(
            f"import os, sys; sys.path.insert(0, {str(source)!r}); os.environ['MUDRIVE_CONFIG'] = {str(config)!r}\n"
            "from serial.tools import list_ports; from types import SimpleNamespace as Port\n"
            f"list_ports.comports = lambda: [Port(device=d, vid=1, manufacturer='', product=p) for d, p in {ports!r}]\n"
            "from firmware_bridge.actuators.common import port\n"
            "port.Port._timeout_s = property(lambda self: 30, lambda self, seconds: None)  # for a loaded machine\n"
            "from edge.__main__ import main; main()"
        )
        words = [sys.executable, str(folder / "plugged_in.py")]
        wheel = write_wheel(folder, f"os.execv({sys.executable!r}, {words!r} + sys.argv[1:])")
        # A loaded machine stalls for longer than a wearer's Pi may.
        write_script(
            home / "sudo",
            f"sed -i 's#/var/lib#{root}&#; s/^# \\(safe_within_s\\|stale_s\\) = .*/\\1 = 30/' "
            f"{source}/systemd/config.toml\n"
            f"script=$2; shift 2; PYTHON={sys.executable} PIP_NO_INDEX=1 "
            f'exec bash "$script" --root {root} --package {wheel} "$@"',
        )
        write_script(
            home / "systemctl",
            f"case $1 in show) echo LoadState=loaded; echo Environment=MUDRIVE_CONFIG={config};;\n"
            f"restart) setsid mudrive-edge run >{folder}/log 2>&1 </dev/null & echo $! >{folder}/pid\n"
            "until mudrive-edge status >/dev/null 2>&1; do kill -0 $! || exit 1; sleep 0.5; done;; esac",
        )
        for absent in ("rfkill", "bluetoothctl", "aplay", "espeak-ng"):
            write_script(home / absent, "exit 1")
        try:
            yield config
        finally:
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                os.kill(int((folder / "pid").read_text()), signal.SIGKILL)


def test_five_commands_lead_from_a_fresh_pi_to_a_taught_pick_and_place(tmp_path):
    path = PAGE.read_text(encoding="utf-8").partition("\n## Then")[0]
    commands = [line for block in re.findall(r"```sh\n(.*?)```", path, re.DOTALL) for line in block.splitlines()]
    assert len(commands) <= 5
    assert not re.search("[;&|]", "".join(commands))
    # The first two make an environment such as the one that runs this test.
    install, teach, arm = (
        shlex.split(line.replace("pi@mudrive.local", "pi").replace(".venv/bin/mudrive", f"{sys.executable} -m host"))
        for line in commands[2:]
    )
    wearer, bus = Wearer(), Arm()
    with (
        PseudoTerminal(cyton.Emulator(wearer)) as dongle,
        PseudoTerminal(bus) as board,
        fresh_pi(tmp_path, [(dongle.port, "FT231X USB UART"), (board.port, "USB Single Serial")]) as config,
    ):
        with Terminal(install) as terminal:
            for default in ("[cyton]", f"[{dongle.port}]", "Cz]", "[so-101]", f"[{board.port}]", "left]", "[sequence]"):
                terminal.answer(default)
            terminal.answer("[21]", "none")
            for default in ("[none]", "[no]", "[yes]", "[none]"):
                terminal.answer(default)
            assert terminal.exit_status() == 0, terminal.screen
            print(terminal.screen)
        written, state_dir = config.read_bytes(), tmp_path / "root/var/lib/mudrive"
        assert not any(servo.powered for servo in bus.servos.values())

        tips_mm = {}
        with Terminal(teach) as terminal:
            terminal.expect("> shoulder_pan")
            wait_for(lambda: terminal.type("\x1b[C") or bus.servos[1].position > 2060)  # the right arrow, held
            terminal.type("l")
            terminal.answer("holding it?", "y")
            terminal.expect("| limp")
            for name, steps in POSES.items():
                for servo_id, step in zip((1, 2, 3, 4, GRIPPER), steps, strict=True):
                    bus.servos[servo_id].position = step
                tips_mm[name] = true_points_mm(bus)["fixed_jaw"]
                wait_for(lambda: drawn_tip_mm(state_dir) == pytest.approx(true_points_mm(bus)["fixed_jaw"], abs=1))
                wait_for(lambda: gripper_step(state_dir) == bus.servos[GRIPPER].position)
                terminal.type("p")
                terminal.answer(f"[{name}]")
                terminal.expect(f"Saved pose {name}")
            terminal.type("q")
            assert terminal.exit_status() == 0
        bus.servos[GRIPPER].obstacles = (CUP, 4095)

        with Terminal(arm) as terminal:
            assert terminal.exit_status() == 0, terminal.screen

        def has_put_it_down():
            status = ask_daemon(state_dir, "status")
            assert status["state"] == "armed", status["reason"]
            attention = status["attention"]
            if not attention["awake"] or attention["offer"] == status["actuator"]["next"]:
                wearer.clench()
            return bus.carried_mm and bus.servos[GRIPPER].position > OPEN - 5

        wait_for(has_put_it_down, timeout_s=400)
        assert bus.carried_mm[0] == pytest.approx(tips_mm["grasp"], abs=5)
        assert bus.carried_mm[-1] == pytest.approx(tips_mm["release"], abs=5)
        assert np.max(bus.carried_mm, axis=0)[2] > tips_mm["grasp"][2] + 30
        assert config.read_bytes() == written


def drawn_tip_mm(state_dir):
    return ask_daemon(state_dir, "status")["actuator"]["drawing"]["points_mm"]["fixed_jaw"]


def gripper_step(state_dir):
    return round(2048 + ask_daemon(state_dir, "status")["actuator"]["joints"]["gripper"]["position"] * 4096 / 360)
