"""Columns that are not EEG, and the names of those that are."""

import numpy as np
import pybv
import pytest

from edge.decoding import canonical_name, find_channels
from host import read_recording
from host.learning.selection import select_dataset
from host.recordings import Event, Recording, grid_position
from tests.support.files import write_edf
from tests.support.recording_files import noise_uv, write_csv

ROWS = np.arange(2000)
EEG_UV = noise_uv(2000, 3)
BY_NUMBERS = {
    "a counter that wraps": ROWS % 128,
    "a clock that jitters": 5000 + np.cumsum(np.random.default_rng(0).uniform(1, 9, 2000)),
    "a battery": 90.5 - ROWS // 700,
    "a band power": np.repeat(noise_uv(125, 1), 16),
    "a flag": np.random.default_rng(0).integers(0, 2, 2000) * 192,
    "motion": 1 + noise_uv(2000, 1)[:, 0] / 3000,
}
BY_NAME = ["Accel X", "GYRO_Z", "EEG.RawCq", "CQ.C3", "POW.C3.Alpha", "Battery", "Impedance C3", "Packet Counter"]


def as_csv(folder, names, samples_uv):
    return write_csv(folder / "a.csv", ",".join(["time", *names]), ROWS / 200, *samples_uv.T)


def as_edf(folder, names, samples_uv):
    return write_edf(folder / "a.edf", Recording(name="", channels=names, rate_hz=200, samples_uv=samples_uv))


def as_brainvision(folder, names, samples_uv):
    pybv.write_brainvision(data=samples_uv.T / 1e6, sfreq=200, ch_names=list(names), fname_base="a", folder_out=folder)
    return folder / "a.vhdr"


@pytest.mark.parametrize("write", [as_csv, as_edf, as_brainvision])
def test_names_or_numbers_betray_them_in_any_format(tmp_path, write):
    others = [f"in{number}" for number in range(len(BY_NUMBERS))] + BY_NAME
    samples = np.column_stack([EEG_UV, *BY_NUMBERS.values(), noise_uv(2000, len(BY_NAME), seed=1)])
    recording = read_recording(write(tmp_path, ("EEG.C3", "RAW_C4", "ear", *others), samples))
    assert recording.channels == ("C3", "C4", "ear")
    np.testing.assert_allclose(recording.samples_uv, EEG_UV, atol=0.01)
    assert all(name in " ".join(recording.notes) for name in others)


@pytest.mark.parametrize("write", [as_csv, as_edf])
def test_a_poor_electrode_stays_and_renaming_vouches_for_a_channel(tmp_path, write):
    railed, coarse = np.where(ROWS < 100, EEG_UV[:, 0], 500), (EEG_UV[:, 1] / 8).round()
    path = write(tmp_path, ("a", "b", "flat", "AUX1"), np.column_stack([railed, coarse, ROWS * 0, EEG_UV[:, 2]]))
    assert read_recording(path, rename={"AUX1": "Cz"}).channels == ("a", "b", "flat", "Cz")


def test_a_trigger_among_the_channels_gives_the_events(tmp_path):
    path = as_brainvision(tmp_path, ("C3", "Marker"), np.column_stack([EEG_UV[:, 0], 7 * (ROWS == 400)]))
    assert (read_recording(path).channels, read_recording(path).events) == (("C3",), ((2, 8, "7"),))


def test_vendors_spellings_and_old_names_find_their_sites():
    assert {*map(canonical_name, ["EEG.FC5", "RAW_FC5", "EXG fc5", "Ch3_FC5", "EEG_FC5_REF"])} == {"FC5"}
    assert find_channels(["T7", "T6"], ["P8", "T3"], source="") == [1, 0]
    assert (grid_position("T3"), grid_position("C33")) == ((-4, 0), None)


def test_a_slip_among_site_names_is_pointed_out(tmp_path, caplog):
    names, events = ("C33", "Cz", "C4", "P3", "Pz", "EOG"), [Event(n, 1, "ab"[n % 2] * 3) for n in range(6)]
    written = Recording(name="", channels=names, rate_hz=200, samples_uv=noise_uv(2000, 6), events=events)
    recording = read_recording(write_edf(tmp_path / "a.edf", written))
    assert "other channels: C33;" in recording.notes[0]
    assert "C33" not in select_dataset([recording], channels=None, classes=None, preferred_channels=()).channels
    assert "C33" in caplog.text
