"""The real Arduino sketch, compiled with avr-gcc and run under simavr."""

import ctypes
import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest

import firmware_bridge
from firmware_bridge.emulators.common.servo import Servo

SKETCH = Path(firmware_bridge.__file__).parent / "mudrive_bridge" / "mudrive_bridge.ino"
_ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
_CORE = _ARDUINO / "cores" / "arduino"
_CORE_FILES = (
    "main.cpp",
    "wiring.c",
    "wiring_digital.c",
    "hooks.c",
    "HardwareSerial.cpp",
    "HardwareSerial0.cpp",
    "Print.cpp",
    "abi.cpp",
)
_BYTE_S = 11 / 115_200  # simavr counts a parity bit
_LONGEST_REPLY_S = 0.01
_NO_PULSE_S = 0.025

_ON_BYTE = ctypes.CFUNCTYPE(None, ctypes.c_int)
_ON_EDGE = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_int, ctypes.c_double)


class Build(NamedTuple):
    elf: Path
    simulator: ctypes.CDLL


class Pulse(NamedTuple):
    start_s: float
    width_us: float


def build_board(folder):
    if not (shutil.which("avr-gcc") and shutil.which("cc") and _CORE.is_dir() and Path("/usr/include/simavr").is_dir()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs gcc, gcc-avr, arduino-core-avr and libsimavr-dev")
    avr_gcc = ["avr-gcc", "-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-ffunction-sections", "-fdata-sections"]
    avr_gcc += ["-I", _CORE, "-I", _ARDUINO / "variants" / "standard"]
    strict_cpp = ["-x", "c++", "-std=gnu++11", "-fno-exceptions", "-Wall", "-Wextra", "-Werror"]
    core = [_CORE / name for name in _CORE_FILES]
    for command in (
        [*avr_gcc, *strict_cpp, "-c", SKETCH, "-o", "sketch.o"],
        [*avr_gcc, "-w", "-std=gnu++11", "-fno-exceptions", "sketch.o", *core, "-Wl,--gc-sections", "-o", "sketch.elf"],
        ["cc", "-shared", "-fPIC", Path(__file__).with_suffix(".c"), "-lsimavr", "-o", "board.so"],
    ):
        subprocess.run(command, cwd=folder, check=True)
    simulator = ctypes.CDLL(str(folder / "board.so"))
    simulator.board_run_until.argtypes, simulator.board_run_until.restype = [ctypes.c_double], ctypes.c_double
    return Build(folder / "sketch.elf", simulator)


class Board:
    """A `Device`, just powered on; a new one replaces the last. An exchange takes time, so `now_s` may run ahead."""

    unit = "us"

    def __init__(self, build):
        self.now_s = 0.0
        self.pulses = {channel: [] for channel in range(8)}
        self._simulator, self._sent, self._rose_us = build.simulator, bytearray(), {}
        self._callbacks = _ON_BYTE(self._sent.append), _ON_EDGE(self._on_edge)
        assert self._simulator.board_power_on(os.fsencode(build.elf), *self._callbacks) == 0
        self.emit(0.002)

    @property
    def servos(self):
        """What the latest pulses on the pins would make servos do."""
        return {
            channel: Servo(position=pulses[-1].width_us, powered=self.now_s - pulses[-1].start_s < _NO_PULSE_S)
            if pulses
            else Servo()
            for channel, pulses in self.pulses.items()
        }

    def emit(self, now_s):
        self.now_s = self._simulator.board_run_until(now_s * 1e6) / 1e6
        assert self.now_s >= 0, "the sketch crashed"
        return b""

    def receive(self, data, now_s):
        self.emit(now_s)
        started_s = self.now_s
        for count, byte in enumerate(data, 1):
            self._simulator.board_receive(byte)
            self.emit(started_s + count * _BYTE_S)
        deadline_s = self.now_s + _LONGEST_REPLY_S
        while self._sent.count(0xC0) < 2 and self.now_s < deadline_s:
            self.emit(self.now_s + _BYTE_S)
        reply = bytes(self._sent)
        self._sent.clear()
        return reply

    def _on_edge(self, channel, level, time_us):
        if level:
            self._rose_us[channel] = time_us
        else:
            self.pulses[channel].append(Pulse(self._rose_us[channel] / 1e6, time_us - self._rose_us[channel]))
