"""`mudrive install` where it cannot work. tests/systemd/test_getting_started.py has it working."""

import pytest

from tests.support.commands import assert_refused, mudrive
from tests.support.scripts import write_script
from tests.support.ssh import loopback_ssh


def test_options_reach_setup_as_typed_and_a_failure_is_reported(tmp_path):
    with loopback_ssh(tmp_path) as wire:
        write_script(tmp_path / "pi/sudo", f'printf "%s\\n" "$@" >{tmp_path}/words; exit 2')
        assert_refused(mudrive("install", "pi", "--yes", "--channels", "C3 C4;$x"), "not ready")
        _, script, *options = (tmp_path / "words").read_text().splitlines()
        assert script.startswith(str(tmp_path))
        assert options == ["--setup", "--yes", "--channels", "C3 C4;$x"]
        wire.cut()
        assert_refused(mudrive("install", "pi"), "ssh cannot reach pi")


@pytest.mark.parametrize("words", [["a;b"], ["pi", "--no-setup", "--yes"]])
def test_a_mistake_is_refused_before_ssh_runs(words, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert_refused(mudrive("install", *words), words[-1])
