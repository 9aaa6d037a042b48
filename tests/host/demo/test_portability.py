"""Python on Linux, less what it lacks on macOS or on Windows. This cannot show how those systems behave."""

import os
import subprocess
import sys

from tests.conftest import ROOT
from tests.support.files import write_edf

# From the "Availability" notes in Python's manual.
LINUX_ONLY = {
    "socket": "SOCK_NONBLOCK SOCK_CLOEXEC SO_PEERCRED AF_BLUETOOTH BTPROTO_RFCOMM AF_NETLINK",
    "os": "pipe2 fdatasync eventfd sched_getaffinity sched_setaffinity sched_setscheduler posix_fallocate "
    "posix_fadvise memfd_create pidfd_open O_DIRECT O_PATH",
    "select": "epoll",
    "time": "CLOCK_BOOTTIME",
}
UNIX_ONLY = {"socket": "AF_UNIX", "signal": "SIGHUP SIGALRM", "os": "openpty getuid killpg mkfifo O_NONBLOCK"}
UNIX_MODULES = ("fcntl", "termios", "tty", "pty", "pwd", "grp", "resource")


def removing(names_by_module):
    lines = (
        f"vars(__import__({module!r})).pop({name!r}, None)\n"
        for module, names in names_by_module.items()
        for name in names.split()
    )
    return "".join(lines)


def test_the_demo_and_its_daemon_need_nothing_that_macos_lacks(simulated_model, simulated_runs, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(removing(LINUX_ONLY) + "__import__('sys').modules.pop('selectors', 0)")
    path = write_edf(tmp_path / "mine.edf", simulated_runs[2])
    result = subprocess.run(
        [
            sys.executable,
            "-m",
            "host",
            "demo",
            "--seconds=1",
            "--no-browser",
            "--recording",
            path,
            "--model",
            simulated_model,
        ],
        env=os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr


def test_all_of_host_imports_without_what_windows_lacks_and_the_demo_says_what_to_do():
    # Libraries choose by the platform's name, so they are loaded first, as they are here.
    program = f"""
import importlib, pkgutil, sys
import aiohttp.web, asyncio, matplotlib.pyplot, mne, multiprocessing.queues, numba, onnxruntime, pooch
import pyriemann, rich.live, serial, skl2onnx, sklearn.svm, typer
{removing(LINUX_ONLY)}{removing(UNIX_ONLY)}
sys.modules.update(dict.fromkeys({UNIX_MODULES}))
import host
for module in pkgutil.walk_packages(host.__path__, "host."):
    importlib.import_module(module.name)
sys.platform, sys.argv = "win32", ["mudrive", "demo"]
host.__main__.main()
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr.split("; ")[-1]) == (2, "run it under WSL\n"), result.stderr
