"""Emulated devices that speak their real bytes, one file a device. Each has an `Emulator`."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from firmware_bridge.emulators import feetech, mobilab
    from firmware_bridge.emulators.common.contract import Device, EmulatedAmplifier, SampleSource
    from firmware_bridge.emulators.common.servo import ServoDevice
    from firmware_bridge.emulators.common.terminal import PseudoTerminal
else:
    __getattr__ = lazy_door(__name__)
