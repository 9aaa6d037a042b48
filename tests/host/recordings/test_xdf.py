import gzip
import struct

import numpy as np
import pytest

from edge.storage import xdf
from firmware_bridge import MudriveError
from host import read_recording
from host.recordings.recording import Event

RATE_HZ = 256.0
SAMPLES_UV = np.random.default_rng(0).normal(0, 20, (6 * 256, 3))
SAMPLES_UV[300:310] = np.nan
CUES = {0: "rest", 256: "Grip", 512: "", 600: "left", 700: "!discard", 768: "1", 1024: "", 1300: "right"}
TRIALS = (Event(0, 1, "rest"), Event(1, 1, "Grip"), Event(3, 1, "1"))


def own_chunks():
    yield xdf.encode_header(xdf.Layout(("C3", "Cz", "C4"), RATE_HZ, (610, 610, np.inf)), started="", model_sha256=None)
    for start in range(0, len(SAMPLES_UV), 256):
        yield xdf.encode_samples(SAMPLES_UV[start : start + 256], first_sample=start, rate_hz=RATE_HZ)
        yield xdf.encode_marker(xdf.Marker("commands", start, "left"), rate_hz=RATE_HZ)
        for sample, label in CUES.items():
            if start < sample <= start + 256 or sample == start == 0:
                yield xdf.encode_marker(xdf.Marker("cues", sample, label), rate_hz=RATE_HZ)


def read_bytes(tmp_path, data, name="a.xdf", **options):
    (tmp_path / name).write_bytes(data)
    return read_recording(tmp_path / name, **options)


def test_own_recording_reads_back_exactly(tmp_path):
    recording = read_bytes(tmp_path, b"".join(own_chunks()) + xdf.encode_footer(len(SAMPLES_UV), rate_hz=RATE_HZ))
    np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV)
    assert (recording.channels, recording.rate_hz) == (("C3", "Cz", "C4"), RATE_HZ)
    assert recording.rail_uv == (610, 610, np.inf)
    assert recording.events == TRIALS
    assert not recording.unexplained_labels
    assert not recording.notes


@pytest.mark.parametrize("lost_pages", [b"", bytes(8192)], ids=["cut", "zeros"])
def test_own_recording_cut_by_a_power_loss_keeps_every_whole_chunk(tmp_path, lost_pages):
    chunks = list(own_chunks())
    data, ends = b"".join(chunks), np.cumsum([len(chunk) for chunk in chunks])
    sample_ends = ends[[len(chunk) > 5000 for chunk in chunks]]
    for length in sorted({end + offset for end in ends[2:] for offset in (-9, 0, 1, 6, 40)} & set(range(len(data)))):
        recording = read_bytes(tmp_path, data[:length] + lost_pages)
        np.testing.assert_array_equal(recording.samples_uv, SAMPLES_UV[: 256 * (sample_ends <= length).sum()])
        assert recording.events == TRIALS[: len(recording.events)]
    last_trial_end = next(
        end for end, chunk in zip(ends, chunks, strict=True) if end > sample_ends[3] and chunk[-1] == 0
    )
    assert read_bytes(tmp_path, data[:last_trial_end] + lost_pages).events == TRIALS


def test_own_recording_without_samples_or_from_the_future_is_refused(tmp_path):
    with pytest.raises(MudriveError, match="no EEG samples"):
        read_bytes(tmp_path, next(own_chunks()))
    with pytest.raises(MudriveError, match=r"format 9.*upgrade"):
        read_bytes(tmp_path, b"".join(own_chunks()).replace(b"<format_version>1", b"<format_version>9"))


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, stamps_s, values, *, rate_hz=0, desc="", clock_offset_s=0.0):
    is_text = isinstance(values[0], str)
    info = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{1 if is_text else len(values[0])}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{'string' if is_text else 'double64'}"
        f"</channel_format><desc>{desc}</desc></info>"
    )
    rows = [
        bytes([1, len(value)]) + value.encode() if is_text else np.array(value, "<f8").tobytes() for value in values
    ]
    body = b"".join(struct.pack("<Bd", 8, t - clock_offset_s) + row for t, row in zip(stamps_s, rows, strict=True))
    return (
        chunk(2, struct.pack("<I", number) + info.encode())
        + chunk(3, struct.pack("<IBI", number, 4, len(rows)) + body)
        + chunk(4, struct.pack("<Idd", number, stamps_s[0] - clock_offset_s, clock_offset_s))
    )


def lab_file(*streams):
    return b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)


NOISE_UV = np.random.default_rng(1).normal(0, 20, (2500, 2))
STAMPS_S = 1000 + np.arange(2500) / 250


@pytest.mark.parametrize("name", ["a.xdf", "a.xdfz"])
def test_names_units_and_markers_from_another_clock(tmp_path, name):
    channels = [("C3", "millivolts", "EEG"), ("AccX", "g", "ACC"), ("C4", "microvolts", "EEG")]
    desc = "".join(f"<channel><label>{a}</label><unit>{b}</unit><type>{c}</type></channel>" for a, b, c in channels)
    values = np.column_stack([NOISE_UV[:, 0] / 1e3, np.ones(2500), NOISE_UV[:, 1]])
    markers = ["Left Hand", "trial_start", "trial_end", "Left Hand"]
    data = lab_file(
        stream(1, "amp", "EEG", STAMPS_S, values, rate_hz=250, desc=f"<channels>{desc}</channels>"),
        stream(2, "cues", "Markers", [1001, 1001.001, 1003, 1005], markers, clock_offset_s=500),
    )
    recording = read_bytes(tmp_path, gzip.compress(data) if name.endswith("z") else data, name)
    assert recording.channels == ("C3", "C4")
    np.testing.assert_allclose(recording.samples_uv, NOISE_UV)
    np.testing.assert_allclose([event[:2] for event in recording.events if event.label == "left"], [(1, 2), (5, 2)])
    assert recording.unexplained_labels == {"trial_start", "trial_end"}


def test_markers_stay_on_their_samples_when_packets_are_lost(tmp_path):
    # Bursts of ten, and a tenth of the second half never arrives.
    stamps_s = 1000 + np.cumsum(np.where(np.arange(2500) % 10, 0, np.where(np.arange(2500) < 1250, 0.04, 0.044)))
    data = lab_file(
        stream(1, "amp", "EEG", stamps_s, NOISE_UV, rate_hz=250),
        stream(2, "cues", "Markers", stamps_s[[1209, 2409]], ["1.000", "2.000"]),
    )
    recording = read_bytes(tmp_path, data, events={"1": "left", "2.0": "right"})
    assert recording.rate_hz == 250
    assert [(round(event.onset_s * 250), event.label) for event in recording.events] == [
        (1209, "left"),
        (2409, "right"),
    ]
    assert "samples a second arrived" in recording.notes[0]


def test_a_dropout_becomes_missing_samples(tmp_path):
    kept = np.r_[:1000, 1500:2500]
    recording = read_bytes(tmp_path, lab_file(stream(1, "amp", "EEG", STAMPS_S[kept], NOISE_UV[kept], rate_hz=250)))
    np.testing.assert_array_equal(recording.samples_uv[kept], NOISE_UV[kept])
    assert np.isnan(recording.samples_uv[1000:1500]).all()


def test_two_eeg_streams_are_listed_and_one_can_be_chosen(tmp_path):
    streams = [stream(n, f"amp{n}", "EEG", STAMPS_S, NOISE_UV * n, rate_hz=250) for n in (1, 2)]
    with pytest.raises(MudriveError, match=r"amp1 \(2 channels, 250 Hz\).*amp2.*a\.xdf#amp1"):
        read_bytes(tmp_path, lab_file(*streams))
    np.testing.assert_array_equal(read_recording(tmp_path / "a.xdf#amp2").samples_uv, NOISE_UV * 2)
