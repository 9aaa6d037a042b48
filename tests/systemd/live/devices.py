"""An emulated g.MOBIlab+ and SO-101 at /dev/amplifier and /dev/arm. The arm's true state goes to /test/arm.json."""

import json
import shutil
import time
from pathlib import Path

import numpy as np

from firmware_bridge.emulators import PseudoTerminal, feetech, mobilab

signal_uv, served = np.load("/test/signal.npy"), 0


def play(count):
    global served
    served += count
    return signal_uv.take(range(served - count, served), axis=0, mode="wrap")


bus = feetech.Emulator()
with PseudoTerminal(mobilab.Emulator(play)) as amplifier, PseudoTerminal(bus) as arm:
    for name, terminal in (("amplifier", amplifier), ("arm", arm)):
        shutil.chown(terminal.port, group="dialout")
        Path(terminal.port).chmod(0o660)
        Path("/dev", name).unlink(missing_ok=True)
        Path("/dev", name).symlink_to(terminal.port)
    while True:
        state = {"steps": [servo.position for servo in bus.servos.values()], "speed_limit": bus.registers[1].get(46, 2)}
        Path("/test/arm.new").write_text(json.dumps(state))
        Path("/test/arm.new").replace("/test/arm.json")
        time.sleep(0.05)
