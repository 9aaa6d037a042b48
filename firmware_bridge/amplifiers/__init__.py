"""EEG amplifiers, one file a device. Each has a `Settings` that follows `AmplifierSettings`."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from firmware_bridge.amplifiers import (
        cyton,
        cyton_daisy,
        ganglion,
        lsl,
        mobilab,
        mobilab_classic,
        modulareeg,
        unicorn,
    )
    from firmware_bridge.amplifiers.common.contract import Amplifier, MeasuresImpedance, amplifier_settings
    from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
else:
    __getattr__ = lazy_door(__name__)
