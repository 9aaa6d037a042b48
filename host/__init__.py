"""The laptop's side of mudrive: read recordings and train model bundles. Needs the `host` extra.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from edge._lazy import lazy_exports

if TYPE_CHECKING:
    from host._recordings import read_recording
    from host._training.train import train

__all__ = ["read_recording", "train"]
__getattr__ = lazy_exports(__name__, read_recording="_recordings", train="_training.train")
