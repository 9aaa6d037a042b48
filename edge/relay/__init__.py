"""The Pi's end of a laptop's `ssh`."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.relay import loop
    from edge.relay.protocol import BLOCK_BYTES, GREETING_KEY, HEARTBEAT_S, PROTOCOL_VERSION
else:
    __getattr__ = lazy_door(__name__)
