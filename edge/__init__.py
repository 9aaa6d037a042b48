"""The Pi's side of mudrive: run a model bundle on a stream of EEG.

Only the names in `__all__` are public.
"""

import os
from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.decoding import Decoder, Step, load_bundle
else:
    __getattr__ = lazy_door(__name__)

# onnxruntime otherwise reports to its maker over the network. It reads this as it loads, so it cannot wait.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = ["Decoder", "Step", "load_bundle"]
