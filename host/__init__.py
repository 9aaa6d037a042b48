"""The laptop's side of mudrive: read recordings and train model bundles. Needs the `host` extra.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

import edge  # noqa: F401  (it turns off onnxruntime's telemetry before anything loads it)
from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.recordings import read_recording
    from host.training import train
else:
    __getattr__ = lazy_door(__name__)

__all__ = ["read_recording", "train"]
