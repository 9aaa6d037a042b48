"""One step of each method beside its peers, interleaved in one process."""

import importlib
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import signal

from edge.decoding.decoder import Decoder, warm_up
from edge.signal.resample import design_phases
from edge.signal.step_grid import STEPS_PER_S
from firmware_bridge.amplifiers.mobilab import RATE_HZ
from firmware_bridge.arrays import Floats
from firmware_bridge.emulators.mobilab import Emulator
from host.demo.playback import as_measured
from host.learning.runs import Run
from host.methods.common.contract import DEFAULT_METHOD, FitOptions, find_method
from host.recordings.recording import Recording
from host.training.pipeline import TrainOptions, train_in_memory

OURS, PLAIN, LIBRARIES = "ours", "plain", "libraries"

_HOP = int(RATE_HZ) // STEPS_PER_S
_TURN_HOPS = 4 * STEPS_PER_S


class Result(NamedTuple):
    durations_us: dict[str, Floats]
    """Of each update, for `OURS` and for each peer."""
    largest_difference: float


class _PeerResampler:
    """One matrix product over the hop and its history, which is several times faster than `upfirdn`."""

    def __init__(self, to_hz: int, first_sample: Floats) -> None:
        up, down = Fraction(to_hz, int(RATE_HZ)).as_integer_ratio()
        phases = design_phases(up, down)
        kept = -(-phases.shape[1] // down) * down
        responses = signal.upfirdn(phases.T.ravel(), np.eye(kept + _HOP), up, down, axis=0)
        self._matrix = None if up == down else responses[kept * up // down : (kept + _HOP) * up // down].copy()
        self._recent = np.tile(first_sample, (kept + _HOP, 1))

    def convert(self, hop_uv: Floats) -> Floats:
        if self._matrix is None:
            return hop_uv
        self._recent = np.concatenate([self._recent[_HOP:], hop_uv])
        return self._matrix @ self._recent


class Contest:
    """Our side is the whole `Decoder.push`, on the bundle that training makes: guards, gestures, evidence and commands.

    A peer only resamples, computes the features, re-centres and gives probabilities.
    """

    def __init__(self, method: str, train: Sequence[Recording], test: Recording, *, channels: Sequence[str]) -> None:
        training = train_in_memory(train, TrainOptions(method=method, channels=channels, prior="none", trigger="hold"))
        self._bundle, self._model = training.bundle, find_method(method).fit(training.dataset, FitOptions())
        modules = ({PLAIN: "plain"} if method == DEFAULT_METHOD else {}) | {LIBRARIES: method.replace("-", "_")}
        self._peers = {side: importlib.import_module(f"benchmarks.peers.{name}").Peer for side, name in modules.items()}
        samples_uv = as_measured(Run(test, training.dataset.channels).samples_uv, test.rate_hz, Emulator)
        self._hops = np.ascontiguousarray(samples_uv[: len(samples_uv) // _HOP * _HOP]).reshape(-1, _HOP, len(channels))
        warm_up(self._bundle, rate_hz=RATE_HZ)

    def run(self, *, seconds: int) -> Result:
        """The sides take turns of four seconds of signal. It ends at the first artifact, where they would part."""
        channels, feature_set = self._bundle.config.channels, self._model.feature_set
        sides = {OURS: Decoder(self._bundle, channels=channels, rate_hz=RATE_HZ).push}
        sides |= {side: self._open_peer(side) for side in self._peers}
        hops = list(self._hops[: seconds * STEPS_PER_S])
        outputs, durations_ns = ({side: [] for side in sides} for _ in range(2))
        for start in range(0, len(hops), _TURN_HOPS):
            for side, step in sides.items():
                for hop in hops[start : start + _TURN_HOPS]:
                    started_ns = time.perf_counter_ns()
                    output = step(hop)
                    ended_ns = time.perf_counter_ns()
                    durations_ns[side].append(ended_ns - started_ns)
                    outputs[side].append(output)

        ours = [steps[0].p for steps in outputs.pop(OURS)]
        first, stride = feature_set.window_hops - 1, STEPS_PER_S // feature_set.updates_per_s
        blocked = next((n for n in range(first, len(ours)) if ours[n] is None), len(ours))
        updates = range(first, blocked - stride + 1, stride)
        difference = np.max([np.abs(list(ours[n].values()) - p[n]) for p in outputs.values() for n in updates])
        durations_us = {
            side: np.array([sum(ns[n : n + stride]) for n in updates]) / 1e3 for side, ns in durations_ns.items()
        }
        return Result(durations_us, float(difference))

    def _open_peer(self, side: str) -> Callable[[Floats], Floats | None]:
        step = self._peers[side](self._model, self._bundle.config.channels).step
        convert = _PeerResampler(self._model.feature_set.rate_hz, self._hops[0, 0]).convert
        return lambda hop_uv: step(convert(hop_uv))
