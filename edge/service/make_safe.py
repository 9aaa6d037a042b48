"""Cleaning up after a daemon that was killed: a Pi's pins stay as it left them."""

import contextlib
from pathlib import Path

from edge.control import build_actuator
from edge.service.config_file import read_state_dir, read_table
from edge.storage import sole_use_of
from firmware_bridge.errors import MudriveError
from firmware_bridge.feedback import Buzzer, FeedbackSettings
from firmware_bridge.kinds import convert_table
from firmware_bridge.panel import Panel, PanelSettings


def make_outputs_safe(config_path: Path) -> None:
    """A mistake in the tables of other devices does not get in the way."""
    table, state_dir = read_table(config_path), read_state_dir(config_path)
    if not isinstance(table.get("actuator"), dict):
        raise MudriveError(f"{config_path} has no [actuator] table; correct --config")
    with sole_use_of(state_dir), contextlib.closing(build_actuator(table)) as actuator:
        actuator.connect()
        actuator.make_safe()
        if isinstance(table.get("panel"), dict):
            # A steady LED would go on saying "armed".
            with contextlib.closing(Panel(convert_table(table["panel"], PanelSettings, where="[panel]"))) as panel:
                panel.connect(on_stop=lambda: None)
        if isinstance(table.get("feedback"), dict):
            pin = convert_table(table["feedback"], FeedbackSettings, where="[feedback]").buzzer_pin
            if pin is not None:
                with contextlib.closing(Buzzer(pin)) as buzzer:
                    buzzer.connect()
