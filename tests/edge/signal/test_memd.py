import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import argrelmax

from edge.signal.memd import decompose, mean_envelope, spread_axes

RATE_HZ = 256
T = np.arange(4 * RATE_HZ) / RATE_HZ
MIDDLE = slice(RATE_HZ // 2, -RATE_HZ // 2)


def _mirrored_spline(knots, values, count):
    """Mirrored at both ends for ever, a signal is periodic."""
    period = 2 * (count - 1)
    places = np.r_[knots, period - knots[::-1], period + knots[0]]
    return CubicSpline(places, np.vstack([values, values[::-1], values[:1]]), bc_type="periodic")(np.arange(count))


@pytest.mark.parametrize(("count", "channels"), [(40, 2), (256, 9), (875, 3)])
def test_the_mean_envelope_equals_scipys_splines(count, channels):
    signal = np.random.default_rng(count).normal(size=(count, channels))
    values = np.column_stack([signal, np.linalg.norm(signal, axis=1)])
    axes = spread_axes(channels)
    peaks = [argrelmax(signal @ direction)[0] for direction in (*axes, *-axes)]
    expected = np.mean([_mirrored_spline(knots, values[knots], count) for knots in peaks], axis=0)
    found = np.empty_like(values)
    assert mean_envelope(signal, axes, found)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("channels", [2, 3, 9])
def test_the_axes_cover_the_sphere_more_evenly_than_random_ones(channels):
    def imbalance(axes):
        return np.linalg.norm(axes.T @ axes / len(axes) - np.eye(channels) / channels)

    axes = spread_axes(channels)
    random = np.random.default_rng(0).normal(size=(200, *axes.shape))
    random /= np.linalg.norm(random, axis=2, keepdims=True)
    np.testing.assert_allclose(np.linalg.norm(axes, axis=1), 1)
    assert imbalance(axes) < np.median([imbalance(draw) for draw in random])


def test_each_tone_lands_in_the_same_mode_of_every_channel():
    # Channel by channel, EMD would put the last channel's 11 Hz in its first mode.
    amplitudes = np.array([[1.0, 0.8, 1.2, 0.0], [1.0, 0.0, 0.7, 1.0], [0.0, 1.0, 0.9, 1.1]])
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, amplitudes.shape)
    tones = amplitudes[:, None] * np.sin(2 * np.pi * np.outer((37, 11, 3), T)[..., None] + phases[:, None])
    modes = decompose(tones.sum(axis=0), spread_axes(4), 3)
    assert np.sqrt(((modes[:3] - tones)[:, MIDDLE] ** 2).mean(axis=1)).max() < 0.05


@pytest.mark.parametrize("mode_count", [1, 3, 12])
def test_the_modes_and_the_residue_add_up_to_the_signal(mode_count):
    signal = np.random.default_rng(1).normal(size=(300, 5))
    modes = decompose(signal, spread_axes(5), mode_count)
    assert modes[0].std() > 0.5
    np.testing.assert_allclose(modes.sum(axis=0), signal, atol=1e-12)


@pytest.mark.parametrize("signal", [np.zeros((50, 2)), np.outer(T[:50], (1, -2)), np.ones((2, 2))])
def test_what_does_not_oscillate_is_all_residue(signal):
    modes = decompose(signal, spread_axes(2), 2)
    assert not modes[:2].any()
    np.testing.assert_array_equal(modes[2], signal)
