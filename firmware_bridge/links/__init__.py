"""Byte pipes to devices: serial ports, Bluetooth RFCOMM and BLE."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from firmware_bridge.links import bluez
    from firmware_bridge.links.ble import NORDIC_UART_SERVICE, BleLink, Profile
    from firmware_bridge.links.link import BLE_PREFIX, BLUETOOTH_ADDRESS, SWITCH_BLUETOOTH_ON, Link, open_link
else:
    __getattr__ = lazy_door(__name__)
