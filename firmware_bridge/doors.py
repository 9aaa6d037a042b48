"""A room's door: the names that its `__init__.py` imports under `if TYPE_CHECKING`, each loaded on first use.

So `mudrive-edge stop` can use the service's door without loading numba, and type checkers still see every name.
"""

import functools
import importlib
import re
import sys
from collections.abc import Callable
from pathlib import Path

_IMPORT = re.compile(r"^    from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def lazy_door(package: str) -> Callable[[str], object]:
    """The `__getattr__` for `package`."""

    def look_up(name: str) -> object:
        home = names_at_door(package).get(name)
        if home is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if home == package or home.endswith(".common"):  # these give their modules
            return importlib.import_module(f"{home}.{name}")
        return getattr(importlib.import_module(home), name)

    return look_up


@functools.cache
def names_at_door(package: str) -> dict[str, str]:
    """Each name, and the module that it is imported from."""
    source = Path(str(sys.modules[package].__file__)).read_text(encoding="utf-8")
    return {name: home for home, names in _IMPORT.findall(source) for name in re.findall(r"\w+", names)}
