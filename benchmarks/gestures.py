"""Prints the figures of docs/gestures.md.

python -m benchmarks.gestures FOLDER

FOLDER holds `eegmmidb/`, `grasp/` and `formats/`, as for the tests.
"""

import sys
import timeit
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from scipy import signal

from edge.decoding import CLENCH, LONG_CLENCH, GestureDetector, GestureSettings, find_channels
from host import read_recording
from tests.support import jaw

SITES = ("C3", "Cz", "C4", "P3", "Pz", "P4")
TUNED_ON = (*(f"S{number:03}" for number in range(1, 16, 2)), "P01", "P05", "P09")
BOUTS = 10


def count(samples_uv, rate_hz):
    detector = GestureDetector(GestureSettings(), channel_count=samples_uv.shape[1], rate_hz=rate_hz)
    return Counter(detector.push(samples_uv))


def show(name, counts):
    print(f"| {name} | {counts[CLENCH]} | {counts[LONG_CLENCH]} |")


def main(folder):
    clenches_uv = read_recording(folder / "formats/openbci_long_clenches.csv", rate=jaw.RATE_HZ).samples_uv
    show("long clenches", count(clenches_uv, jaw.RATE_HZ))
    low_pass = signal.butter(8, 45, fs=jaw.RATE_HZ, output="sos")
    show("low-passed", count(signal.sosfilt(low_pass, clenches_uv - clenches_uv[0], axis=0)[::2], jaw.RATE_HZ / 2))
    for name in ("openbci_blink_jaw.csv", "openbci_gui_blinks.txt", "openbci_gui_v6_blinks_jaw.txt"):
        show(name, count(read_recording(folder / "formats" / name).samples_uv, jaw.RATE_HZ))

    totals = {True: Counter(), False: Counter()}
    for path in [*folder.glob("eegmmidb/*/*.edf"), *folder.glob("grasp/*/*.edf")]:
        recording = read_recording(path)
        columns = find_channels(SITES, recording.channels, source=path.name)
        totals[path.parent.name in TUNED_ON] += count(recording.samples_uv[:, columns], recording.rate_hz)
    for tuned, counts in totals.items():
        show(f"{counts.total() / 16 / 3600:.1f} h of EEG, {'tuned on' if tuned else 'other people'}", counts)

    rng, t = np.random.default_rng(0), np.arange(jaw.RATE_HZ * 12 * BOUTS) / jaw.RATE_HZ
    muscles = (np.resize(jaw.real_emg(folder), (len(t), 4)), rng.normal(size=(len(t), 4)))
    chews = list(product((30, 80, 250), (0.9, 1.2, 1.6, 2.2)))
    for name, envelopes_uv in {
        "chewing": [uv * jaw.chewing(t, rng, per_s=pace, duty=0.6, floor=0.05) for uv, pace in chews],
        "tense chewing": [uv * jaw.chewing(t, rng, per_s=pace, duty=0.5, floor=0.2) for uv, pace in chews],
        "talking": [uv * jaw.talking(t, rng) for uv in (10, 20, 40)],
        "talking as hard as a clench": [80 * jaw.talking(t, rng)],
    }.items():
        scenes = [muscle * (uv * (t % 12 > 5))[:, None] for uv, muscle in product(envelopes_uv, muscles)]
        counts = sum((count(scene + rng.normal(0, 5, scene.shape), jaw.RATE_HZ) for scene in scenes), Counter())
        show(f"{name}, {BOUTS * len(scenes)} bouts", counts)

    detector, hop_uv = GestureDetector(GestureSettings(), channel_count=8, rate_hz=256), rng.normal(0, 10, (16, 8))
    print(f"{min(timeit.repeat(lambda: detector.step(hop_uv), number=1000, repeat=50)) * 1000:.2f} us a step")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
