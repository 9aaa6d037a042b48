"""Gestures that no model's steps carry: from an EMG input, or from the jaw while there is no model."""

import numpy as np

from edge.control import AttentionSettings
from edge.decoding import GestureDetector, GestureSettings
from firmware_bridge.amplifiers import Amplifier
from firmware_bridge.arrays import Floats


class Clenches:
    def __init__(self, amplifier: Amplifier, settings: AttentionSettings) -> None:
        self._amplifier, channels = amplifier, amplifier.channels
        self._emg = [column for column, name in enumerate(channels) if name == settings.emg_channel]
        self._jaw = [column for column in range(len(channels)) if settings.jaw and column not in self._emg]
        self._detectors = [(columns, self._new_detector(columns)) for columns in (self._emg, self._jaw) if columns]
        for columns, _ in self._detectors:  # compiles
            self._new_detector(columns).push(np.zeros((round(amplifier.rate_hz), len(columns))))

    def hear(self, samples_uv: Floats, *, with_jaw: bool) -> list[str]:
        return [
            gesture
            for columns, detector in self._detectors
            if with_jaw or columns is self._emg
            for gesture in detector.push(samples_uv[:, columns])
            if gesture
        ]

    def problem(self, quality: dict[str, str]) -> str | None:
        """Why no clench could be heard, given each channel's state."""
        states = list(quality.items())
        bad: list[str] = []
        for columns, _ in self._detectors:
            bad = [" ".join(states[column]) for column in columns if states[column][1] != "good"]
            if 2 * len(bad) < len(columns):
                return None
        return "; ".join(bad) or None

    def _new_detector(self, columns: list[int]) -> GestureDetector:
        rate_hz, rail_uv = self._amplifier.rate_hz, np.array(self._amplifier.rail_uv)[columns]
        return GestureDetector(GestureSettings(), channel_count=len(columns), rate_hz=rate_hz, rail_uv=rail_uv)
