"""The numba kernels against the libraries that they stand in for."""

from fractions import Fraction

import numpy as np
import pytest
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy import signal

from edge.features import covariance, tangent
from edge.signal import spectral
from edge.signal.covariance import RIDGE_SHARE
from edge.signal.filters import Band, FilterBank
from edge.signal.recentring import Recentring, RecentringSettings
from edge.signal.resample import Resampler, design_phases

BANDS = tuple(Band.butterworth(low, high, rate_hz=160) for low, high in [(8, 13), (13, 20), (20, 30)])


def noise(channel_count, sample_count=480):
    random = np.random.default_rng(channel_count)
    return random.normal(size=(sample_count, channel_count)) @ random.normal(size=(channel_count, channel_count)) + 500


def scipy_bands(samples):
    sections = [signal.butter(4, (band.low_hz, band.high_hz), "bandpass", fs=160, output="sos") for band in BANDS]
    return [signal.sosfilt(s, samples, axis=0, zi=signal.sosfilt_zi(s)[..., None] * samples[0])[0] for s in sections]


def scipy_covariances(samples):
    plain = [band[-160:].T @ band[-160:] / 160 for band in scipy_bands(samples)]
    return np.array([c + RIDGE_SHARE * np.trace(c) / len(c) * np.eye(len(c)) for c in plain])


def last_features(feature_set, samples):
    stream = feature_set.open(tuple(map(str, range(samples.shape[1]))))
    stream.reset()
    for hop in np.split(samples, len(samples) // 10):
        stream.push(hop)
    return stream.features()


@pytest.mark.parametrize("channel_count", [1, 3, 8])
def test_filter_bank_matches_scipy(channel_count):
    samples, bank = noise(channel_count), FilterBank(BANDS, channel_count=channel_count, hop_samples=10)
    ours = np.vstack([bank.filter(hop).copy() for hop in np.split(samples, 48)])
    np.testing.assert_allclose(ours, np.hstack(scipy_bands(samples)), atol=1e-8)


def test_covariances_match_numpy():
    ours = last_features(covariance.Features(rate_hz=160, window_s=1, bands=BANDS), noise(5))
    np.testing.assert_allclose(ours, scipy_covariances(noise(5)).ravel(), atol=1e-8)


@pytest.mark.parametrize("channel_count", [1, 2, 8, 22])
def test_tangent_space_matches_pyriemann(channel_count):
    samples = noise(channel_count)
    references = scipy_covariances(samples[:240])
    stored = tuple(tuple(reference.ravel()) for reference in references)
    ours = last_features(tangent.Features(rate_hz=160, window_s=1, bands=BANDS, references=stored), samples)
    theirs = [tangent_space(c[None], r)[0] for c, r in zip(scipy_covariances(samples), references, strict=True)]
    np.testing.assert_allclose(ours, np.concatenate(theirs), atol=1e-6)


def resample(samples, from_hz):
    resampler = Resampler(from_hz=Fraction(from_hz), to_hz=160, channel_count=samples.shape[1])
    out = np.zeros((len(samples) * 16 // from_hz, 10, samples.shape[1]))
    for step in range(len(out)):
        start, stop = (-(-n * from_hz // 16) for n in (step, step + 1))
        resampler.convert(samples[start:stop], start, 10 * step, out[step])
    return np.vstack(out)


@pytest.mark.parametrize("from_hz", [125, 128, 160, 250, 256, 512])
def test_resampler_matches_scipy(from_hz):
    samples, (up, down) = noise(2, 2 * from_hz), Fraction(160, from_hz).as_integer_ratio()
    theirs = signal.upfirdn(design_phases(up, down).T.ravel(), samples, up, down, axis=0)
    np.testing.assert_allclose(resample(samples, from_hz), theirs[:320], atol=1e-9)


@pytest.mark.parametrize(
    ("from_hz", "tone_hz", "gain"), [(125, 30, 1), (250, 10, 1), (256, 45, 1), (256, 120, 0), (512, 150, 0)]
)
def test_resampler_keeps_the_band_and_drops_aliases(from_hz, tone_hz, gain):
    tone = np.sin(2 * np.pi * tone_hz * np.arange(2 * from_hz) / from_hz)[:, None]
    assert np.sqrt(2) * resample(tone, from_hz)[160:].std() == pytest.approx(gain, abs=0.003)


@pytest.mark.parametrize(("band_count", "size"), [(1, 1), (3, 8), (5, 7), (2, 30)])
@pytest.mark.parametrize("condition", [1, 1e7])
def test_inverse_roots_match_lapack(band_count, size, condition):
    """Condition 1 makes every eigenvalue equal, where a rotation's angle is 0 / 0."""
    rotations = np.linalg.qr(np.random.default_rng(0).normal(size=(band_count, size, size)))[0]
    matrices = rotations * np.geomspace(1, condition, size) @ rotations.swapaxes(1, 2)
    values, vectors = np.linalg.eigh(matrices)
    expected = vectors / np.sqrt(values)[:, None] @ vectors.swapaxes(1, 2)
    np.testing.assert_allclose(spectral.inverse_root(matrices), expected, atol=1e-6)


def test_recentring_follows_pyriemanns_geodesics():
    windows = [scipy_covariances(noise(4)[:stop]) for stop in (160, 320, 480)]
    recentring = Recentring(RecentringSettings(intent_distance=0, window_distance=0, new_person=True), 5 * windows[0])
    expected = windows[0]
    for second, window in enumerate(windows, start=1):
        for _ in range(16):
            recentring.learn(window, 0.0)
        expected = np.array([geodesic_riemann(*pair, 1 / second) for pair in zip(expected, window, strict=True)])
    np.testing.assert_allclose(recentring.reference, expected, atol=1e-6)
