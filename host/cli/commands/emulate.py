"""`mudrive emulate`."""

import json
import logging
import signal
import time
from typing import TYPE_CHECKING, Annotated

import typer

from firmware_bridge.errors import MudriveError
from host.cli.reading_options import ChannelsOption, RateOption, RenameOption, read_recordings, split_names

if TYPE_CHECKING:
    from firmware_bridge.emulators import Device, ServoDevice

_log = logging.getLogger(__name__)

_REPORT_PERIOD_S = 0.25


def register(app: typer.Typer) -> None:
    @app.command()
    def emulate(
        device: Annotated[str, typer.Argument(metavar="DEVICE", help="An amplifier's or actuator's kind.")],
        recording: Annotated[str | None, typer.Option(metavar="FILE", help="Default: a simulated person.")] = None,
        channels: ChannelsOption = None,
        loop: Annotated[bool, typer.Option("--loop", help="Start the recording again at its end.")] = False,
        rename: RenameOption = None,
        rate: RateOption = None,
    ) -> None:
        """Serve an emulated device's bytes on a pseudo-terminal, and print its path."""
        from firmware_bridge.kinds import import_kind

        emulator = import_kind("firmware_bridge.emulators", device, noun="device").Emulator
        if getattr(emulator, "needs_ble", False):
            raise MudriveError(f"{device} speaks BLE, which a pseudo-terminal cannot carry; emulate cyton instead")
        if not hasattr(emulator, "rate_hz"):
            if recording or channels or loop or rename or rate:
                raise MudriveError(f"{device} is an actuator and plays no signal; give it no options")
            _serve(emulator(), f"emulated {device}")
            return

        from host.demo import Playback, SimulatedPerson

        names = split_names(channels)
        if recording:
            played = read_recordings([recording], rename=rename, rate=rate)[0]
        elif rename or rate:
            raise MudriveError("--rename and --rate describe a recording; add --recording, or leave them out")
        else:
            person = SimulatedPerson(channels=names or emulator.usual_channels, rate_hz=emulator.rate_hz)
            played, loop = person.calibrate("a simulated person"), True
        source = Playback(played, emulator, channels=names, loop=loop)
        settings = {"channels": source.channels, **emulator.settings}
        keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in settings.items())
        _serve(emulator(source), f"emulated {device}: {played.name}, with {keys}")


def _serve(device: "Device", description: str) -> None:
    from firmware_bridge.emulators import PseudoTerminal, ServoDevice

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with PseudoTerminal(device) as terminal:
        print(terminal.port, flush=True)
        _log.info("%s; Ctrl-C ends it", description)
        shown = ""
        while True:
            time.sleep(_REPORT_PERIOD_S)
            if isinstance(device, ServoDevice) and (positions := _describe_servos(device)) != shown:
                _log.info("%s", shown := positions)


def _describe_servos(device: "ServoDevice") -> str:
    powered = [f"{number}: {servo.position:.0f}" for number, servo in device.servos.items() if servo.powered]
    return f"positions in {device.unit}: {', '.join(powered)}" if powered else "no servo is powered"
