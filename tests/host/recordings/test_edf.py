from dataclasses import replace

import mne
import numpy as np
import pytest

from firmware_bridge import MudriveError
from host import read_recording
from host.recordings.recording import Event
from tests.support.files import physionet_run, write_edf


@pytest.fixture
def coded(simulated_runs):
    return replace(simulated_runs[0], events=(Event(0, 4, "T0"), Event(4, 4, "T1"), Event(8, 4, "T2")))


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("S001R04.edf", ["rest", "left", "right"]),
        ("S001R07.edf", ["rest", "left", "right"]),
        ("s001r06.EDF", ["rest", "hands", "feet"]),
        ("S089R01.edf", ["rest", "rest", "rest"]),
        ("renamed.edf", ["T0", "T1", "T2"]),
    ],
)
def test_codes_mean_what_the_run_number_says(tmp_path, coded, name, labels):
    assert [event.label for event in read_recording(write_edf(tmp_path / name, coded)).events] == labels


@pytest.mark.parametrize(("unit", "uv_per_unit"), [("uV", 1), ("mV", 1e3), ("V", 1e6)])
def test_samples_come_in_microvolts(tmp_path, coded, unit, uv_per_unit):
    samples_uv = read_recording(write_edf(tmp_path / "a.edf", coded, unit=unit, uv_per_unit=uv_per_unit)).samples_uv
    np.testing.assert_allclose(samples_uv, coded.samples_uv[: len(samples_uv)], atol=0.05)


@pytest.mark.parametrize("kept_bytes", [0, 100, 1000, 3000])
def test_a_file_without_a_whole_record_is_refused(tmp_path, coded, kept_bytes):
    path = write_edf(tmp_path / "cut.edf", coded)
    path.write_bytes(path.read_bytes()[:kept_bytes])
    with pytest.raises(MudriveError, match=r"cut\.edf"):
        read_recording(path)


def test_a_real_file_reads_as_in_mne(real_data):
    path = physionet_run(real_data, 1, 4)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples_uv, mne.io.read_raw_edf(path).get_data().T * 1e6, atol=1e-6)
    assert (recording.rate_hz, recording.channels[3], recording.person) == (160, "FCz", "physionet:1")
