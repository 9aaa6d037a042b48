"""False alarms and detection delay of the g.MOBIlab's slip detector, on real recordings.

    python benchmarks/slip_detection.py FILE...

Each recording goes through the emulator to become bytes, and these through the driver's parser. It runs once whole,
for false alarms. Then 1 to 15 bytes are cut, each count at a seeded place 3 s or more into the stream.
"""

import copy
import sys

import numpy as np

from firmware_bridge.amplifiers import mobilab
from firmware_bridge.amplifiers.common.slips import FRAME_BYTES, UnframedParser
from firmware_bridge.emulators.mobilab import Emulator
from firmware_bridge.errors import DeviceError
from host import read_recording
from host.demo.playback import Playback

BYTES_PER_S = round(FRAME_BYTES * mobilab.RATE_HZ)
CHUNK_BYTES = 4 * FRAME_BYTES
LEARNING_S, PATIENCE_S = 3, 3


def wire_bytes(path: str) -> bytes:
    recording = read_recording(path)
    emulator = Emulator(Playback(recording, Emulator))
    emulator.receive(mobilab.SELECT_ALL + mobilab.START, 0)
    return emulator.emit(recording.duration_s)


def new_parser() -> UnframedParser:
    return UnframedParser(np.full(8, mobilab.UV_PER_COUNT))


def measure(data: bytes, random: np.random.Generator) -> tuple[int, list[tuple[int, float, int]]]:
    """The false alarms, and for each cut: its length, the seconds to the alarm, and the samples let out after it."""
    places = random.integers(LEARNING_S * BYTES_PER_S, len(data) - PATIENCE_S * BYTES_PER_S, FRAME_BYTES - 1)
    parser, false_alarms, cuts = new_parser(), 0, []
    for start in range(0, len(data), CHUNK_BYTES):
        for length in np.flatnonzero(places // CHUNK_BYTES == start // CHUNK_BYTES) + 1:
            before = places[length - 1] - start
            cut = data[start : start + before] + data[start + before + length : start + PATIENCE_S * BYTES_PER_S]
            cuts.append((length, *follow_cut(copy.deepcopy(parser), cut, before)))
        if np.isnan(parser.feed(data[start : start + CHUNK_BYTES])).any():
            parser, false_alarms = new_parser(), false_alarms + 1
    return false_alarms, cuts


def follow_cut(parser: UnframedParser, data: bytes, place: int) -> tuple[float, int]:
    let_out = -((len(parser.unread) + place) // FRAME_BYTES - 1)
    for end in range(CHUNK_BYTES, len(data), CHUNK_BYTES):
        try:
            samples_uv = parser.feed(data[end - CHUNK_BYTES : end])
        except DeviceError:
            return (end - CHUNK_BYTES - place) / BYTES_PER_S, max(0, let_out)
        let_out += np.isfinite(samples_uv[:, 0]).sum()
    return np.inf, let_out


def main(paths: list[str]) -> None:
    random = np.random.default_rng(0)
    seconds, false_alarms, cuts = 0.0, 0, []
    for path in paths:
        data = wire_bytes(path)
        alarms, file_cuts = measure(data, random)
        seconds, false_alarms, cuts = seconds + len(data) / BYTES_PER_S, false_alarms + alarms, cuts + file_cuts
    print(f"{false_alarms} false alarms in {seconds / 60:.1f} min of {len(paths)} recordings")
    for name, parity in (("odd", 1), ("even", 0)):
        _, delays_s, let_out = np.array([cut for cut in cuts if cut[0] % 2 == parity]).T
        found = np.isfinite(delays_s)
        print(f"{name} slips: {found.sum()} of {len(found)} found")
        for measure_name, values in (("delay in ms", 1e3 * delays_s[found]), ("samples let out", let_out[found])):
            if len(values):
                print(f"  {measure_name}: median {np.median(values):.0f}, most {values.max():.0f}")


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
