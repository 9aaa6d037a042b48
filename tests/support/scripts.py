"""Stand-ins for programs."""

import zipfile


def write_script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def write_wheel(folder, main):
    """It has mudrive's name and command, and needs no download. Its version never changes."""
    with zipfile.ZipFile(path := folder / "mudrive-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("stand_in.py", f"import os, sys\ndef main(): {main}")
        wheel.writestr("mudrive-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: mudrive\nVersion: 1\n")
        wheel.writestr("mudrive-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr("mudrive-1.dist-info/entry_points.txt", "[console_scripts]\nmudrive-edge = stand_in:main\n")
        wheel.writestr("mudrive-1.dist-info/RECORD", "")
    return path
