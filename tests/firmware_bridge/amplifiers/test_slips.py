"""Byte slips in the g.MOBIlab's unframed stream."""

import numpy as np
import pytest

from firmware_bridge.amplifiers import mobilab
from firmware_bridge.amplifiers.common.slips import UnframedParser
from firmware_bridge.emulators.mobilab import Emulator
from firmware_bridge.errors import DeviceError
from host import read_recording
from host.demo.playback import Playback
from host.demo.simulated_person import SimulatedPerson
from tests.support.amplifiers import MemoryBench, Source
from tests.support.faults import SPOILT_UV
from tests.support.files import physionet_run

FRAME_BYTES, BYTES_PER_S = 16, 4096


def wire_bytes(source, seconds):
    emulator = Emulator(source)
    emulator.receive(mobilab.SELECT_ALL + mobilab.START, 0)
    return emulator.emit(seconds)


def parse(data, *, chunk_bytes=50):
    """The counts that came out, and the fault if there was one."""
    parser, parts = UnframedParser(np.ones(8)), []
    try:
        for start in range(0, len(data) + 2 * chunk_bytes, chunk_bytes):
            parts.append(parser.feed(data[start : start + chunk_bytes]))
    except DeviceError as error:
        return np.vstack(parts), str(error)
    return np.vstack(parts), None


def assert_slip_is_found(data, at, length):
    clean = np.frombuffer(data, "<i2").reshape(-1, 8)
    counts, fault = parse(data[:at] + data[at + length :])
    assert ("odd number" if length % 2 else "rotated") in fault
    assert np.isnan(counts[-1]).all()
    let_out, frame = counts[~np.isnan(counts[:, 0])], at // FRAME_BYTES
    np.testing.assert_array_equal(let_out[:frame], clean[: min(frame, len(let_out))])
    assert frame - 1 <= len(let_out) <= frame + (1 if length % 2 else 100)
    if length % 2:
        assert np.abs(let_out[-1] - let_out[-2]).max() <= 4096


@pytest.fixture(scope="module")
def person_uv():
    return SimulatedPerson(seed=3)(256 * 8)


@pytest.mark.parametrize("length", [*range(1, 16), 1001, 1002])
def test_every_slip_of_a_simulated_person_is_found(person_uv, length):
    assert_slip_is_found(wire_bytes(Source(8, person_uv), 8), 4 * BYTES_PER_S + 7 * length % 256, length)


@pytest.mark.parametrize("channel", range(8))
def test_a_burst_of_hum_does_not_blunt_the_finding_of_a_later_slip(person_uv, channel):
    samples_uv = person_uv.copy()
    hum_uv = 400 * np.sin(2 * np.pi * 50 / 256 * np.arange(400))
    samples_uv[200:600, channel] = samples_uv[600:1000, (channel + 4) % 8] = hum_uv
    data, at = wire_bytes(Source(8, samples_uv), 8), 6 * BYTES_PER_S
    assert "rotated" in parse(data[:at] + data[at + 8 : at + 768])[1]


@pytest.mark.parametrize("problem", SPOILT_UV)
def test_a_second_of_several_bad_channels_does_not_hide_a_later_slip(person_uv, problem):
    random, at = np.random.default_rng(0), round(3.25 * BYTES_PER_S)
    for count in [*range(2, 8)] * 4:
        samples_uv = person_uv.copy()
        samples_uv[200:456, random.permutation(8)[:count]] = SPOILT_UV[problem](np.arange(256)[:, None] / 256)
        data = wire_bytes(Source(8, samples_uv), 4)
        for length in (4, 6, 8):
            assert parse(data[:at] + data[at + length : at + BYTES_PER_S // 3], chunk_bytes=256)[1], count


def test_a_slip_that_fits_only_a_little_better_is_found_by_adding_up():
    random, halves = np.random.default_rng(0), np.repeat([1.0, 1.5], 4)
    data, at = wire_bytes(Source(8, 5 * halves * random.normal(size=(256 * 8, 8))), 8), 6 * BYTES_PER_S
    assert parse(data)[1] is None
    assert "rotated" in parse(data[:at] + data[at + 8 : at + BYTES_PER_S])[1]


def test_one_stray_byte_before_the_first_frame_lets_nothing_out(person_uv):
    counts, fault = parse(b"\x2b" + wire_bytes(Source(8, person_uv), 1))
    assert fault
    assert np.isnan(counts).all()


@pytest.mark.parametrize("artefact", ["rail", "flat", "mains", "pop", "muscle", "loose", "all loose", "rail to rail"])
@pytest.mark.parametrize("inputs", [3, 8])
def test_artefacts_are_not_slips_and_pass_unchanged(person_uv, artefact, inputs):
    samples_uv, random = person_uv[:, :inputs].copy(), np.random.default_rng(0)
    during = samples_uv[1000:1700]
    match artefact:
        case "rail":
            during[:, 1] = 1e4
        case "flat":
            during[:, 1] = 0
        case "mains":
            during += 400 * np.sin(2 * np.pi * 60 / 256 * np.arange(700))[:, None] * random.uniform(0.5, 1, inputs)
        case "pop":
            during[:, 2] += 500 * np.exp(-(np.arange(700) % 100) / 30)
        case "muscle":
            during += random.normal(size=during.shape) * random.uniform(5, 80, inputs)
        case "loose":
            during[:, 0] = random.uniform(-625, 625, 700)
        case "all loose":
            during[:] = random.uniform(-625, 625, during.shape)
        case "rail to rail":
            during[:] = 1e4 * random.choice([-1, 1], during.shape)
    data = wire_bytes(Source(inputs, samples_uv), 8)
    counts, fault = parse(data)
    assert fault is None
    np.testing.assert_array_equal(counts.ravel(), np.frombuffer(data, "<i2"))


@pytest.mark.parametrize("name", ["mobilab", "physionet"])
def test_real_recordings_raise_no_false_alarm_and_every_slip_is_found(real_data, name):
    path = real_data / "formats" / "bci2000_mobilab_p300.dat" if name == "mobilab" else physionet_run(real_data, 12, 4)
    recording = read_recording(path)
    data = wire_bytes(Playback(recording, Emulator), recording.duration_s)
    assert parse(data, chunk_bytes=256)[1] is None
    for length in range(1, 16):
        assert_slip_is_found(data[length * 4 * BYTES_PER_S :][: 6 * BYTES_PER_S], 4 * BYTES_PER_S + length, length)


def test_the_driver_gives_nan_then_raises_and_a_restart_cures_it(monkeypatch, person_uv):
    bench = MemoryBench(monkeypatch, "mobilab", person_uv)
    amplifier = bench.build()
    bench.connect()
    bench.advance(1)
    bench.wire = bench.wire[: 100 * FRAME_BYTES] + bench.wire[100 * FRAME_BYTES + 1 :]
    assert np.isnan(amplifier.read(0)[:, 0]).tolist() == [False] * 100 + [True] * 155
    with pytest.raises(DeviceError, match="slipped"):
        amplifier.read(0)
    bench.connect()
    bench.advance(1)
    np.testing.assert_allclose(amplifier.read(0)[:250], person_uv[256:506], atol=0.01)
