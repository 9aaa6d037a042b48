"""The Pi's side of mudrive: run a model bundle on a stream of EEG.

Only the names in `__all__` are public.
"""

import os
from typing import TYPE_CHECKING

from edge._lazy import lazy_exports

if TYPE_CHECKING:
    from edge._bundle import load_bundle
    from edge._decoder import Decoder, Step

# onnxruntime otherwise reports to its maker over the network. It reads this as it loads, so it cannot wait.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = ["Decoder", "Step", "load_bundle"]
__getattr__ = lazy_exports(__name__, Decoder="_decoder", Step="_decoder", load_bundle="_bundle")
