"""`mudrive emulate`."""

import logging
import signal
import threading
from typing import Annotated

import typer

from host._commands._reading import ChannelsOption, RenameOption, read_recordings, split_names

_log = logging.getLogger(__name__)


def register(app: typer.Typer) -> None:
    @app.command()
    def emulate(
        device: Annotated[str, typer.Argument(metavar="DEVICE", help="The device's kind, such as mobilab.")],
        recording: Annotated[str | None, typer.Option(metavar="FILE", help="Default: a simulated person.")] = None,
        channels: ChannelsOption = None,
        loop: Annotated[bool, typer.Option("--loop", help="Start the recording again at its end.")] = False,
        rename: RenameOption = None,
    ) -> None:
        """Serve an emulated device's bytes on a pseudo-terminal, and print its path."""
        from firmware_bridge._emulators._terminal import PseudoTerminal
        from firmware_bridge._kinds import import_kind
        from host._playback import Playback
        from host._simulated_person import SimulatedPerson

        emulator = import_kind("firmware_bridge._emulators", device, noun="device").Emulator
        names = split_names(channels)
        if recording:
            played = read_recordings([recording], rename=rename)[0]
        else:
            person = SimulatedPerson(channels=names or emulator.usual_channels, rate_hz=emulator.rate_hz)
            played, loop = person.calibrate("a simulated person"), True
        source = Playback(played, emulator, channels=names, loop=loop)

        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with PseudoTerminal(emulator(source)) as terminal:
            print(terminal.port, flush=True)
            _log.info("emulated %s: %s as %s; Ctrl-C ends it", device, played.name, ", ".join(source.channels))
            threading.Event().wait()
