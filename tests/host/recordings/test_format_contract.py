"""What every format's reader must do. A new format is found by its row, and needs a writer here."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from edge.storage import xdf
from firmware_bridge import MudriveError
from host import read_recording
from host.recordings import Recording
from host.recordings.formats import FORMATS
from tests.support.files import write_edf
from tests.support.recording_files import noise_uv, write_bci2000, write_csv, write_gdf

CHANNELS, RATE_HZ = ("C3", "C4"), 200
SAMPLES_UV = 2 * np.rint(noise_uv(2000, 2) / 2)


def write_xdf(path):
    header = xdf.encode_header(xdf.Layout(CHANNELS, RATE_HZ, (500, 500)), started="", model_sha256=None)
    path.write_bytes(header + xdf.encode_samples(SAMPLES_UV, first_sample=0, rate_hz=RATE_HZ))


def write_fif(path):
    raw = mne.io.RawArray(SAMPLES_UV.T / 1e6, mne.create_info(list(CHANNELS), RATE_HZ, "eeg"), verbose="error")
    raw.save(path, verbose="error")


def write_mat(path):
    run = {"X": SAMPLES_UV, "trial": [1], "y": [1], "fs": RATE_HZ, "classes": np.array(["left hand"], object)}
    savemat(path, {"data": np.array([run], object)})


WRITERS = {
    "edf": (
        "a.edf",
        lambda path: write_edf(path, Recording(name="", channels=CHANNELS, rate_hz=RATE_HZ, samples_uv=SAMPLES_UV)),
    ),
    "gdf": ("a.gdf", lambda path: write_gdf(path, CHANNELS, SAMPLES_UV, rate_hz=RATE_HZ)),
    "xdf": ("a.xdf", write_xdf),
    "bci2000": ("a.dat", lambda path: write_bci2000(path, SAMPLES_UV / [0.5, 2] + [10, 0], np.zeros(2000, int))),
    "through_mne": ("a_raw.fif", write_fif),
    "bnci": ("a.mat", write_mat),
    "npz": ("a.npz", lambda path: np.savez(path, X=SAMPLES_UV.T[None], y=["left"], rate=RATE_HZ)),
    "text": ("a.csv", lambda path: write_csv(path, "time,C3,C4", np.arange(2000) / RATE_HZ, *SAMPLES_UV.T)),
}


@pytest.fixture(params=sorted({"text", *(row[0] for row in FORMATS)}))
def path(request, tmp_path):
    name, write = WRITERS[request.param]
    write(tmp_path / name)
    return tmp_path / name


def measured_uv(recording):
    return recording.samples_uv[~np.isnan(recording.samples_uv).all(axis=1)]


def test_it_reads_the_microvolts_and_the_rate_that_were_written(path):
    recording = read_recording(path)
    assert recording.rate_hz == pytest.approx(RATE_HZ)
    np.testing.assert_allclose(measured_uv(recording), SAMPLES_UV, atol=0.01)


@pytest.mark.parametrize("share", [0.01, 0.6])
def test_a_cut_file_gives_its_start_or_a_refusal_that_names_it(path, share):
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])
    try:
        outcome = measured_uv(read_recording(path))[:-1]
    except MudriveError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert path.name in outcome
    else:
        np.testing.assert_allclose(outcome, SAMPLES_UV[: len(outcome)], atol=0.01)
