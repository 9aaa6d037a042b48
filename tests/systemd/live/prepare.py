"""Leaves in a folder what the container needs: this source, and a simulated person's model and signal."""

import io
import sys
import tarfile
from pathlib import Path

import numpy as np

from firmware_bridge.emulators.mobilab import Emulator
from host import train
from host.demo.playback import Playback
from host.demo.simulated_person import SimulatedPerson
from host.remote.install import source_archive

folder = Path(sys.argv[1])
with tarfile.open(fileobj=io.BytesIO(source_archive())) as archive:
    archive.extractall(folder / "current", filter="data")
person = SimulatedPerson(seed=1)
runs = [person.calibrate(f"simulated run {number}", trials_per_task=6) for number in (1, 2, 3)]
train(runs[:2], folder / "model", prior="none")
np.save(folder / "signal.npy", Playback(runs[2], Emulator)(10**6))
