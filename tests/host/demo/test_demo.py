from tests.support.commands import assert_refused, mudrive
from tests.support.files import write_edf


def test_demo_plays_a_recording(simulated_model, simulated_runs, tmp_path):
    path = write_edf(tmp_path / "mine.edf", simulated_runs[2])
    result = mudrive("demo", "--seconds", 1, "--no-browser", "--recording", path, "--model", simulated_model)
    assert result.returncode == 0, result.stderr
    assert "mine.edf > emulated g.MOBIlab+ > simulated arm" in result.stdout


def test_a_recording_needs_a_model():
    assert_refused(mudrive("demo", "--recording", "mine.edf"), "--model")


def test_reading_options_reach_the_recording_and_need_one(simulated_model, simulated_runs, tmp_path):
    path = write_edf(tmp_path / "mine.edf", simulated_runs[2])
    assert_refused(mudrive("demo", "--recording", path, "--model", simulated_model, "--rename", "C3=F3"), "C3")
    assert_refused(mudrive("demo", "--rate", 250), "--recording")
