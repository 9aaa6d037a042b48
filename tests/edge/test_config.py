import pytest

from edge._service.config import load_config
from edge._service.config_file import read_state_dir
from tests.support.commands import assert_refused, mudrive_edge
from tests.support.daemon import write_config


@pytest.mark.parametrize(
    ("old", "new", "mentions"),
    [
        ("model =", "modle =", ["unknown key 'modle'", "model"]),
        ("port =", "prot =", ["unknown key 'prot' in [amplifier]", "port"]),
        ('kind = "print"', 'kind = "print"\ncolour = 1', ["unknown key 'colour' in [actuator]"]),
        ('"mobilab"', '"mobylab"', ["unknown amplifier kind 'mobylab'", "mobilab"]),
        ("quiet_s = 0.05", 'quiet_s = "soon"', ["quiet_s"]),
        ("model =", "format_version = 99\nnovelty = 1\nmodel =", ["format version 99", "upgrade"]),
        ("model =", "model", ["not valid TOML"]),
    ],
)
def test_mistake_gets_one_line(tmp_path, old, new, mentions):
    path = write_config(tmp_path, model="model", port=tmp_path / "port")
    path.write_text(path.read_text().replace(old, new))
    assert_refused(mudrive_edge("run", "--config", path), *mentions)


def test_missing_file_gets_one_line(tmp_path):
    assert_refused(mudrive_edge("run", "--config", tmp_path / "absent.toml"), "absent.toml")


def test_paths_count_from_the_file(tmp_path):
    config = load_config(write_config(tmp_path, model="models/mine", port=tmp_path / "port"))
    assert (config.model, config.state_dir) == (tmp_path / "models/mine", tmp_path / "state")


def test_a_mistake_elsewhere_does_not_hide_the_daemon_from_stop(tmp_path):
    path = write_config(tmp_path, model="model", port=tmp_path / "port", top="typo = 1")
    assert read_state_dir(path) == tmp_path / "state"
