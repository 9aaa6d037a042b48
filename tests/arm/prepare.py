"""On this machine: trains a bundle per method, and notes what each decides on a simulated run."""

import json
import sys
from pathlib import Path

import numpy as np

from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from firmware_bridge.kinds import kinds_in
from host import train
from host.demo.simulated_person import SimulatedPerson
from tests.arm.compare import decide

# Every method finds its electrodes among these.
CHANNELS = ("F3", "Fz", "F4", "FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4", "P3", "Pz", "P4")

if __name__ == "__main__":
    folder, person = Path(sys.argv[1]), SimulatedPerson(channels=CHANNELS, rate_hz=250, seed=1)
    *training, test = (person.calibrate(f"simulated run {number}", trials_per_task=6) for number in (1, 2, 3))
    samples_uv = test.samples_uv.copy()
    samples_uv[10_000:10_003] = np.nan
    np.savez(folder / "run.npz", samples_uv=samples_uv, channels=test.channels, rate_hz=test.rate_hz)
    for method in sys.argv[2:] or kinds_in("host.methods"):
        train(training, folder / method, method=method, prior="none", false_per_min=10)
        (folder / f"{method}.json").write_text(json.dumps(decide(folder / method, folder / "run.npz")))
    train(training, folder / "mobilab", channels=USUAL_CHANNELS, prior="none")
