"""Plain CSV, recorders' logs and events files."""

import re
from unittest import mock

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter

from firmware_bridge import MudriveError
from host import read_recording
from host.recordings import table
from tests.support.recording_files import noise_uv, write_csv

SAMPLES_UV = (noise_uv(600, 2) + np.array([0, 2000])).round(3)
TIMES_S = np.arange(600) / 200
LABELS = np.repeat(["rest", "left", "right"], 200)
TRIALS = ((0, 1, "rest"), (1, 1, "left"), (2, 1, "right"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


@pytest.fixture
def plain(path):
    return write_csv(path, "time,C3,C4,label", TIMES_S, *SAMPLES_UV.T, LABELS)


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_ANOTHER_WAY = {
    "as is": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without BOM": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("C3", "C3 (µV)").replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: f"sep=;\n{semicolons(text)}".encode(),
    "thousands": lambda text: re.sub(r";(\d)(\d{3}),", r";\1.\2,", semicolons(text)).encode(),
    "quoted": lambda text: re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', text).encode(),
    "spaces": lambda text: text.replace(",", "   ").encode(),
    "title rows": lambda text: f"Session 3, by hand\n2024,,,\n\n{text}".encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "units row": lambda text: text.replace("label\n", "label\ns,uV,uV,\n").encode(),
    "numpy header": lambda text: f"# {text}".encode(),
    "trailing separator": lambda text: text.replace("\n", ",\n").encode(),
}


@pytest.mark.parametrize("save", SAVED_ANOTHER_WAY.values(), ids=SAVED_ANOTHER_WAY)
def test_saving_another_way_gives_the_same_recording(plain, save):
    plain.write_bytes(save(plain.read_text()))
    recording = read_recording(plain)
    assert (recording.channels, recording.rate_hz, recording.events) == (("C3", "C4"), 200, TRIALS)
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("Timestamp", 1.7e12 + TIMES_S * 1e3),
        ("time_ms", TIMES_S * 1e3),
        ("Time", [f"2024-05-01T10:00:{t:06.3f}" for t in TIMES_S]),
        ("Date time", [f"01/05/2024 10:00:{t:06.3f}" for t in TIMES_S]),
        ("t", [f"23:59:{t:06.3f}" for t in TIMES_S]),
    ],
)
def test_the_rate_comes_from_any_kind_of_time_column(path, heading, stamps):
    assert read_recording(write_csv(path, f"{heading},C3,C4", stamps, *SAMPLES_UV.T)).rate_hz == 200


def test_rounded_stamps_give_the_usual_rate_and_show_lost_rows(path):
    kept = np.r_[:300, 310:600]
    recording = read_recording(write_csv(path, "t,C3,C4", (kept / 256).round(3), *SAMPLES_UV[kept].T))
    assert recording.rate_hz == 256
    np.testing.assert_array_equal(recording.samples_uv[kept], SAMPLES_UV[kept])
    assert np.isnan(recording.samples_uv[300:310]).all()


@pytest.mark.parametrize("header", ["", "0,1,2,3", "n,a,b,state"])
def test_unnamed_counters_and_codes_never_become_channels(path, header):
    write_csv(path, header, range(600), *SAMPLES_UV.T, np.repeat([0, 1, 2], 200))
    with pytest.raises(MudriveError, match="--rate"):
        read_recording(path)
    recording = read_recording(path, rate=200, events={"0": "rest", "1": "left", "2": "right"})
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert recording.events == TRIALS


def test_stamps_in_bursts_give_a_rate_only_for_a_known_converter(path):
    stamps_ms, samples_uv = 1.7e12 + np.arange(600) // 10 * 44, noise_uv(600, 8)
    header = "Time," + ",".join(f"Channel {n}" for n in range(1, 9))
    with pytest.raises(MudriveError, match=r"uneven, at 230\.7.*--rate"):
        read_recording(write_csv(path, header, stamps_ms, *samples_uv.T))
    assert read_recording(path, rate=256).rate_hz == 256
    counts = np.rint(samples_uv * 40)
    cyton = read_recording(write_csv(path, header, stamps_ms, *(counts * 4.5e6 / 24 / (2**23 - 1)).T))
    assert (cyton.rate_hz, cyton.rail_uv) == (250, pytest.approx(187_500, rel=0.02))


def test_sparse_markers_last_until_the_next(path):
    markers = [{0: "rest", 200: "left", 400: "right"}.get(row, "") for row in range(600)]
    assert read_recording(write_csv(path, "t,C3,C4,Marker", TIMES_S, *SAMPLES_UV.T, markers)).events == TRIALS


def test_two_label_columns_are_listed_and_one_can_be_chosen(path):
    write_csv(path, "t,C3,C4,target,label", TIMES_S, *SAMPLES_UV.T, LABELS[::-1], LABELS)
    with pytest.raises(MudriveError, match=r"target, label.*a\.csv#target"):
        read_recording(path)
    assert read_recording(f"{path}#LABEL").events == TRIALS


@pytest.mark.parametrize(
    ("line", "text", "mention"),
    [
        (2, "0.0,oops,1.5,rest", "line 2 .* 'oops' under C3"),
        (400, "2.0,1.5,#DIV/0!,left", "line 400 .* under C4"),
        (400, "#REF!,1.5,2.5,left", "line 400 .* under time"),
        (400, "2.0,1.5", "line 400 .* 2 values"),
        (400, "2,0,1,5,2,5,left", "line 400 .* 7 values"),
        (400, "time,C3,C4,label", "line 400"),
    ],
)
def test_a_damaged_line_is_named(plain, line, text, mention):
    lines = plain.read_text().splitlines()
    lines[line - 1] = text
    plain.write_text("\n".join(lines))
    with pytest.raises(MudriveError, match=mention):
        read_recording(plain)


def test_a_channel_written_as_text_is_not_passed_over(path):
    write_csv(path, "t,C3,C4", TIMES_S, SAMPLES_UV[:, 0], [f"({value})" for value in SAMPLES_UV[:, 1]])
    with pytest.raises(MudriveError, match="under C4"):
        read_recording(path)


def test_time_that_starts_again_leaves_a_seam(path):
    recording = read_recording(write_csv(path, "t,C3,C4,X,Y,Z", TIMES_S % 1.5, *SAMPLES_UV.T, *noise_uv(3, 600)))
    assert (recording.channels, recording.events) == (("C3", "C4"), ())
    assert np.flatnonzero(np.isnan(recording.samples_uv[:, 0])).tolist() == [300]


def test_empty_cells_are_missing_and_a_torn_last_line_is_dropped(plain):
    plain.write_text(plain.read_text().replace(f"1.5,{SAMPLES_UV[300, 0]},", ",,") + "3.0,1.")
    recording = read_recording(plain)
    assert np.argwhere(np.isnan(recording.samples_uv)).tolist() == [[300, 0]]
    assert (len(recording.samples_uv), recording.rate_hz) == (600, 200)
    assert "cut short" in recording.notes[0]


@pytest.mark.parametrize(
    ("data", "mention"),
    [(b"C3\tC4\n1,234\t5,678\n12\t2,345\n", "decimals or thousands"), ("C3,label\n1,лево\n".encode("cp1251"), "UTF-8")],
)
def test_what_can_be_read_two_ways_is_refused(path, data, mention):
    path.write_bytes(data)
    with pytest.raises(MudriveError, match=mention):
        read_recording(path, rate=200)


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tsample\n0\t1\trest\t0\n1\t1\tleft\t200\n2\tn/a\tright\t400\n",
        "Cues\nLABEL;START;END\nRest;0,0;1,0\nLeft;1,0;2,0\nRight;2,0;3,0\n",
        "sample,event\n0,rest\n200,left\n400,right\n",
        "onset (ms),class\n0,rest\n1000,left\n2000,right\n",
        "timestamp,marker\n5000,rest\n6000,left\n7000,right\n",
    ],
)
def test_events_file_by_option_or_beside_the_recording(tmp_path, text):
    path = write_csv(tmp_path / "sub-1_eeg.csv", "time,C3,C4", 5000 + TIMES_S * 1e3, *SAMPLES_UV.T)
    (tmp_path / "cues.csv").write_text(text)
    by_option = read_recording(path, events=tmp_path / "cues.csv").events
    assert [(round(onset_s, 6), round(length_s, 6), label) for onset_s, length_s, label in by_option] == list(TRIALS)
    (tmp_path / "cues.csv").rename(tmp_path / "sub-1_events.tsv")
    assert read_recording(path).events == by_option


@pytest.mark.parametrize(
    ("text", "mention"),
    [("when,what\n1,left\n", "has when, what"), ("onset,label\n1000,left\n", "1000 s .* recording of 3 s")],
)
def test_an_events_file_that_does_not_fit_is_refused(plain, tmp_path, text, mention):
    (tmp_path / "a_events.csv").write_text(text)
    with pytest.raises(MudriveError, match=mention):
        read_recording(plain)


@pytest.mark.parametrize("is_new", [False, True], ids=["version 4", "version 5"])
def test_openbci_gui_log_shows_lost_packets(path, is_new):
    kept, samples_uv = np.r_[:255, 258:600], noise_uv(600, 8) + 60_000
    header = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz"
    columns = [kept % 256, *samples_uv[kept].T, *np.zeros((3, len(kept))), ["15:08:00.958"] * len(kept)]
    if is_new:
        names = [*(f"EXG Channel {n}" for n in range(8)), *(f"Accel Channel {n}" for n in range(3))]
        header += f"\nSample Index, {', '.join(names)}, Timestamp (Formatted), Timestamp, Marker Channel"
        columns += [1.7e9 + kept / 250, np.where(kept == 500, 4.0, 0.0)]
    recording = read_recording(write_csv(path, header, *columns))
    samples_uv[255:258] = np.nan
    np.testing.assert_array_equal(recording.samples_uv, samples_uv)
    assert recording.rate_hz == 250
    assert recording.rail_uv < 187_500
    assert [(event.onset_s, event.label) for event in recording.events] == [(2, "4")] * is_new


def test_unicorn_recorder_drops_invalid_samples(path):
    samples_uv, rows = noise_uv(600, 8), np.arange(600)
    header = ", ".join([*(f"EEG {n}" for n in range(1, 9)), "ACC X", "BAT", "CNT", "VALID", "TRIG"])
    write_csv(path, header, *samples_uv.T, rows / 9, rows * 0 + 60, rows + 1, 1 * (rows != 7), 3 * (rows == 250))
    recording = read_recording(path, rename={"EEG 1": "FCz"})
    samples_uv[7] = np.nan
    np.testing.assert_array_equal(recording.samples_uv, samples_uv)
    assert (recording.channels[:3], recording.rate_hz, recording.events[0].onset_s) == (("FCz", "C3", "Cz"), 250, 1)


@pytest.mark.parametrize("board", ["CYTON", "CYTON_DAISY", "GANGLION", "UNICORN", "SYNTHETIC"])
def test_files_that_brainflow_writes(path, board):
    layout = BoardShim.get_board_descr(BoardIds[f"{board}_BOARD"])
    rate_hz, count = layout["sampling_rate"], 1600
    data = np.zeros((layout["num_rows"], count))
    data[layout["eeg_channels"]] = samples_uv = noise_uv(count, len(layout["eeg_channels"])).T
    data[layout["package_num_channel"]] = np.arange(count) % (1e9 if board == "UNICORN" else 256)
    data[layout["timestamp_channel"]] = 1.7e9 + np.arange(count) / rate_hz
    data[layout["marker_channel"], rate_hz] = 7
    DataFilter.write_file(data, str(path), "w")
    recording = read_recording(path, events={"7": "left"})
    np.testing.assert_allclose(recording.samples_uv, samples_uv.T, atol=1e-6)
    assert (recording.rate_hz, recording.events[0].onset_s, recording.events[0].label) == (rate_hz, 1, "left")


def outcome(path):
    try:
        recording = read_recording(path)
    except MudriveError as error:
        return str(error)
    return recording.samples_uv.tobytes(), recording.events, recording.notes


@pytest.mark.parametrize("save", SAVED_ANOTHER_WAY.values(), ids=SAVED_ANOTHER_WAY)
@pytest.mark.parametrize(
    "line", ["2.0,1.5,2.5, left ", "2.0,,2.5,", "2.0,1.5,2.5", "2.0,1.5", "2.0,1,2,left,3", "#2.0,1,2,a", '2.0,1,2,"a']
)
def test_the_fast_reader_gives_what_the_careful_one_does(plain, monkeypatch, save, line):
    lines = plain.read_text().splitlines()
    plain.write_bytes(save("\n".join([*lines[:401], line, *lines[402:], ""])))
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", 1024)
    fast = outcome(plain)
    monkeypatch.setattr(table, "parse_clean", lambda *_, **__: None)
    assert fast == outcome(plain)


@pytest.mark.parametrize("way", ["as is", "UTF-16", "Windows", "decimal commas", "spaces", "trailing separator"])
def test_a_clean_table_needs_care_only_at_its_start(plain, monkeypatch, way):
    plain.write_bytes(SAVED_ANOTHER_WAY[way](plain.read_text()))
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", 1024)
    with mock.patch.object(
        table.Table, "_parse_with_care", autospec=True, side_effect=table.Table._parse_with_care
    ) as slow:
        np.testing.assert_array_equal(read_recording(plain).samples_uv, SAMPLES_UV)
    assert slow.call_count == 1


def test_a_spreadsheets_row_of_totals_is_no_sample(path):
    write_csv(path, "t,C3,C4", [f"10:00:{t:06.3f}" for t in TIMES_S], *SAMPLES_UV.T)
    path.write_text(path.read_text() + "Total,512.5,1200000\n\n")
    np.testing.assert_array_equal(read_recording(path).samples_uv, SAMPLES_UV)


def test_a_short_row_is_named_though_it_lacks_only_a_column_that_is_left_out(path):
    write_csv(path, "t,C3,C4,Battery", TIMES_S, *SAMPLES_UV.T, [80] * 600)
    path.write_text(path.read_text().replace(f"1.5,{SAMPLES_UV[300, 0]},", "1.5,"))
    with pytest.raises(MudriveError, match=r"line 302 .* 3 values"):
        read_recording(path)


def test_running_out_of_memory_is_not_blamed_on_the_file(plain, monkeypatch):
    monkeypatch.setattr(table.Table, "read", mock.Mock(side_effect=MemoryError))
    with pytest.raises(MudriveError, match="memory ran out"):
        read_recording(plain)


def test_a_row_that_holds_only_an_event_is_no_sample(path):
    lines = write_csv(path, "TimeStamp,RAW_TP9,RAW_AF7,Elements", TIMES_S, *SAMPLES_UV.T).read_text().splitlines()
    path.write_text("\n".join([*lines[:402], "2.0,,,/Marker/1", *lines[402:]]))
    recording = read_recording(path, events={"/Marker/1": "left"})
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert recording.events == ((2, 1, "left"),)
