"""`mudrive-edge setup`: from plugged-in devices to a running service, with no editor."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.setup.wizard import set_up
else:
    __getattr__ = lazy_door(__name__)
