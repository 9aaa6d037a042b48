"""A simulated person's EEG. It exercises the software and says nothing about accuracy on real people."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import signal

from edge.decoding import CLENCH
from firmware_bridge.amplifiers import USUAL_CHANNELS, mobilab
from firmware_bridge.arrays import Floats
from host.recordings import Event, Recording, grid_position

_SOURCE_SITES = ((-2, 0), (0, 0), (2, 0))  # C3, Cz, C4
_SUPPRESSED_SOURCES = {"left": (2,), "right": (0,), "hands": (0, 2), "feet": (1,)}
_RHYTHMS = (((9.0, 12.0), 10.0), ((17.0, 24.0), 5.0))  # mu and beta: band in Hz, RMS in microvolts
_REMAINING_AMPLITUDE = 0.4
_RESPONSE_S = 0.25
_REBOUND_GAIN, _REBOUND_PEAK_S = 1.0, 0.8  # beta doubles
_CLENCH_UV, _MUSCLE_HZ = 60.0, 20.0
_BACKGROUND_UV, _SENSOR_NOISE_UV, _MAINS_UV, _BLINK_UV = 10.0, 1.0, 6.0, 120.0
_MAINS_HZ = 50.0
_BLINK_S, _MEAN_BLINK_GAP_S = 0.3, 6.0


class _FilteredNoise:
    def __init__(self, sections: Floats, *, width: int, rms: float, random: np.random.Generator) -> None:
        self._sections, self._random = sections, random
        self._state = np.zeros((len(sections), 2, width))
        self._scale = rms / np.linalg.norm(signal.sosfilt(sections, signal.unit_impulse(4096)))
        self.draw(1024)

    def draw(self, count: int) -> Floats:
        white = self._random.normal(scale=self._scale, size=(count, self._state.shape[2]))
        noise: Floats
        noise, self._state = signal.sosfilt(self._sections, white, axis=0, zi=self._state)
        return noise


class SimulatedPerson:
    """A sample source: 1/f background, mains hum, blinks, and rhythms that drop opposite the hand in `imagining`.

    Beta rebounds there on letting go. While `clenching`, muscle noise covers every channel.
    """

    def __init__(
        self, *, channels: Sequence[str] = USUAL_CHANNELS, rate_hz: float = mobilab.RATE_HZ, seed: int = 0
    ) -> None:
        self.channels, self.rate_hz = tuple(channels), rate_hz
        self.imagining, self.clenching = "rest", False
        self._random, background_random, *rhythm_randoms, muscle_random = np.random.default_rng(seed).spawn(5)
        sites = np.array([grid_position(name) or (0, -3) for name in channels], float)
        self._source_gains = _spread(np.array(_SOURCE_SITES, float), sites, width=1.2)
        self._background_gains = _spread(sites, sites, width=1.5)
        self._background_gains /= np.linalg.norm(self._background_gains, axis=0)
        self._blink_gains = np.exp((sites[:, 1] - 4) / 2.5)

        # Poles and zeros that alternate at equal ratios make the power fall as 1/f.
        corners = np.exp(-2 * np.pi * 0.5 * 2.0 ** np.arange(8) / rate_hz)
        pink = signal.zpk2sos(corners[1::2], corners[0::2], 1.0)
        self._background = _FilteredNoise(pink, width=len(channels), rms=_BACKGROUND_UV, random=background_random)
        self._rhythms = [
            _FilteredNoise(signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"), width=3, rms=rms, random=r)
            for (band_hz, rms), r in zip(_RHYTHMS, rhythm_randoms, strict=True)
        ]
        muscle = signal.butter(2, (_MUSCLE_HZ, min(100, 0.45 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
        self._muscle = _FilteredNoise(muscle, width=len(channels), rms=_CLENCH_UV, random=muscle_random)
        self._amplitudes = np.ones(len(_SOURCE_SITES))
        self._suppressed: set[int] = set()
        self._let_go_s, self._rebound_gains = np.zeros((2, len(_SOURCE_SITES)))
        self._blink_onset_s = self._random.exponential(_MEAN_BLINK_GAP_S)
        self.samples_served = 0

    def __call__(self, count: int) -> Floats:
        """The next (count, channels) microvolts."""
        t = (self.samples_served + np.arange(count)) / self.rate_hz
        self.samples_served += count
        amplitudes, rebounds = self._modulate(t)
        mu_uv, beta_uv = (rhythm.draw(count) for rhythm in self._rhythms)
        samples_uv: Floats = self._background.draw(count) @ self._background_gains
        samples_uv += (amplitudes * (mu_uv + beta_uv) + rebounds * beta_uv) @ self._source_gains
        samples_uv += _MAINS_UV * np.sin(2 * np.pi * _MAINS_HZ * t)[:, None]
        samples_uv += np.outer(self._blinks_uv(t), self._blink_gains)
        if self.clenching:
            samples_uv += self._muscle.draw(count)
        return samples_uv + self._random.normal(scale=_SENSOR_NOISE_UV, size=samples_uv.shape)

    @property
    def doing(self) -> str:
        return CLENCH if self.clenching else self.imagining

    def follow(self, cue: str | None) -> None:
        """Do what a calibration's label asks."""
        self.clenching = cue == CLENCH
        self.imagining = cue if cue and not self.clenching else "rest"

    def record(self, name: str, cues: Iterable[tuple[str | None, float]]) -> Recording:
        """Follow each label for its seconds. None is time with no cue."""
        parts, events, onset_s = [], [], 0.0
        for label, duration_s in cues:
            self.follow(label)
            parts.append(self(round(duration_s * self.rate_hz)))
            if label:
                events.append(Event(onset_s, len(parts[-1]) / self.rate_hz, label))
            onset_s += len(parts[-1]) / self.rate_hz
        self.follow(None)
        return Recording(
            name=name, channels=self.channels, rate_hz=self.rate_hz, samples_uv=np.vstack(parts), events=tuple(events)
        )

    def calibrate(self, name: str, *, trials_per_task: int = 10, tasks: Sequence[str] = ("left", "right")) -> Recording:
        """One plain run: tasks of 4 s, after rests of random length."""
        order = self._random.permutation(list(tasks) * trials_per_task).tolist()
        return self.record(
            name, (cue for task in order for cue in (("rest", self._random.uniform(3.5, 5.5)), (task, 4.0)))
        )

    def _modulate(self, t: Floats) -> tuple[Floats, Floats]:
        """Each (samples, sources): the gain of both rhythms, and what a rebound adds to beta's."""
        suppressed = set(_SUPPRESSED_SOURCES.get(self.imagining, ()))
        for source in self._suppressed - suppressed:
            depth = (1 - self._amplitudes[source]) / (1 - _REMAINING_AMPLITUDE)
            self._let_go_s[source], self._rebound_gains[source] = t[0], _REBOUND_GAIN * depth
        self._suppressed = suppressed
        target = np.ones(len(_SOURCE_SITES))
        target[list(suppressed)], self._rebound_gains[list(suppressed)] = _REMAINING_AMPLITUDE, 0
        decay = np.exp(-np.arange(1, len(t) + 1) / (_RESPONSE_S * self.rate_hz))
        amplitudes = target + np.outer(decay, self._amplitudes - target)
        self._amplitudes = amplitudes[-1]
        age = (t[:, None] - self._let_go_s) / _REBOUND_PEAK_S
        return amplitudes, self._rebound_gains * (age * np.exp(1 - age)) ** 3

    def _blinks_uv(self, t: Floats) -> Floats:
        blinks_uv = np.zeros(len(t))
        while True:
            blinks_uv += _BLINK_UV * np.sin(np.pi * np.clip((t - self._blink_onset_s) / _BLINK_S, 0, 1)) ** 2
            if self._blink_onset_s + _BLINK_S > t[-1]:
                return blinks_uv
            self._blink_onset_s += _BLINK_S + self._random.exponential(_MEAN_BLINK_GAP_S)


def _spread(sources: Floats, sites: Floats, *, width: float) -> Floats:
    """(sources, sites) gains that fall off with distance on the electrode grid."""
    gains: Floats = np.exp(-((sources[:, None] - sites) ** 2).sum(axis=2) / (2 * width**2))
    return gains
