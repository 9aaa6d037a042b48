"""The unit and the installer, in a scratch root."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from edge.service.config import load_config
from tests.support.scripts import write_wheel

SYSTEMD = Path(__file__).resolve().parents[2] / "systemd"


def run(*words):
    environment = {"PATH": os.environ["PATH"], "PYTHON": sys.executable, "PIP_NO_INDEX": "1"}
    return subprocess.run(words, env=environment, capture_output=True, text=True)


def install(root, *options):
    return run(SYSTEMD / "install.sh", "--root", root, *options)


def files_in(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if path.is_symlink() or path.is_file()}


def test_install_upgrade_and_uninstall(tmp_path):
    root = tmp_path / "root"
    (root / "etc").mkdir(parents=True)
    (root / "etc/passwd").write_text("pi:x:1000:1000::/home/pi:/bin/sh\n")
    config, command = root / "etc/mudrive/config.toml", root / "usr/local/bin/mudrive-edge"

    result = install(root, "--user", "pi", "--package", write_wheel(tmp_path, "print('old')"))
    assert result.returncode == 0, result.stderr
    assert run(command).stdout == "old\n"
    members = {line.split(":")[0]: line.split(":")[3] for line in (root / "etc/group").read_text().splitlines()}
    assert members.items() >= {"mudrive": "pi", "dialout": "mudrive", "gpio": "mudrive"}.items()
    assert (root / "etc/systemd/system/multi-user.target.wants/mudrive.service").is_file()
    assert (root / "etc/udev/rules.d/70-mudrive.rules").is_file()

    # `verify` looks for the unit's programs and dependencies inside the root.
    shutil.copytree("/lib/systemd/system", units := root / "usr/lib/systemd/system", symlinks=True)
    (root / "bin").mkdir()
    shutil.copy("/bin/sh", root / "bin")
    verdict = run("systemd-analyze", "verify", "--root", root, "--recursive-errors=no", "mudrive.service")
    assert (verdict.returncode, verdict.stdout + verdict.stderr) == (0, "")
    shutil.rmtree(units)

    config.write_text("edited")
    (recording := root / "var/lib/mudrive/recordings/mine.xdf").parent.mkdir(parents=True)
    recording.touch()
    before, groups = files_in(root), (root / "etc/group").read_text()
    assert install(root, "--user", "pi", "--package", write_wheel(tmp_path, "print('new')")).returncode == 0
    assert (run(command).stdout, config.read_text()) == ("new\n", "edited")
    assert (files_in(root), (root / "etc/group").read_text()) == (before, groups)

    assert [install(root, "--uninstall").returncode for _ in range(2)] == [0, 0]
    assert {root / name for name in files_in(root) if "mudrive" in name} == {config, recording}


@pytest.mark.parametrize("options", [["--user", "nobody-here"], ["--package", "absent.whl"], ["--user"], ["--what"]])
def test_mistake_gets_one_line_and_changes_nothing(tmp_path, options):
    result = install(tmp_path, *options)
    assert (result.returncode, len(result.stderr.splitlines()), files_in(tmp_path)) == (2, 1, set())


def test_unit_is_hardened_but_leaves_room_for_numba_and_the_devices():
    words = ["systemd-analyze", "security", "--offline=true", "--threshold=30", "--json=short"]
    result = run(*words, SYSTEMD / "mudrive.service")
    assert result.returncode == 0, result.stdout + result.stderr
    restricted = {row["json_field"] for row in json.loads(result.stdout) if row["set"]}
    assert "ProtectSystem" in restricted
    assert not restricted & {"MemoryDenyWriteExecute", "PrivateDevices", "PrivateNetwork", "ProcSubset"}


def test_example_configuration_loads_and_its_comments_show_the_defaults(tmp_path):
    text = (SYSTEMD / "config.toml").read_text()
    (path := tmp_path / "config.toml").write_text(
        re.sub(r"(?m)^# (\w+ = |\[)", r"\1", text).replace('= "print"', '= "simulated-arm"')
    )
    plain, full = load_config(SYSTEMD / "config.toml"), load_config(path)
    assert set(tomllib.loads(path.read_text())["panel"]) == set(full.panel.__struct_fields__)
    assert (full.safety.safe_within_s, full.safety.stale_s) == (plain.safety.safe_within_s, plain.safety.stale_s)
    assert full.recording == plain.recording


@pytest.mark.parametrize("example", sorted(SYSTEMD.glob("examples/*.toml")), ids=lambda path: path.stem)
def test_an_example_wakes_by_clench_and_rides_out_a_dropout(example):
    config = load_config(example)
    assert config.attention.jaw
    assert config.safety.ride_out_s > 0.4
    assert config.feedback.audio or config.feedback.buzzer_pin
    assert config.table["actuator"].get("safe_state", "hold") == "hold"
