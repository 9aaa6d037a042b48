"""The built wheel, run outside the checkout. `make test-install` does the same with real installs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.commands import assert_refused

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT], check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def run_python(unpacked, code):
    environment = os.environ | {"PYTHONPATH": str(unpacked)}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=unpacked.parent, env=environment, capture_output=True, text=True
    )


def test_every_file_of_the_packages_is_in_the_wheel(unpacked):
    files = [path for package in ("host", "edge", "firmware_bridge") for path in (ROOT / package).rglob("*")]
    wanted = [path.relative_to(ROOT) for path in files if path.is_file() and "__pycache__" not in path.parts]
    assert [path for path in wanted if not (unpacked / path).exists()] == []


def test_the_shipped_models_are_in_the_wheel(unpacked):
    code = "import edge, host.learning.prior as p; edge.load_bundle('starter')\n"
    code += "print(p.shipped_prior_for(['C3', 'Cz', 'C4']).name)"
    assert run_python(unpacked, code).stdout == "prior-c3-cz-c4\n"


def test_the_wheel_sends_a_pi_the_same_source_as_the_checkout_does(unpacked):
    code = "import io, tarfile, host.remote.install as i\n"
    code += "print(*((m.name, m.size) for m in tarfile.open(fileobj=io.BytesIO(i.source_archive()))), sep='\\n')"
    from_wheel, from_checkout = (run_python(folder, code).stdout.splitlines() for folder in (unpacked, ROOT))
    assert from_wheel == from_checkout
    assert any("systemd/install.sh" in line for line in from_wheel)


def test_telemetry_is_off_before_onnxruntime_loads(unpacked, monkeypatch):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY")
    code = "import os, sys, edge; print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    assert run_python(unpacked, code).stdout == "1 False\n"


def test_without_the_host_extra_mudrive_names_it(unpacked):
    result = run_python(unpacked, "import sys; sys.modules['sklearn'] = None; import host.__main__ as m; m.main()")
    assert_refused(result, "`host` extra")


def test_the_daemon_imports_nothing_of_the_host_extra(unpacked):
    result = run_python(unpacked, "import sys, edge.service.daemon as d; print(d.__file__, *sys.modules)")
    path, *modules = result.stdout.split()
    assert Path(path).is_relative_to(unpacked)
    assert not {"sklearn", "mne", "host"} & set(modules)
