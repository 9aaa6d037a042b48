"""One step of each method beside a version on the usual libraries, interleaved in one process."""

import importlib
import time
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import signal

from edge.decoding.decoder import Decoder, warm_up
from edge.decoding.evidence import REST, EvidenceSettings
from edge.signal.resample import design_phases
from edge.signal.step_grid import STEPS_PER_S
from firmware_bridge.amplifiers.mobilab import RATE_HZ
from firmware_bridge.arrays import Floats
from firmware_bridge.emulators.mobilab import Emulator
from host.demo.playback import as_measured
from host.learning.runs import Run
from host.learning.selection import select_dataset
from host.methods.common.contract import FitOptions, find_method
from host.recordings.recording import Recording
from host.training.pipeline import assemble_bundle

_HOP = int(RATE_HZ) // STEPS_PER_S
_TURN_HOPS = 4 * STEPS_PER_S


class Result(NamedTuple):
    ours_us: Floats
    peer_us: Floats
    largest_difference: float


class _PeerResampler:
    """scipy's polyphase filter over the hop and its history."""

    def __init__(self, to_hz: int, first_sample: Floats) -> None:
        self._up, self._down = Fraction(to_hz, int(RATE_HZ)).as_integer_ratio()
        phases = design_phases(self._up, self._down)
        self._taps, kept = phases.T.ravel(), -(-phases.shape[1] // self._down) * self._down
        self._recent = np.tile(first_sample, (kept + _HOP, 1))
        self._outputs = slice(kept * self._up // self._down, (kept + _HOP) * self._up // self._down)

    def convert(self, hop_uv: Floats) -> Floats:
        if self._up == self._down:
            return hop_uv
        self._recent = np.concatenate([self._recent[_HOP:], hop_uv])
        return signal.upfirdn(self._taps, self._recent, self._up, self._down, axis=0)[self._outputs]


class Contest:
    """Our side is the whole `Decoder`. The peer has no quality gate, artifact gate or evidence to pay for."""

    def __init__(self, method: str, train: Sequence[Recording], test: Recording, *, channels: Sequence[str]) -> None:
        dataset = select_dataset(train, channels=channels, classes=None, preferred_channels=())
        self._model = find_method(method).fit(dataset, FitOptions())
        self._bundle = assemble_bundle(
            self._model,
            dataset.examples(self._model.feature_set).features,
            method=method,
            channels=dataset.channels,
            classes=dataset.classes,
            evidence=EvidenceSettings(thresholds={name: 0.9 for name in dataset.classes if name != REST}),
            trained_on=(),
            scores={},
        )
        self._peer_class = importlib.import_module(f"benchmarks.peers.{method.replace('-', '_')}").Peer
        samples_uv = as_measured(Run(test, dataset.channels).samples_uv, test.rate_hz, Emulator)
        self._hops = np.ascontiguousarray(samples_uv[: len(samples_uv) // _HOP * _HOP]).reshape(-1, _HOP, len(channels))
        warm_up(self._bundle, rate_hz=RATE_HZ)

    def run(self, *, seconds: int) -> Result:
        """The sides take turns of four seconds of signal. It ends at the first artifact, where they would part."""
        channels, feature_set = self._bundle.config.channels, self._model.feature_set
        decoder = Decoder(self._bundle, channels=channels, rate_hz=RATE_HZ)
        peer, resampler = self._peer_class(self._model, channels), _PeerResampler(feature_set.rate_hz, self._hops[0, 0])
        hops = list(self._hops[: seconds * STEPS_PER_S])
        ours, theirs, ours_ns, peer_ns = [], [], [], []
        for start in range(0, len(hops), _TURN_HOPS):
            for hop in hops[start : start + _TURN_HOPS]:
                started_ns = time.perf_counter_ns()
                steps = decoder.push(hop)
                ours_ns.append(time.perf_counter_ns() - started_ns)
                ours.append(steps[0].p)
            for hop in hops[start : start + _TURN_HOPS]:
                started_ns = time.perf_counter_ns()
                p = peer.step(resampler.convert(hop))
                peer_ns.append(time.perf_counter_ns() - started_ns)
                theirs.append(p)

        first, stride = feature_set.window_hops - 1, STEPS_PER_S // feature_set.updates_per_s
        blocked = next((n for n in range(first, len(ours)) if ours[n] is None), len(ours))
        updates = range(first, blocked - stride + 1, stride)
        difference = max(np.abs(list(ours[n].values()) - theirs[n]).max() for n in updates)
        ours_us, peer_us = (np.array([sum(ns[n : n + stride]) for n in updates]) / 1e3 for ns in (ours_ns, peer_ns))
        return Result(ours_us, peer_us, float(difference))
