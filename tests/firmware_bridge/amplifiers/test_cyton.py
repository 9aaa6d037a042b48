"""The Cyton's handshake, and the ways its radio link is known to fail."""

import numpy as np
import pytest

from edge import Decoder, load_bundle
from firmware_bridge.errors import DeviceError, SetupError
from host.demo.simulated_person import SimulatedPerson
from tests.support.amplifiers import MemoryBench, noise_uv

PACKET_BYTES = 33


def connected(monkeypatch, kind="cyton", samples_uv=None, **settings):
    bench = MemoryBench(monkeypatch, kind, samples_uv)
    bench.build(**settings)
    bench.connect()
    return bench


def read_for(bench, seconds):
    bench.advance(seconds)
    return bench.amplifier.read(0)


def stay_silent(bench, seconds):
    """Reads time out, and whatever the board sends meanwhile is returned instead of delivered."""
    withheld = b""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bench, "read", lambda timeout_s: b"")
        for _ in range(int(seconds / 0.1)):
            assert not len(bench.amplifier.read(0.1))
    bench.advance(seconds + 1e-6)
    withheld, bench.wire = bench.wire, withheld
    return withheld


@pytest.mark.parametrize(("kind", "boards"), [("cyton", b"c"), ("cyton-daisy", b"C")])
def test_a_lower_gain_is_set_on_each_input_and_widens_the_range(monkeypatch, kind, boards):
    bench = connected(monkeypatch, kind, noise_uv(100, 2) + 300_000, gain=8, channels=["C3", "C4"])
    assert bench.written == [b"s", b"v", boards, b"d", b"x1040110X", b"x2040110X", b"b"]
    samples_uv = read_for(bench, 1)
    np.testing.assert_allclose(samples_uv, bench.source.samples_uv, atol=0.04)
    assert (samples_uv < bench.amplifier.rail_uv).all()


def test_a_dongle_without_its_board_is_explained(monkeypatch):
    bench = MemoryBench(monkeypatch, "cyton")
    bench.device.receive = lambda *_: b"Failure: Communications timeout - Device failed to poll host$$$"
    with pytest.raises(DeviceError, match=r"failed to poll host.*switch to PC"):
        bench.build().connect()


def test_a_missing_daisy_is_explained(monkeypatch):
    bench = MemoryBench(monkeypatch, "cyton")
    bench.kind = "cyton-daisy"
    with pytest.raises(SetupError, match="has no Daisy"):
        bench.build().connect()


@pytest.mark.parametrize("kind", ["cyton", "cyton-daisy", "modulareeg"])
@pytest.mark.parametrize("packets", [2, 10, 256, 266, 512])
def test_lost_packets_are_counted_even_when_the_counter_wraps(monkeypatch, kind, packets):
    bench = connected(monkeypatch, kind)
    lost = packets // 2 if kind == "cyton-daisy" else packets
    before = read_for(bench, 1)
    stay_silent(bench, lost / bench.amplifier.rate_hz)
    samples_uv = np.vstack([before, read_for(bench, 0.03), read_for(bench, 1)])
    gap = np.isnan(samples_uv[:, 0])
    assert (gap.sum(), len(samples_uv)) == (lost, bench.source.served)
    np.testing.assert_allclose(samples_uv[~gap], bench.source.samples_uv[: len(gap)][~gap], atol=0.25)


def test_one_lost_daisy_packet_loses_one_whole_sample(monkeypatch):
    bench = connected(monkeypatch, "cyton-daisy")
    bench.advance(1)
    bench.wire = bench.wire[: 21 * PACKET_BYTES] + bench.wire[22 * PACKET_BYTES :]
    expected_uv = bench.source.samples_uv[:125].copy()
    expected_uv[9] = np.nan
    np.testing.assert_allclose(bench.amplifier.read(0), expected_uv, atol=0.012)


def test_a_block_sent_for_ever_gives_no_samples(monkeypatch):
    bench = connected(monkeypatch)
    bench.advance(1)
    block = bench.wire[-50 * PACKET_BYTES :]
    assert len(bench.amplifier.read(0)) == 250
    for _ in range(20):
        bench.wire = block
        assert len(bench.amplifier.read(0)) == 0


@pytest.fixture(scope="module")
def imagery_uv():
    """Six seconds of a simulated left hand, on the offset of a healthy electrode."""
    person = SimulatedPerson(rate_hz=250.0, seed=5)
    person.imagining = "left"
    return person(1500) + 75_000


def decode(bench, model, blocks):
    amplifier = bench.amplifier
    decoder = Decoder(load_bundle(model), channels=amplifier.channels, rate_hz=250, rail_uv=amplifier.rail_uv)
    return [step for block in blocks for step in decoder.push(block)]


@pytest.mark.parametrize("burst_s", [0.5, 1.2])
def test_bursts_give_the_same_decisions_as_a_smooth_stream(monkeypatch, simulated_model, imagery_uv, burst_s):
    smooth = connected(monkeypatch, samples_uv=imagery_uv)
    smooth_steps = decode(smooth, simulated_model, [read_for(smooth, 0.004) for _ in range(1510)])
    bursty, blocks = connected(monkeypatch, samples_uv=imagery_uv), []
    for _ in range(round(6 / burst_s)):
        bursty.wire = stay_silent(bursty, burst_s)
        blocks.append(bursty.amplifier.read(0))
    assert decode(bursty, simulated_model, blocks) == smooth_steps
    assert "left" in [step.command for step in smooth_steps]


@pytest.mark.parametrize(("fault", "reason"), [("rail", "C3, C4 railed"), ("cut", "missing")])
def test_railed_inputs_or_a_cut_too_long_to_bridge_block_commands(
    monkeypatch, simulated_model, imagery_uv, fault, reason
):
    samples_uv = imagery_uv.copy()
    if fault == "rail":
        samples_uv[250:, [3, 5]] = -187500.02
    bench = connected(monkeypatch, samples_uv=samples_uv)
    blocks = [read_for(bench, 1)]
    for _ in range(10):
        bench.advance(0.5)
        if fault == "cut":
            bench.wire = bench.wire[:40] + bench.wire[50 + 33 * 11 :]
        blocks.append(bench.amplifier.read(0))
    steps = decode(bench, simulated_model, blocks)
    assert all(step.command is None and reason in step.reason for step in steps[17:])
