"""Making one recording of pieces that were not recorded back to back."""

import zlib
from collections.abc import Sequence

import numpy as np

from firmware_bridge.arrays import Floats
from host.recordings.recording import Event

_GAP_S = 0.5


def join_pieces(pieces: Sequence[Floats], rate_hz: float) -> tuple[Floats, list[float]]:
    """The pieces, each (samples, channels), with a gap that no filter or window crosses; and where each starts."""
    gap = np.full((max(1, round(_GAP_S * rate_hz)), pieces[0].shape[1]), np.nan)
    starts = np.cumsum([0, *(len(piece) + len(gap) for piece in pieces[:-1])])
    return np.concatenate([part for piece in pieces for part in (gap, piece)][1:]), (starts / rate_hz).tolist()


def join_epochs(epochs: Floats, codes: Sequence[str], rate_hz: float) -> tuple[Floats, list[Event]]:
    """(epochs, samples, channels), shuffled: files sort them by class, which whatever adapts would exploit."""
    seed = zlib.crc32(np.ascontiguousarray(epochs[0], "<f8").tobytes())  # days get different orders
    order = np.random.default_rng(seed).permutation(len(epochs))
    samples, starts_s = join_pieces([epochs[index] for index in order], rate_hz)
    duration_s = epochs.shape[1] / rate_hz
    return samples, [Event(start_s, duration_s, codes[index]) for start_s, index in zip(starts_s, order, strict=True)]
