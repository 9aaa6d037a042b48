"""Which column and which units an events table has, and the tables of a BIDS folder."""

import numpy as np
import pytest

from firmware_bridge import MudriveError
from host import read_recording
from host.recordings import ReadOptions, Recording, read_sources
from tests.support.files import write_edf
from tests.support.recording_files import noise_uv

RUN = Recording(name="", channels=("C3", "C4", "E3", "E4"), rate_hz=200, samples_uv=noise_uv(4000, 4))
TRIALS = [(1, 3, "left"), (7, 3, "right"), (13, 3, "left")]


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        (tmp_path / "a_events.csv").write_text(table.replace(" / ", "\n"))
        return read_recording(write_edf(tmp_path / "a.edf", RUN), **options)

    return read


@pytest.mark.parametrize(
    "table",
    [
        "onset,duration,trial_type,value / 1,3,n/a,1 / 7,3,n/a,2 / 13,3,n/a,1",
        "onset,duration,trial_type,value / 1,3,cue,1 / 7,3,cue,2 / 13,3,cue,1",
        "onset,duration,type,block,hand / 1,3,a,5,left / 7,3,b,5,right / 13,3,b,6,left",
        "onset,duration,sample,label / n/a,3,200,1 / n/a,3,1400,2 / n/a,3,2600,1",
        "sample,duration,label / 200,3.0,1 / 1400,3.0,2 / 2600,3.0,1",
        "sample,duration,label / 200,600,1 / 1400,600,2 / 2600,600,1",
        "onset,duration,label / 200,600,1 / 1400,600,2 / 2600,600,1",
        "onset,duration,label / 1000,3000,1 / 7000,3000,2 / 13000,3000,1",
        "Time (s);Identifier;Duration / 1;1;3 / 7;2;3 / 13;1;3",
    ],
)
def test_the_column_that_tells_trials_apart_and_the_units_are_found(read, table):
    events = read(table, events={"1": "left", "2": "right"}).events
    assert [(round(onset_s, 6), round(length_s, 6), label) for onset_s, length_s, label in events] == TRIALS


@pytest.mark.parametrize(
    ("table", "mention"),
    [
        ("", "holds no events"),
        ("onset,duration,label", "holds no events"),
        ("onset,duration,label / 1,3,left / ,3,right / 9,3,left", "nothing under onset for its event 2, right"),
        ("onset,duration,label / 1,3000,left / 7,3000,right", r"3000, in no clear unit.*duration \(ms\)"),
        ("onset,label / 10,left / 70,right / 130,left", "at 70 s .* recording of 20 s"),
        ("onset,duration,label / 1,3,left / soon,3,right", "'soon' under onset"),
    ],
)
def test_a_table_that_cannot_be_used_is_told_why(read, table, mention):
    with pytest.raises(MudriveError, match=mention):
        read(table)


def test_a_bids_folder_gives_its_recordings_with_their_own_and_inherited_tables(tmp_path):
    (folder := tmp_path / "sub-01" / "eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    for run in (1, 2):
        write_edf(folder / f"sub-01_task-mi_run-{run}_eeg.edf", RUN, unit="", uv_per_unit=1000)
    (folder / "sub-01_task-mi_run-1_events.tsv").write_text("onset\tduration\ttrial_type\n1\t3\tleft\n")
    (tmp_path / "task-mi_events.tsv").write_text("onset\tduration\ttrial_type\n2\t3\tright\n")
    (tmp_path / "task-other_channels.tsv").write_text("name\ttype\nC3\tECG\nC4\tEEG\n")
    (folder / "sub-01_task-mi_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nC3\tEEG\tmV\tgood\nC4\tEEG\tmV\tn/a\nE3\tEMG\tmV\tgood\nE4\tEEG\tmV\tbad\n"
    )
    first, second = read_sources([str(tmp_path)], ReadOptions())
    assert (first.events, second.events) == (((1, 3, "left"),), ((2, 3, "right"),))
    assert first.channels == ("C3", "C4")
    np.testing.assert_allclose(first.samples_uv, RUN.samples_uv[:, :2], atol=0.01)
