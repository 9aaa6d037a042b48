"""BDF, BCI2000, BrainVision, FIF and EEGLAB."""

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from firmware_bridge import MudriveError
from host import read_recording
from tests.support.recording_files import noise_uv, write_bci2000

SAMPLES_UV = noise_uv(2000, 2)
EVENTS = {"1": "left", "2": "right"}


def assert_usual(recording, events):
    assert (recording.channels, recording.rate_hz) == (("C3", "C4"), 200)
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV, atol=1e-3)
    assert [(round(onset_s, 4), round(length_s, 4), label) for onset_s, length_s, label in recording.events] == events


def pulses():
    codes = np.zeros(2000, np.int32)
    codes[200:204], codes[800:804], codes[1200:1204] = 1, 2, 1
    return codes


def test_bdf_takes_its_events_from_the_status_channel(tmp_path):
    signals = [
        edfio.BdfSignal(x, 200, label=name, physical_dimension="uV")
        for name, x in zip(("C3", "C4"), SAMPLES_UV.T, strict=True)
    ]
    status = edfio.BdfSignal.from_digital(pulses() | 1 << 20, 200, label="Status", physical_dimension="Boolean")
    edfio.Bdf([*signals, status]).write(tmp_path / "a.bdf")
    assert_usual(read_recording(tmp_path / "a.bdf", events=EVENTS), [(1, 3, "left"), (4, 2, "right"), (6, 3, "left")])


def test_bci2000_applies_gains_offsets_and_names(tmp_path):
    counts = np.rint(SAMPLES_UV).astype(int)
    path = write_bci2000(tmp_path / "a.dat", counts, np.repeat([0, 1, 0, 130], 500))
    recording = read_recording(path, events={"1": "hands", "130": "feet"})
    np.testing.assert_allclose(recording.samples_uv, (counts - [10, 0]) * [0.5, 2])
    assert (recording.channels, recording.rate_hz) == (("C3", "left ear"), 200)
    assert recording.events == ((0, 2.5, "rest"), (2.5, 2.5, "hands"), (5, 2.5, "rest"), (7.5, 2.5, "feet"))
    assert read_recording(path).unexplained_labels == {"0", "1", "130"}
    assert read_recording(f"{path}#Other").events == ((0, 10, "3"),)
    with pytest.raises(MudriveError, match="Running, StimulusCode, Other"):
        read_recording(f"{path}#Cue")


def test_brainvision_opens_by_any_of_its_files(tmp_path):
    (tmp_path / "a.eeg").write_bytes((SAMPLES_UV * 10).astype("<f4").tobytes())
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=5000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        "Ch1=C3,,0.1,µV\nCh2=C4,,0.1,µV\n",
        encoding="utf-8",
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,201,1,0\nMk3=Comment,Right,801,400,0\n"
    )
    for name in ("a.vhdr", "a.eeg"):
        assert_usual(read_recording(tmp_path / name, events={"S 1": "left"}), [(1, 3, "left"), (4, 2, "right")])
    (tmp_path / "a.vhdr").unlink()
    with pytest.raises(MudriveError, match=r"put a\.vhdr beside it"):
        read_recording(tmp_path / "a.eeg")


@pytest.fixture
def raw():
    info = mne.create_info(["C3", "C4", "E1", "STI 014"], 200, ["eeg", "eeg", "eog", "stim"])
    data = np.vstack([SAMPLES_UV.T / 1e6, SAMPLES_UV[:, 0] / 1e6, pulses()])
    return mne.io.RawArray(data, info, first_samp=1000, verbose="error")


def test_fif_events_come_from_the_trigger_and_eog_is_left_out(tmp_path, raw):
    raw.save(tmp_path / "a_raw.fif.gz", verbose="error")
    recording = read_recording(tmp_path / "a_raw.fif.gz", events=EVENTS)
    assert_usual(recording, [(1, 3, "left"), (4, 2, "right"), (6, 3, "left")])
    assert recording.notes == ("left out: E1",)


def test_fif_annotations_count_from_the_first_sample_and_bad_spans_are_missing(tmp_path, raw):
    raw.set_annotations(mne.Annotations([1, 5], [2, 1], ["left_hand", "BAD_motion"]))
    raw.save(tmp_path / "a.fif", verbose="error")
    recording = read_recording(tmp_path / "a.fif")
    assert recording.events == ((1, 2, "left"),)
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(recording.samples_uv[:, 0])), np.arange(1000, 1200))


def test_fif_epochs_start_at_their_cue(tmp_path, raw):
    events = np.array([[1200, 0, 1], [1800, 0, 2]])
    epochs = mne.Epochs(raw, events, {"left": 1, "right": 2}, -0.5, 1.995, baseline=None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    recording = read_recording(tmp_path / "a-epo.fif")
    start = round(200 * next(event.onset_s for event in recording.events if event.label == "right"))
    np.testing.assert_allclose(recording.samples_uv[start : start + 400], SAMPLES_UV[800:1200], atol=1e-3)
    assert [event.duration_s for event in recording.events] == [2, 2]


def write_eeglab(path, data, **fields):
    channels = np.array([("C3",), ("C4",)], [("labels", object)])
    shape = {"nbchan": 2, "pnts": data.shape[1], "srate": 200.0, "xmin": 0.0, "xmax": (data.shape[1] - 1) / 200}
    savemat(path, {"EEG": {"data": data, "chanlocs": channels, **shape, **fields}}, appendmat=False)
    return path


def test_eeglab_and_the_seam_where_data_was_cut_out(tmp_path):
    fields = [("type", object), ("latency", object), ("duration", object)]
    events = np.array([("left", 201.0, 400.0), ("2", 801.0, 400.0), ("boundary", 1501.0, 900.0)], fields)
    recording = read_recording(write_eeglab(tmp_path / "a.set", SAMPLES_UV.T, trials=1, event=events), events=EVENTS)
    assert np.isnan(recording.samples_uv[1500]).all()
    recording.samples_uv[1500] = SAMPLES_UV[1500]
    assert_usual(recording, [(1, 2, "left"), (4, 2, "right")])


def test_eeglab_epochs(tmp_path):
    events = np.array(
        [("left", 1.0, 1), ("right", 1001.0, 2)], [(name, object) for name in ("type", "latency", "epoch")]
    )
    epochs = np.array(
        [(1, "left", 0.0), (2, "right", 0.0)], [(n, object) for n in ("event", "eventtype", "eventlatency")]
    )
    data = SAMPLES_UV.reshape(2, 1000, 2).transpose(2, 1, 0)
    recording = read_recording(write_eeglab(tmp_path / "a.set", data, trials=2, event=events, epoch=epochs))
    start = round(200 * next(event.onset_s for event in recording.events if event.label == "right"))
    np.testing.assert_allclose(recording.samples_uv[start : start + 1000], SAMPLES_UV[1000:], atol=1e-3)


@pytest.mark.parametrize(
    ("start", "mention"),
    [(b"MATLAB 7.3 MAT-file", "-v7"), (b"version https://git-lfs", "git lfs pull"), (b"<!DOCTYPE html>", "web page")],
)
def test_what_stands_in_for_a_recording_is_named(tmp_path, start, mention):
    (tmp_path / "a.set").write_bytes(start.ljust(600))
    with pytest.raises(MudriveError, match=mention):
        read_recording(tmp_path / "a.set")
