"""Public names that load on first use, so that the command line starts without numba."""

import importlib
from collections.abc import Callable


def lazy_exports(package: str, **module_of: str) -> Callable[[str], object]:
    def look_up(name: str) -> object:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{module_of[name]}"), name)

    return look_up
