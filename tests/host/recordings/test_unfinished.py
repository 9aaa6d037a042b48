"""EDF, BDF and GDF as recorders leave them, and as a bad copy does."""

import struct

import edfio
import numpy as np
import pytest

from firmware_bridge import MudriveError
from host import read_recording
from tests.support.recording_files import noise_uv, write_gdf

SAMPLES_UV = noise_uv(2000, 2).round(1)


def edf_bytes(*, annotated=True, codes=None):
    """20 records of a second, in steps of 0.1 uV."""
    signals = [
        edfio.EdfSignal(column, 100, label=name, physical_dimension="uV", physical_range=(-3276.8, 3276.7))
        for name, column in zip(("C3", "C4"), SAMPLES_UV.T, strict=True)
    ]
    signals += [] if codes is None else [edfio.EdfSignal(codes, 100, label="Trigger", physical_range=(0, 65535))]
    notes = [edfio.EdfAnnotation(2, 4, "left"), edfio.EdfAnnotation(15, 4, "Füße")] if annotated else None
    return edfio.Edf(signals, annotations=notes).to_bytes()


def counting(data, count):
    return data[:236] + str(count).ljust(8).encode() + data[244:]


def stamped(data, **stamps):
    for old, new in stamps.items():
        data = data.replace(f"+{old[1:]}\x14\x14".encode(), f"+{new}\x14\x14".encode())
    return data


@pytest.fixture
def read(tmp_path):
    def read(data, name="a.edf", **options):
        (tmp_path / name).write_bytes(data)
        return read_recording(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("annotated", [True, False])
@pytest.mark.parametrize(
    ("leave", "seconds", "note"),
    [
        (lambda data: counting(data, -1), 20, "unfinished"),
        (lambda data: counting(data, 0), 20, "unfinished"),
        (lambda data: counting(data, 12), 20, "more follows"),
        (lambda data: data[:-150], 19, "cut short"),
        (lambda data: data + bytes(3000), 20, "padding"),
        (lambda data: counting(data, -1) + bytes(3000), 20, "padding"),
    ],
)
def test_whole_records_are_read_and_the_rest_is_noted(read, annotated, leave, seconds, note):
    recording = read(leave(edf_bytes(annotated=annotated)))
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV[: 100 * seconds], atol=1e-6)
    assert note in " ".join(recording.notes)
    assert len(recording.events) == 2 * annotated


def test_samples_are_edfios_to_the_last_bit_so_that_their_hash_stays(read):
    data = edfio.Edf([edfio.EdfSignal(SAMPLES_UV[:, 0] * 1.37, 100, label="C3", physical_dimension="uV")]).to_bytes()
    assert read(data).samples_uv.tobytes() == edfio.read_edf(data).signals[0].data.tobytes()


def test_an_annotation_may_be_in_a_western_code_page(read):
    data = edf_bytes().replace("Füße\x14".encode(), "Füße\x14\0\0".encode("cp1252"))
    assert read(data).events[1] == (15, 4, "füße")


def test_loose_stamps_are_passed_over_and_a_pause_is_a_gap(read):
    np.testing.assert_allclose(read(stamped(edf_bytes(), s4=3, s6=7)).samples_uv, SAMPLES_UV, atol=1e-6)
    paused = read(stamped(edf_bytes(), s19=25).replace(b"EDF+C", b"EDF+D")).samples_uv
    np.testing.assert_allclose(paused, np.insert(SAMPLES_UV, [1900] * 600, np.nan, axis=0), atol=1e-6)


@pytest.mark.parametrize("annotated", [True, False])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\r\n")[: len(data)],
        lambda data: data[:3000] + data[3001:],
        lambda data: data[:3000] + b"\r" + data[3000:],
    ],
)
def test_a_file_that_gained_or_lost_bytes_is_refused(read, annotated, damage):
    with pytest.raises(MudriveError, match="damaged"):
        read(damage(edf_bytes(annotated=annotated)))


@pytest.mark.parametrize(("idle", "width"), [(0, 2), (0xFF00, 2), (0xFF00, 300), (8, 2)])
def test_a_triggers_idle_level_is_no_event(read, idle, width):
    codes = np.full(2000, float(idle))
    codes[200 : 200 + width], codes[800 : 800 + width] = idle + 1, idle + 2
    recording = read(edf_bytes(annotated=False, codes=codes))
    assert recording.events[0] == (2, 6 if width == 2 else 3, "9" if idle == 8 else "1")
    assert (len(recording.events), recording.channels) == (2, ("C3", "C4"))


@pytest.fixture
def gdf(tmp_path):
    return write_gdf(tmp_path / "w.gdf", ["C3", "C4"], SAMPLES_UV, [(1, 5, 2)], rate_hz=100).read_bytes()


@pytest.mark.parametrize(("cut", "samples", "note"), [(3, 2000, "event table"), (22, 1999, "events")])
def test_a_cut_gdf_says_that_its_events_are_lost(read, gdf, cut, samples, note):
    recording = read(gdf[:-cut], "a.gdf")
    np.testing.assert_allclose(recording.samples_uv, SAMPLES_UV[:samples], atol=0.002)
    assert (recording.events, note in recording.notes[-1]) == ((), True)


@pytest.mark.parametrize(("low", "high"), [(-3.4e38, 3.4e38), (-1.7e308, 1.7e308), (0, 3.4e38), (-1, 1), (0, 0)])
def test_gdf_floats_keep_their_values_whatever_range_they_claim(read, gdf, low, high):
    header = bytearray(gdf[:768])
    struct.pack_into("<8d", header, 256 + 2 * 104, *[low, low, high, high] * 2)
    struct.pack_into("<2I", header, 256 + 2 * 220, 17, 17)
    samples_uv = SAMPLES_UV + 100 * (low == 0)
    np.testing.assert_allclose(read(header + samples_uv.tobytes(), "a.gdf").samples_uv, samples_uv, atol=1e-12)
