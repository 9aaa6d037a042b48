"""All that speaks to hardware: links, amplifiers, actuators and their emulators.

Only the names in `__all__` are public.
"""

from firmware_bridge.errors import MudriveError

__all__ = ["MudriveError"]
