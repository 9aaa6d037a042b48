import pytest

from edge.service.config import load_config
from edge.service.config_file import read_state_dir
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
        ("model =", 'MODEL = "other"\nmodel =', ["model is given twice"]),
        ("model =", "safety = { stale_s = 0 }\nmodel =", ["[safety]", "stale_s"]),
        ("model =", "recording = { quota = 1 }\nmodel =", ["unknown key 'quota' in [recording]", "quota_mb"]),
        ("model =", "panel = { led_pin = 5, stop_pin = 5 }\nmodel =", ["[panel]", "pin of their own"]),
        pytest.param("model =", "#" * 300_000 + "\nmodel =", ["over 256 kB"], id="huge"),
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


@pytest.mark.parametrize("mistake", [b"typo = 1", b"[half an edit", b"# caf\xe9"])
def test_a_mistake_elsewhere_does_not_hide_the_daemon_from_stop(tmp_path, mistake):
    path = write_config(tmp_path, model="model", port=tmp_path / "port")
    path.write_bytes(path.read_bytes() + mistake)
    assert read_state_dir(path) == tmp_path / "state"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_file_saved_another_way_reads_the_same(tmp_path, encoding, newline):
    path = write_config(tmp_path, model="modèle", port=tmp_path / "port")
    expected = load_config(path).table
    path.write_text(path.read_text(), encoding=encoding, newline=newline)
    assert load_config(path).table == expected


def test_windows_1252_is_read_and_other_code_pages_are_not_guessed(tmp_path):
    path = write_config(tmp_path, model="modèle", port=tmp_path / "port")
    text = path.read_text()
    path.write_text(text, encoding="cp1252")
    assert load_config(path).model.name == "modèle"
    path.write_text(text.replace("modèle", "модель"), encoding="cp1251")
    assert_refused(mudrive_edge("run", "--config", path), "line 1", "save the file as UTF-8")


def test_keys_and_choices_may_have_any_case_and_names_keep_theirs(tmp_path):
    (path := tmp_path / "config.toml").write_text(
        'MODEL = "Mine"\nState_Dir = "State"\n[Amplifier]\nKIND = "MobiLab"\nPort = "port"\nCHANNELS = ["C3"]\n'
        '[ACTUATOR]\nKind = "Simulated-Arm"\nSafe_State = "Release"\n'
        "[ACTUATOR.Joints.Elbow]\nMIN_DEG = -5\nMax_Deg = 7\nspeed_deg_per_s = 9\n"
        '[Control]\nMODE = "Direct"\nActions = { left = { BY = { Elbow = 3 } } }\n[Safety]\nSTALE_S = 0.1'
    )
    config = load_config(path)
    assert (config.model.name, read_state_dir(path).name, config.safety.stale_s) == ("Mine", "State", 0.1)
    assert config.actuator.state()["joints"]["Elbow"].items() >= {"min": -5, "max": 7}.items()
