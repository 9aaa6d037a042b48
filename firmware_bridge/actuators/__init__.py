"""Things that move, one file a device. Each has a `Settings` that follows `ActuatorSettings`."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from firmware_bridge.actuators.common import bridge_protocol
    from firmware_bridge.actuators.common.bridge_protocol import Request, Status
    from firmware_bridge.actuators.common.contract import NOT_POSABLE, Action, Axes, Body, Degrees, actuator_settings
    from firmware_bridge.actuators.common.joints import Joint
    from firmware_bridge.actuators.common.limb import IdealServos, Limb
    from firmware_bridge.actuators.common.pins import driving_pins, opening_pins
else:
    __getattr__ = lazy_door(__name__)
