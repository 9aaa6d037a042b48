"""`mudrive-edge scan`."""

import json
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from edge.cli.options import JsonOption
from firmware_bridge.errors import DeviceError, MudriveError


def register(app: typer.Typer) -> None:
    @app.command()
    def scan(
        seconds: Annotated[float, typer.Option(metavar="N", help="How long to listen for BLE and LSL.")] = 5,
        lsl: Annotated[bool, typer.Option("--lsl", help="Also ask the network for LSL streams.")] = False,
        as_json: JsonOption = False,
    ) -> None:
        """List likely amplifiers and actuators, without opening any."""
        if not 0 < seconds <= 600:
            raise MudriveError(f"cannot listen for {seconds:g} s; give --seconds above 0 and up to 600")
        from firmware_bridge import scan

        searches: list[Callable[[], list[scan.Found]]] = [scan.serial_devices, scan.bluetooth_devices]
        searches.append(lambda: scan.ble_devices(seconds))
        if lsl:
            searches.append(lambda: scan.lsl_streams(seconds))
        devices = []
        for search in searches:
            try:
                devices += search()
            except DeviceError as error:
                print(error, file=sys.stderr)
        if as_json:
            print(json.dumps([device._asdict() for device in devices]))
            return
        for device in devices:
            # Names come from strangers' radios: JSON's escapes keep control codes off the terminal.
            keys = {"kind": device.kind, "name" if device.link == "lsl" else "port": device.port}
            print(f"# {device.link}: {json.dumps(device.description)[1:-1]}")
            print(*(f"{key} = {json.dumps(value)}" for key, value in keys.items() if value), "", sep="\n")
        if not devices:
            print("found no likely device; switch it on, then plug it in or pair it", file=sys.stderr)
