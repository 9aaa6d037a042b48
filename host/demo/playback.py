"""Turns a recording into what an emulated amplifier would have measured."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import signal

from edge.decoding import find_channels
from firmware_bridge.arrays import Floats
from firmware_bridge.emulators import EmulatedAmplifier
from firmware_bridge.errors import MudriveError
from host.recordings import Recording


class Playback:
    """A sample source. Without `channels` it serves the device's usual ones, or else the file's first."""

    def __init__(
        self,
        recording: Recording,
        device: type[EmulatedAmplifier],
        *,
        channels: Sequence[str] | None = None,
        loop: bool = False,
    ) -> None:
        usual = device.usual_channels
        if not channels:
            channels = usual if set(usual) <= set(recording.channels) else recording.channels[: len(usual)]
        check_channel_count(channels, device)
        self.channels = tuple(channels)
        columns = find_channels(channels, recording.channels, source=recording.name)
        self._samples_uv = as_measured(recording.samples_uv[:, columns], recording.rate_hz, device)
        self._loop = loop
        self.samples_served = 0

    @property
    def finished(self) -> bool:
        return not self._loop and self.samples_served >= len(self._samples_uv)

    def __call__(self, count: int) -> Floats:
        start = self.samples_served
        self.samples_served = start + count if self._loop else min(start + count, len(self._samples_uv))
        return self._samples_uv.take(np.arange(start, self.samples_served), axis=0, mode="wrap")


def check_channel_count(channels: Sequence[str], device: type[EmulatedAmplifier]) -> None:
    if len(channels) > (most := len(device.usual_channels)):
        raise MudriveError(f"this amplifier has {most} channels, not {len(channels)}; use fewer")


def as_measured(samples_uv: Floats, rate_hz: float, device: type[EmulatedAmplifier]) -> Floats:
    missing = ~np.isfinite(samples_uv)
    level_uv = np.where(missing, 0, samples_uv).sum(axis=0) / np.maximum(1, (~missing).sum(axis=0))
    centred_uv = np.where(missing, 0, samples_uv - level_uv)
    ratio = Fraction(device.rate_hz / rate_hz).limit_denominator(2000)
    measured_uv: Floats = signal.resample_poly(centred_uv, ratio.numerator, ratio.denominator, padtype="edge")
    if device.high_pass_hz:
        sections = signal.butter(1, device.high_pass_hz, "highpass", fs=device.rate_hz, output="sos")
        measured_uv = signal.sosfilt(sections, measured_uv - measured_uv[0], axis=0)
    else:
        measured_uv += level_uv
    measured_uv[missing[np.arange(len(measured_uv)) * ratio.denominator // ratio.numerator]] = np.nan
    return measured_uv
