"""What may move and what a command means: the safety state, the panel's rules and the control modes. No clock."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.control.actuator import Actuator, build_actuator
    from edge.control.attention import AttentionSettings
    from edge.control.breaker import USUAL_MOST_PER_MIN
    from edge.control.event import Event
    from edge.control.freshness import Freshness
    from edge.control.hearing import Hearing
    from edge.control.lessons import Lessons, Subject
    from edge.control.mode import check_names
    from edge.control.panel_rules import Hold, PanelRules, led_is_lit
    from edge.control.pilot import Pilot
    from edge.control.safety import ACTUATOR, Safety, Wish
    from edge.control.signals import SIGNALS, Notes
    from edge.control.tending import Tending
else:
    __getattr__ = lazy_door(__name__)
