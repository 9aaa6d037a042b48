import os
import shutil

import pytest


@pytest.fixture(autouse=True)
def _needs_systemd():
    if not (shutil.which("systemd-analyze") and shutil.which("systemd-sysusers") and os.geteuid() == 0):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs root and Debian's systemd package")
