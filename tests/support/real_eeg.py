"""Cutting and joining real recordings."""

import numpy as np

from host import read_recording

GRASP_EVENTS = {"OVTK_GDF_Right": "grasp", "OVTK_GDF_Tongue": "rest"}
GRASP_CHANNELS = ("C3", "Cz", "C4", "P3", "Pz", "P4")


def grasp_runs(folder):
    return [read_recording(path, events=GRASP_EVENTS) for path in sorted(folder.glob("imagined-*.edf"))]


def channels_of(recording, channels):
    return recording.samples_uv[:, [recording.channels.index(name) for name in channels]]


def spliced(pieces, overlap):
    """Joined by fades of `overlap` samples that keep the power."""
    out, angles = (
        np.zeros((sum(len(piece) - overlap for piece in pieces) + overlap, pieces[0].shape[1])),
        np.linspace(0, np.pi / 2, overlap),
    )
    start = 0
    for piece in pieces:
        faded = piece - piece.mean(axis=0)
        faded[:overlap] *= np.sin(angles)[:, None]
        faded[-overlap:] *= np.cos(angles)[:, None]
        out[start : start + len(piece)] += faded
        start += len(piece) - overlap
    return out


def rest_of(recordings, channels):
    """Their rest periods in a row, each without its first second, in which the task before it still shows."""
    rate_hz, pieces = round(recordings[0].rate_hz), []
    for recording in recordings:
        samples_uv = channels_of(recording, channels)
        rests = (event for event in recording.events if event.label == "rest" and event.duration_s > 2)
        pieces += [samples_uv[round((event.onset_s + 1) * rate_hz) : round(event.end_s * rate_hz)] for event in rests]
    return spliced(pieces, rate_hz // 4)
