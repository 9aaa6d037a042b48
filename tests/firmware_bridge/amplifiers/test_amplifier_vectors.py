"""Bytes that others published or captured, and an independent client."""

import os
import re

import numpy as np
import pytest

from firmware_bridge.amplifiers import cyton, ganglion, modulareeg, unicorn
from firmware_bridge.emulators.common.terminal import PseudoTerminal
from tests.support.amplifiers import Source, TerminalBench, emulator_class, noise_uv
from tests.support.clock import Clock, wait_for


def test_cyton_counts_from_openbcis_tests():
    values = bytes.fromhex("00 06 90  02 c0 01  ff ff ff  81 a1 01  00 00 01  00 03 e8  7f ff ff  80 00 00")
    samples_uv = cyton.parser().feed(b"".join(b"\xa0" + bytes([n]) + values + bytes(6) + b"\xc0" for n in (7, 8)))
    np.testing.assert_allclose(samples_uv[0, :4] / 0.02235174, [1680, 180225, -1, -8281855], rtol=1e-6)
    np.testing.assert_allclose(samples_uv[1, 4:], [0.02235174, 22.351744, 187500.0, -187500.02], rtol=3e-7)


def test_unicorn_packet_from_the_vendors_document():
    packet = bytes.fromhex(
        "C0 00 0F 00 9F AF 00 9F D4 00 A0 40 00 9F 43 00 9F 9A 00 9F E3 00 9F 85 00 9F BB"
        "2E F6 E9 02 8D F2 F3 FF EF FF 23 00 B0 00 00 00 0D 0A"
    )
    parser = unicorn.parser()
    samples_uv = parser.feed(packet + packet.replace(b"\xb0", b"\xb1"))
    expected_uv = [3654.87, 3658.18, 3667.83, 3645.21, 3652.99, 3659.52, 3651.11, 3655.94]
    np.testing.assert_allclose(samples_uv, [expected_uv] * 2, atol=0.005)
    assert parser.finder.next_counter == 176 + 2


NEGATIVE_FIELDS = [-3, -5, -7, -11, -262139, -198429, -262137, -4095]


@pytest.mark.parametrize(
    ("width", "payload", "fields"),
    [
        (18, "00 00 00 00 20 00 28 00 04 80 00 BC 00 07 00 28 C0 0A", [0, 2, 10, 4, 131074, 245760, 114698, 49162]),
        (18, "FF FF 7F FF BF FF E7 FF F5 00 01 4F 8E 30 00 1F F0 01", NEGATIVE_FIELDS),
        (19, "00 00 00 00 08 00 05 00 00 48 00 09 F0 01 B0 00 30 00 08", [0, 2, 10, 4, 262148, 507910, 393222, 8]),
        (19, "FF FF BF FF EF FF FC FF FF 58 00 0B 3E 38 E0 00 3F F0 01", NEGATIVE_FIELDS),
    ],
)
def test_ganglion_fields_from_openbcis_tests_in_both_firmwares(width, payload, fields):
    packet = (bytes([1 if width == 18 else 101]) + bytes.fromhex(payload)).ljust(20, b"\x55")
    fields = np.reshape(fields, (2, 4))
    absolute_uv = ganglion.GanglionParser(3).feed(packet)
    np.testing.assert_allclose(absolute_uv, fields * {18: 64, 19: 32}[width] * 0.00186995, rtol=1e-6)
    uncompressed = b"\0" + bytes.fromhex("00 03 e8") * 4 + b"ABCDEFG"
    from_deltas_uv = ganglion.GanglionParser(2).feed(uncompressed + packet)
    np.testing.assert_allclose(from_deltas_uv[1:], (1000 - fields.cumsum(axis=0)) * 0.00186995, rtol=1e-6)


def test_a_real_modulareeg_capture_has_the_loss_that_its_counters_show(real_data):
    capture = (real_data / "formats" / "modulareeg_capture.arc").read_bytes()[255:]
    for data in (capture, capture[:5000] + capture[5400:]):
        starts = np.array([match.start() for match in re.finditer(b"\xa5\x5a", data)])
        whole = starts[np.diff(starts, append=len(data)) == 17]
        lost = ((np.diff([data[start + 3] for start in whole]) - 1) % 256).sum()
        parser = modulareeg.parser(1.0)
        samples = np.vstack([parser.feed(data[start : start + 1000]) for start in range(0, len(data), 1000)])
        assert (len(samples), np.isnan(samples[:, 0]).sum()) == (60027, lost)
        assert lost == (0 if data is capture else 24)
    assert (samples[0] + 512).tolist() == [0x21D, 0x1E3, 0x1FE, 0x1E1, 0x1CF, 0x1B7]


@pytest.mark.parametrize(("kind", "board_id"), [("cyton", 0), ("cyton-daisy", 2)])
def test_brainflow_reads_the_same_microvolts_from_the_emulator(kind, board_id):
    if not os.environ.get("CI"):
        pytest.importorskip("brainflow")
    from brainflow import BoardShim, BrainFlowInputParams

    emulator = emulator_class(kind)
    served_uv = noise_uv(300, len(emulator.usual_channels)) * 5000
    with TerminalBench(kind, served_uv) as bench:
        bench.build()
        bench.connect()
        bench.advance(5)
        ours_uv = bench.collect(len(served_uv))

    clock, device, parameters = Clock(), emulator(Source(0, served_uv)), BrainFlowInputParams()
    with PseudoTerminal(device, clock=clock) as terminal:
        parameters.serial_port = terminal.port
        BoardShim.disable_board_logger()
        board = BoardShim(board_id, parameters)
        board.prepare_session()
        try:
            board.start_stream()
            wait_for(lambda: device.streaming)
            clock.now_s += 5
            # BrainFlow keeps the Daisy's invalid first sample.
            wait_for(lambda: board.get_board_data_count() == len(served_uv) + (kind == "cyton-daisy"))
            theirs_uv = board.get_board_data()[BoardShim.get_eeg_channels(board_id)].T[-len(served_uv) :]
        finally:
            board.release_session()
    np.testing.assert_allclose(ours_uv, theirs_uv, rtol=1e-7)
    np.testing.assert_allclose(ours_uv, served_uv, atol=0.012)
