"""Recordings on disk."""

import edfio


def physionet_run(real_data, subject, run):
    return real_data / "eegmmidb" / f"S{subject:03d}" / f"S{subject:03d}R{run:02d}.edf"


def write_edf(path, recording, *, unit="uV", uv_per_unit=1.0):
    whole_seconds = int(recording.duration_s) * round(recording.rate_hz)
    signals = [
        edfio.EdfSignal(column[:whole_seconds] / uv_per_unit, recording.rate_hz, label=name, physical_dimension=unit)
        for name, column in zip(recording.channels, recording.samples_uv.T, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*event) for event in recording.events]).write(path)
    return path
