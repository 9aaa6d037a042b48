"""Rooms use each other only through their doors. import-linter holds their order."""

import ast
import importlib
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from firmware_bridge.doors import names_at_door
from tests.support.commands import mudrive, mudrive_edge

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("host", "edge", "firmware_bridge")
SOURCES = [path.relative_to(ROOT) for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py"))]
ROOMS = [".".join(path.parts[:2]) for path in SOURCES if path.parts[2:] == ("__init__.py",)]


def imports_from_other_rooms(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            module, name = (node.module, alias.name) if isinstance(node, ast.ImportFrom) else (alias.name, "")
            parts = tuple(module.split("."))
            if parts[0] in PACKAGES and parts[:2] != path.parts[:2]:
                yield module, name


def test_no_import_goes_round_a_door():
    trespasses = []
    for path in SOURCES:
        for module, name in imports_from_other_rooms(path):
            at_door = name in names_at_door(importlib.import_module(module).__name__) if module in ROOMS else True
            if module.count(".") > 1 or name.startswith("_") or not at_door:
                trespasses.append(f"{path}: {module} {name}")
    assert trespasses == []


@pytest.mark.parametrize("room", ROOMS)
def test_a_door_says_what_its_room_is_for_and_gives_what_it_lists(room):
    door = importlib.import_module(room)
    assert door.__doc__
    for name, home in names_at_door(room).items():
        getattr(door, name)
        # Once loaded, a module would hide a function of the same name.
        assert home == room or not (Path(door.__file__).parent / f"{name}.py").exists()


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from edge.__main__ import main", {"numpy", "typer", "msgspec"}),
        ("from edge.service.daemon import Daemon", {"numba", "onnxruntime"}),
        ("import sys, host.__main__ as m; sys.exit = print; m.main()", {"numba", "sklearn", "scipy", "mne", "aiohttp"}),
    ],
    ids=["stop", "the amplifier's handshake", "mudrive --help"],
)
def test_starting_loads_nothing_slow(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    assert not unwanted & set(subprocess.check_output(command, text=True).split())


def test_both_commands_tell_their_version():
    assert mudrive("--version").stdout == f"mudrive {version('mudrive')}\n"
    assert mudrive_edge("--version").stdout == f"mudrive-edge {version('mudrive')}\n"
