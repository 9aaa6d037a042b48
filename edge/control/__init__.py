"""What may move and what a command means: the safety state, the panel's rules and the control modes. No clock."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.control.actuator import Actuator, build_actuator
    from edge.control.freshness import Freshness
    from edge.control.panel_rules import PanelRules, led_is_lit
    from edge.control.safety import Safety, Wish
else:
    __getattr__ = lazy_door(__name__)
