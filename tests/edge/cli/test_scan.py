"""`scan`, with every source of devices replaced by a mock."""

import json
from types import SimpleNamespace

import bleak
import pytest

from firmware_bridge import scan
from firmware_bridge.links.ble import NORDIC_UART_SERVICE
from tests.support.commands import assert_refused, mudrive_edge


def serial_port(device, vid=None, manufacturer=None, product=None):
    return SimpleNamespace(device=str(device), vid=vid, manufacturer=manufacturer, product=product)


def advert(address, name, *services):
    return SimpleNamespace(address=address, name=None), SimpleNamespace(local_name=name, service_uuids=services)


@pytest.fixture(autouse=True)
def machine(monkeypatch, tmp_path):
    """Begins with no devices and no Bluetooth."""
    machine = SimpleNamespace(ports=[], adverts=[], streams=[])

    async def discover(seconds, return_adv):
        if not machine.adverts:
            raise bleak.exc.BleakError("No Bluetooth adapters found.")
        return dict(enumerate(machine.adverts))

    monkeypatch.setattr(scan.list_ports, "comports", lambda: machine.ports)
    monkeypatch.setattr(bleak, "BleakScanner", SimpleNamespace(discover=discover))
    monkeypatch.setattr(scan.lsl, "find_streams", lambda seconds: machine.streams)
    monkeypatch.setattr(scan, "_STABLE_NAMES", tmp_path / "by-id")
    monkeypatch.setenv("PATH", str(tmp_path))
    return machine


def test_likely_devices_are_listed_with_the_keys_that_reach_them(machine, tmp_path):
    stable = tmp_path / "by-id" / "usb-FTDI-port0"
    stable.parent.mkdir()
    stable.symlink_to(tmp_path / "ttyUSB0")
    machine.ports = [
        serial_port(tmp_path / "ttyUSB0", 0x0403, "FTDI", "FT231X USB UART"),
        serial_port(tmp_path / "rfcomm0"),
        serial_port(tmp_path / "ttyAMA0"),
    ]
    machine.adverts = [
        advert("C0:00:00:00:00:01", "Ganglion-1a2b"),
        advert("C0:00:00:00:00:02", "bridge\x1b[2J", NORDIC_UART_SERVICE),
        advert("C0:00:00:00:00:03", "Headphones"),
    ]
    machine.streams = [SimpleNamespace(name=lambda: "cap", type=lambda: "EEG", channel_count=int, nominal_srate=int)]
    known = ["00:00:00:00:00:01 MP-2007_12_01", "00:00:00:00:00:02 UN-2019.05.51", "00:00:00:00:00:03 Keyboard"]
    (tmp_path / "bluetoothctl").write_text("#!/bin/sh\n" + "".join(f"echo Device {line}\n" for line in known))
    (tmp_path / "bluetoothctl").chmod(0o755)

    assert [(each["kind"], each["port"]) for each in json.loads(mudrive_edge("scan", "--json", "--lsl").stdout)] == [
        (None, str(tmp_path / "rfcomm0")),
        ("cyton", str(stable)),
        ("mobilab", "00:00:00:00:00:01"),
        ("unicorn", "00:00:00:00:00:02"),
        ("ganglion", "ble:C0:00:00:00:00:01"),
        (None, "ble:C0:00:00:00:00:02"),
        ("lsl", "cap"),
    ]
    text = mudrive_edge("scan").stdout
    assert '# ble: Ganglion-1a2b\nkind = "ganglion"\nport = "ble:C0:00:00:00:00:01"\n' in text
    assert "\x1b" not in text
    assert "cap" not in text.replace(str(tmp_path), "")


def test_each_source_that_cannot_be_searched_is_explained():
    result = mudrive_edge("scan")
    assert (result.returncode, result.stdout) == (0, "")
    for advice in ("install bluez", "rfkill unblock bluetooth", "found no likely device"):
        assert advice in result.stderr
    assert_refused(mudrive_edge("scan", "--seconds", "nan"), "--seconds")
