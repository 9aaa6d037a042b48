"""Simulated electrode faults, to lay over EEG on the usual eight channels. Each gives a changed copy."""

import numpy as np

from firmware_bridge.amplifiers import USUAL_CHANNELS


def columns(*names):
    return [USUAL_CHANNELS.index(name) for name in names or USUAL_CHANNELS]


def _changing(names, change):
    def apply(samples_uv):
        changed = samples_uv.copy()
        changed[:, columns(*names)] = change(samples_uv[:, columns(*names)], np.random.default_rng(0))
        return changed

    return apply


def faded(gain, *names):
    return _changing(names, lambda uv, _: gain * uv)


def noisy(noise_uv, *names):
    return _changing(names, lambda uv, random: uv + random.normal(0, noise_uv, uv.shape))


def off(*names):
    return _changing(names, lambda uv, random: random.normal(0, 4, uv.shape))


def flat(*names):
    return _changing(names, lambda uv, _: 0 * uv)


def bridged(share, *names):
    return _changing(
        names, lambda uv, random: uv + share * (uv.mean(axis=1, keepdims=True) - uv) + random.normal(0, 0.3, uv.shape)
    )


def swapped(*names):
    return _changing(names, lambda uv, _: uv[:, ::-1])


def lossy(share):
    return _changing((), lambda uv, random: np.where(random.random((len(uv), 1)) < share, np.nan, uv))
