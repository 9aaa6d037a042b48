"""Markers that are not tasks, and which labels become classes."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pybv
import pytest

from firmware_bridge import MudriveError
from host import read_recording
from host.learning.selection import select_dataset
from host.recordings.recording import Event, Recording
from tests.support.files import write_edf
from tests.support.recording_files import noise_uv, write_csv, write_gdf

BLANK = Recording(name="a", channels=("C3", "C4"), rate_hz=100, samples_uv=noise_uv(7000, 2))
NAMES = {
    32769: "OVTK_StimulationId_ExperimentStart",
    33282: "OVTK_StimulationId_Beep",
    33553: "OVTK_StimulationId_AddedSamplesBegin",
    768: "OVTK_GDF_Start_Of_Trial",
    769: "OVTK_GDF_Left",
    770: "OVTK_GDF_Right",
    781: "OVTK_GDF_Feedback_Continuous",
    786: "OVTK_GDF_Cross_On_Screen",
    800: "OVTK_GDF_End_Of_Trial",
    897: "OVTK_GDF_Correct",
}
STIMULATIONS = [(0.5, 32769)] + [
    (2 + 11 * n + after_s, code)
    for n, cue in enumerate([769, 770] * 3)
    for after_s, code in ((0, 768), (0, 786), (2, 33282), (3, cue), (4.25, 781), (5, 897), (6, 33553), (8, 800))
]


def marked(path, *markers):
    return write_edf(path / "a.edf", replace(BLANK, events=tuple(Event(t, None, label) for t, label in markers)))


def as_brainvision(folder):
    """pybv writes stimulus numbers as OpenViBE does."""
    events = np.array([(round(100 * t), code) for t, code in STIMULATIONS])
    data = BLANK.samples_uv.T / 1e6
    pybv.write_brainvision(
        data=data, sfreq=100, ch_names=["C3", "C4"], fname_base="a", folder_out=folder, events=events
    )
    return folder / "a.vhdr"


def as_csv(folder):
    """Stimulations within one tenth of a second share a row."""
    cells = np.full((7000, 3), "", object)
    for row, group in groupby(STIMULATIONS, lambda stimulation: 10 * int(10 * stimulation[0])):
        cells[row] = [":".join(map(str, column)) for column in zip(*((code, t, 0) for t, code in group), strict=True)]
    rows, header = np.arange(7000), "Time:100Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration"
    return write_csv(folder / "a.csv", header, rows / 100, rows // 32, *BLANK.samples_uv.T, *cells.T)


WRITERS = {
    "CSV": as_csv,
    "EDF by name": lambda folder: marked(folder, *((t, NAMES[code]) for t, code in STIMULATIONS)),
    "EDF by number": lambda folder: marked(folder, *((t, str(code)) for t, code in STIMULATIONS)),
    "GDF": lambda folder: write_gdf(
        folder / "a.gdf", BLANK.channels, BLANK.samples_uv, [(*s, 0) for s in STIMULATIONS], rate_hz=100, version=1.25
    ),
    "BrainVision": as_brainvision,
}


def classes_of(*recordings, wanted=None):
    return select_dataset(recordings, channels=None, classes=wanted, preferred_channels=()).classes


def lengths_s(events):
    return [(event.label, round(event.duration_s, 2)) for event in events]


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_openvibe_gives_the_same_trials_in_every_format(tmp_path, write):
    path = write(tmp_path)
    recording = read_recording(path)
    assert classes_of(recording) == ("rest", "left", "right")
    assert lengths_s(recording.tasks) == [("left", 5), ("right", 5)] * 3
    for events in ({"OVTK_GDF_Right": "grasp", "OVTK_GDF_Left": "rest"}, {"770": "grasp", "769": "rest"}):
        named = read_recording(path, events=events)
        assert lengths_s(e for e in named.events if e.label in named.class_labels) == [("rest", 5), ("grasp", 5)] * 3


def test_the_grasp_set_needs_only_its_two_cues_named(real_data):
    events = {"OVTK_GDF_Right": "grasp", "OVTK_GDF_Tongue": "rest"}
    recording = read_recording(real_data / "grasp" / "P03" / "imagined-1.edf", events=events)
    dataset = select_dataset([recording], channels=None, classes=None, preferred_channels=())
    assert (dataset.classes, len(dataset.trials)) == (("rest", "grasp"), 40)
    assert [event.duration_s for event in recording.tasks] == pytest.approx([4] * 20, abs=0.05)


@pytest.mark.parametrize("label", ["Sync On", "Impedance check", "Battery low", "/muse/elements/blink", "Feedback"])
def test_a_status_is_no_class_and_ends_no_cue(tmp_path, label):
    recording = read_recording(marked(tmp_path, (1, "left"), (2, label), (6, "right"), (7, label), (9, "end")))
    assert lengths_s(recording.tasks) == [("left", 5), ("right", 3)]
    assert recording.class_labels == {"left", "right"}


@pytest.mark.parametrize("label", ["TrialEnd", "end_of_trial", "left_end", "Recording stopped", "FixationCross"])
def test_a_boundary_ends_a_cue_and_is_no_task(tmp_path, label):
    assert lengths_s(read_recording(marked(tmp_path, (1, "left"), (4, label))).tasks) == [("left", 3)]


def test_tasks_that_are_not_named_are_no_class_and_no_idle_time(tmp_path):
    labels = ["1", "wave", "start_feet", "7", "rest", "clench", "idle-reading"]
    path = marked(tmp_path, *((3 * n, label) for n, label in enumerate(labels * 3)))
    assert classes_of(read_recording(path)) == ("rest", "wave")
    recording = read_recording(path, events={"1": "left"})
    assert classes_of(recording) == ("rest", "left")
    assert classes_of(recording, wanted=["left", "wave", "7"]) == ("left", "wave", "7")
    assert {event.label for event in recording.tasks} == {"left", "wave", "start_feet", "7", "clench"}


def test_a_class_that_the_user_gives_to_a_code_is_taken_from_the_protocols_own(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", ["C3"], noise_uv(2500, 1), [(1, 769, 0), (2, 7691, 3)])
    assert [e for e in read_recording(path, events={"7691": "left"}).events if e.label == "left"] == [(2, 3, "left")]


def test_classes_that_mark_the_same_time_are_refused(tmp_path):
    recording = read_recording(marked(tmp_path, *((t, label) for t in (1, 5, 9) for label in ("hit", "miss"))))
    with pytest.raises(MudriveError, match=r"hit and miss mark the same.*--events"):
        classes_of(recording)
