"""The web console: its page, its server on the loopback address, and the calibration sessions that it runs."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.console.console import Console
    from host.console.launch import open_console, run_console
    from host.console.plan import CalibrationOptions, Phase, plan_calibration
    from host.console.presets import PRESETS
else:
    __getattr__ = lazy_door(__name__)
