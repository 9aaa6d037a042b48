"""The Pi's side of mudrive: run a model bundle on a stream of EEG.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from edge._lazy import lazy_exports

if TYPE_CHECKING:
    from edge._bundle import load_bundle
    from edge._decoder import Decoder, Step

__all__ = ["Decoder", "Step", "load_bundle"]
__getattr__ = lazy_exports(__name__, Decoder="_decoder", Step="_decoder", load_bundle="_bundle")
