"""Imports onnxruntime in a child process, since a build that the processor cannot run kills its importer."""

import signal
import subprocess
import sys

from edge.checks.finding import Finding

_TIMEOUT_S = 120
_SUBJECT = "onnxruntime"
_REINSTALL = "run `pip install --upgrade --force-reinstall 'onnxruntime!=1.21.0'`"


def check_onnxruntime() -> Finding:
    words = [sys.executable, "-P", "-c", "import onnxruntime; print(onnxruntime.__version__)"]
    try:
        child = subprocess.run(words, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        return Finding("failed", _SUBJECT, f"importing it took over {_TIMEOUT_S} s; {_REINSTALL}")
    if child.returncode == 0:
        return Finding("ok", _SUBJECT, f"version {child.stdout.strip()}")
    if child.returncode == -signal.SIGILL:
        cause = "importing it dies with an illegal instruction, as 1.21.0 does on a Pi 4"
    elif child.returncode < 0:
        cause = f"importing it dies ({signal.strsignal(-child.returncode)})"
    else:
        cause = f"it cannot be imported ({(child.stderr.strip().splitlines() or ['no reason given'])[-1]})"
    cure = _REINSTALL if sys.maxsize > 2**32 else "it has no 32-bit build, so install 64-bit Raspberry Pi OS"
    return Finding("failed", _SUBJECT, f"{cause}; {cure}")
