"""GDF, BNCI's .mat and epochs: the forms that the BCI competitions' data come in."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from firmware_bridge import MudriveError
from host import read_recording
from host.recordings.recording import Event
from tests.support.commands import assert_refused, mudrive
from tests.support.recording_files import LABELS_2A, noise_uv, write_bnci, write_gdf

SAMPLES_UV = noise_uv(5000, 25)


def trials(*cues):
    return [event for n, cue in enumerate(cues) for event in ((1 + 8 * n, 768, 7.5), (3 + 8 * n, cue, 1.25))]


def classes_of(recording):
    return [event for event in recording.events if event.label not in recording.unexplained_labels]


@pytest.mark.parametrize("version", [1.25, 1.99, 2.11])
def test_gdf_gives_microvolts_and_whole_trials(tmp_path, version):
    events = [*trials(769, 772), (1, 1023, 7.5), (11.5, 781, 4)]
    recording = read_recording(write_gdf(tmp_path / "a.gdf", ["C3", "C4"], SAMPLES_UV[:, :2], events, version=version))
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV[:, :2], atol=0.002)
    assert classes_of(recording) == [(0, 3, "rest"), (3, 4, "left"), (8.5, 2.5, "rest"), (11, 4.5, "tongue")]
    assert recording.unexplained_labels == {"768", "781", "1023"}


def test_gdf_2_reads_as_in_mne(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", ["C3", "C4"], SAMPLES_UV[:, :2], trials(769, 770))
    raw, recording = mne.io.read_raw_gdf(path, verbose="error"), read_recording(path)
    np.testing.assert_allclose(recording.samples_uv, raw.get_data().T * 1e6, atol=1e-9)
    assert [event.onset_s for event in recording.events if event.label != "rest"] == raw.annotations.onset.tolist()


def test_an_end_code_closes_its_event(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", ["C3"], SAMPLES_UV[:, :1], [(1, 5, 0), (2, 6, 0), (4, 0x8005, 0)])
    assert read_recording(path).events[0] == Event(1, 3, "5")


def test_channels_all_called_eeg_get_a_stated_mapping(tmp_path):
    recording = read_recording(write_gdf(tmp_path / "A03T.gdf", LABELS_2A, SAMPLES_UV))
    assert recording.channels[6:13] == ("C5", "C3", "C1", "Cz", "C2", "C4", "C6")
    assert recording.person == "bci-iv-2a:3"
    assert "2a" in recording.notes[0]

    other = write_gdf(tmp_path / "a.gdf", ["EEG", "Cz", "EEG"], SAMPLES_UV[:, :3])
    assert read_recording(other).channels == ("EEG#1", "Cz", "EEG#3")
    assert read_recording(other, rename={"EEG#1": "C3", "3": "C4"}).channels == ("C3", "Cz", "C4")


def test_unknown_cues_are_listed_until_their_labels_come(tmp_path):
    path = write_gdf(tmp_path / "A01E.gdf", LABELS_2A, SAMPLES_UV, [*trials(783, 783), (0, 276, 1), (2, 2323, 9)])
    assert_refused(mudrive("train", path, "--out", tmp_path / "m"), "768", "783", "2323", "--events")

    savemat(tmp_path / "short.mat", {"classlabel": [2]})
    with pytest.raises(MudriveError, match="1 labels, and the recording needs 2"):
        read_recording(path, events=tmp_path / "short.mat")
    savemat(tmp_path / "A01E.mat", {"classlabel": [[2], [3]]})
    assert [e for e in classes_of(read_recording(path)) if e.label != "rest"] == [(3, 4, "right"), (11, 4, "feet")]
    with pytest.raises(MudriveError, match=r"classlabel.*--events"):
        read_recording(tmp_path / "A01E.mat")


@pytest.mark.parametrize(
    ("name", "channel_count", "cue_s", "first_site", "person"),
    [("A02T.mat", 25, 3, "Fz", "bci-iv-2a:2"), ("B04E.mat", 6, 4, "C3", "bci-iv-2b:4")],
)
def test_bnci_runs_are_joined_and_cues_follow_the_protocol(tmp_path, name, channel_count, cue_s, first_site, person):
    recording = read_recording(write_bnci(tmp_path / name, channel_count))
    cues = [event for event in recording.events if event.label != "rest"]
    starts_s = {"left": 0, "right": 9, "feet": 20.5, "tongue": 29.5}
    assert cues == [(start_s + cue_s, 4, label) for label, start_s in starts_s.items()]
    assert [event.end_s for event in recording.events if event.label == "rest"] == [cue.onset_s for cue in cues]
    np.testing.assert_array_equal(recording.samples_uv[5125:], noise_uv(5000, channel_count, seed=2))
    assert np.isnan(recording.samples_uv[5000:5125]).all()
    assert (recording.channels[0], recording.channels[-1], recording.person) == (first_site, "EOG3", person)


def test_bnci_with_an_unknown_protocol_says_so(tmp_path):
    recording = read_recording(write_bnci(tmp_path / "x.mat", 4))
    assert recording.events[0] == Event(1, 9, "left")
    assert "does not say when" in recording.notes[0]


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1)], ids=["channels first", "samples first"])
def test_epochs_are_shuffled_with_gaps_and_keep_their_labels(tmp_path, axes):
    epochs = noise_uv(20 * 3, 400).reshape(20, 3, 400)
    labels = ["Left"] * 10 + ["Right"] * 10
    np.savez(tmp_path / "a.npz", X=epochs.transpose(axes), y=labels, sfreq=200, ch_names=["C3", "Cz", "C4"])
    recording = read_recording(tmp_path / "a.npz")
    order = []
    for event in recording.events:
        start, stop = round(event.onset_s * 200), round(event.end_s * 200)
        order.append(next(n for n, e in enumerate(epochs) if np.array_equal(e.T, recording.samples_uv[start:stop])))
        assert event.label == labels[order[-1]].lower()
        assert np.isnan(recording.samples_uv[stop : stop + 100]).all()
    assert sorted(order) == list(range(20)) != order
    assert read_recording(tmp_path / "a.npz").events == recording.events


def test_bare_epochs_need_a_rate_unless_their_name_tells_it(tmp_path):
    for name in ("a.npz", "B0402T.npz"):
        np.savez(tmp_path / name, X=noise_uv(12, 876).reshape(4, 3, 876), y=[1, 1, 2, 2])
    with pytest.raises(MudriveError, match="--rate"):
        read_recording(tmp_path / "a.npz")
    assert read_recording(tmp_path / "a.npz", rate=128).unexplained_labels == {"1", "2"}
    known = read_recording(tmp_path / "B0402T.npz")
    assert (known.channels, known.rate_hz, known.person) == (("C3", "Cz", "C4"), 250, "bci-iv-2b:4")
    assert known.codes == {"1": "left", "2": "right"}


@pytest.mark.parametrize(
    ("arrays", "mention"),
    [
        ({"signal": np.ones((2, 3, 9))}, "holds signal"),
        ({"X": np.ones((2, 3, 9)), "y": [1]}, r"y shaped \(1,\)"),
        ({"X": np.ones((2, 3, 9)), "y": np.array(["a", None])}, "pickled"),
        ({"X": np.ones((2, 3, 9)), "y": [1, 2], "channels": ["C3"]}, "names 1 channels"),
    ],
)
def test_another_archive_is_told_what_is_needed(tmp_path, arrays, mention):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(MudriveError, match=mention):
        read_recording(tmp_path / "a.npz", rate=250)
