"""What the relay speaks: the control socket's JSON lines, on standard input and output.

The relay speaks first, with `{"mudrive_relay": PROTOCOL_VERSION}`. Both ends then send an empty line whenever they
have had nothing to say for `HEARTBEAT_S`, since a laptop that leaves the Wi-Fi closes nothing.
"""

GREETING_KEY = "mudrive_relay"
PROTOCOL_VERSION = 1
HEARTBEAT_S = 0.5
BLOCK_BYTES = 1 << 18
"""Files travel in blocks of this size, in base64."""
