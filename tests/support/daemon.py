"""The real daemon on an emulated g.MOBIlab+, stepped by hand on an injected clock."""

import contextlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor

from edge.service.client import ask_daemon, socket_address
from edge.service.config import load_config
from edge.service.daemon import Daemon
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from firmware_bridge.emulators.common.terminal import PseudoTerminal
from firmware_bridge.emulators.mobilab import Emulator
from host.demo.playback import Playback
from tests.support.clock import Clock, wait_for

GPIO = 'kind = "gpio"\npins = { left = 17, right = 27 }'


def write_config(folder, *, model, port, actuator='kind = "print"', channels=USUAL_CHANNELS, top=""):
    path = folder / "config.toml"
    path.write_text(
        f'model = "{model}"\nstate_dir = "state"\n{top}\n'
        f'[amplifier]\nkind = "mobilab"\nport = "{port}"\nchannels = {json.dumps(list(channels))}\nquiet_s = 0.05\n'
        f"[actuator]\n{actuator}\n"
    )
    return path


class Client(socket.socket):
    """A connection to the control socket that stays open."""

    def __init__(self, state_dir):
        super().__init__(socket.AF_UNIX)
        with socket_address(state_dir) as address:
            self.connect(address)
        self.settimeout(90)
        self._lines = self.makefile("rb")

    def tell(self, request, **arguments):
        self.sendall(json.dumps({"request": request, **arguments}).encode() + b"\n")

    def hear(self):
        return json.loads(self._lines.readline())

    def ask(self, request, **arguments):
        self.tell(request, **arguments)
        return self.hear()

    def close(self):
        self._lines.close()
        super().close()


class SteppedDaemon:
    def __init__(self, daemon, terminal, playback, clock, state_dir):
        self.daemon, self.terminal, self.playback, self.clock = daemon, terminal, playback, clock
        self.state_dir = state_dir

    def step(self):
        """Let a sixteenth of a second of signal pass through."""
        self.clock.now_s += 1 / 16
        self.terminal.pump()
        self.turn_until(lambda: self.daemon.status()["samples"] >= self.playback.samples_served)
        assert self.daemon.outputs.wait_until_idle(60)

    def ask(self, request):
        with ThreadPoolExecutor(1) as pool:
            reply = pool.submit(ask_daemon, self.state_dir, request)
            self.turn_until(reply.done)
            return reply.result()

    def turn_until(self, condition):
        for _ in range(1000):
            if condition():
                return
            self.daemon.turn()
        raise AssertionError("the daemon never got there")


@contextlib.contextmanager
def stepped_daemon(folder, *, model, recording, actuator=GPIO, channels=USUAL_CHANNELS):
    clock, playback = Clock(), Playback(recording, Emulator, channels=channels)
    emulator = Emulator(playback)
    with PseudoTerminal(emulator, clock=clock) as terminal:
        config = load_config(
            write_config(folder, model=model, port=terminal.port, actuator=actuator, channels=channels)
        )
        with Daemon(config, clock=clock) as daemon:
            wait_for(lambda: emulator.streaming)
            yield SteppedDaemon(daemon, terminal, playback, clock, config.state_dir)
