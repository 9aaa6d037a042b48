"""The published methods' kernels against independent libraries."""

import msgspec
import numpy as np
import pytest
import pywt
from mne.time_frequency import tfr_array_morlet
from scipy import signal
from statsmodels.regression.linear_model import yule_walker as statsmodels_yule_walker

from edge.features import hilbert_plv, morlet_plv, wavelet, welch, yule_walker
from edge.signal.filters import Band
from edge.signal.phase_locking import Link
from host.methods.common.reactive_band import CYCLES, FREQUENCIES_HZ, all_pairs, locking, morlet_phasors
from host.methods.plv_vote import BANDS_HZ, analytic_filter
from host.methods.wavelet_lda import COIFLET_4

CHANNELS = ("C3", "Cz", "C4")  # an odd number, which the kernels' pairing of channels must cope with
PAIRS = (("C4", "C3"), ("Cz", "C4"))
OFFSETS_UV = np.array([75_000, -40_000, 0])
BAND = Band.butterworth(5, 35, rate_hz=128, order=2)
SPECTRUM_HZ = tuple(map(float, range(8, 31, 2)))


def related_noise(rate_hz, *, seconds=5):
    sources = np.random.default_rng(0).normal(scale=10, size=(seconds * rate_hz, 4))
    return sources[:, :3] + sources[:, 3:] * [1.5, 0.2, 1.0]


def last_features(feature_set, samples_uv, stream=None):
    stream = stream or feature_set.open(CHANNELS)
    stream.reset()
    for hop in samples_uv.reshape(-1, feature_set.hop_samples, len(CHANNELS)):
        stream.push(hop)
    return stream.features().copy()


def band_passed(samples_uv):
    return signal.sosfilt(np.array(BAND.sections), samples_uv - samples_uv[0], axis=0)


def plv(analytic, pair):
    """Across the first axis, with channels last."""
    first, second = (np.angle(analytic[..., CHANNELS.index(name)]) for name in pair)
    return np.abs(np.exp(1j * (first - second)).mean(axis=0))


def wavelet_features(**changes):
    return wavelet.Features(**{"rate_hz": 256, "window_s": 1, "low_pass": COIFLET_4, "log": False, **changes})


def welch_features(**changes):
    settings = {"window_s": 1, "segment_s": 0.5, **changes}
    return welch.Features(rate_hz=128, band=BAND, frequencies_hz=SPECTRUM_HZ, **settings)


def yule_walker_features(order=16):
    return yule_walker.Features(rate_hz=128, window_s=1, band=BAND, order=order, frequencies_hz=SPECTRUM_HZ)


def hilbert_features(band_hz=(8, 12)):
    taps = tuple((tap.real, tap.imag) for tap in analytic_filter(band_hz, 128).tolist())
    return hilbert_plv.Features(rate_hz=128, window_s=1.5, band_hz=band_hz, taps=taps, links=tuple(map(Link, PAIRS)))


def morlet_features():
    links = (Link(PAIRS[0], (30, 43), 0.25), Link(PAIRS[1], (37, 50), 0.5))
    return morlet_plv.Features(rate_hz=64, window_s=2, frequencies_hz=FREQUENCIES_HZ, cycles=CYCLES, links=links)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(("window_s", "log"), [(1, False), (1, True), (2, False), (0.4375, False)])
def test_wavelet_energies_are_those_of_pywavelets(window_s, log):
    samples_uv = related_noise(256) + OFFSETS_UV
    _, d4, d3, *_ = pywt.wavedec(samples_uv[-round(256 * window_s) :].T, "coif4", level=4)
    energies = np.c_[np.mean(d3**2, axis=1), np.mean(d4**2, axis=1)].ravel()
    found = last_features(wavelet_features(window_s=window_s, log=log), samples_uv)
    np.testing.assert_allclose(found, np.log(energies) if log else energies, rtol=1e-8)


@pytest.mark.parametrize(("window_s", "segment_s"), [(1, 0.5), (2, 0.5), (1, 1)])
def test_welch_spectra_are_those_of_scipy(window_s, segment_s):
    samples_uv = (related_noise(128) + OFFSETS_UV)[8:]
    window = band_passed(samples_uv)[-128 * window_s :]
    frequencies_hz, density = signal.welch(window.T, 128, nperseg=round(128 * segment_s))
    found = last_features(welch_features(window_s=window_s, segment_s=segment_s), samples_uv)
    np.testing.assert_allclose(np.exp(found), density[:, np.isin(frequencies_hz, SPECTRUM_HZ)].ravel(), rtol=1e-8)


@pytest.mark.parametrize("order", [1, 5, 16])
def test_yule_walker_spectra_are_those_of_statsmodels(order):
    samples_uv, expected = related_noise(128) + OFFSETS_UV, []
    for channel in band_passed(samples_uv)[-128:].T:
        fitted = statsmodels_yule_walker(channel, order, method="mle", demean=False, result_object=True)
        expected += list(2 / 128 * abs(signal.freqz(fitted.sigma, np.r_[1, -fitted.rho], SPECTRUM_HZ, fs=128)[1]) ** 2)
    np.testing.assert_allclose(np.exp(last_features(yule_walker_features(order), samples_uv)), expected, rtol=1e-7)


@pytest.mark.parametrize("band_hz", BANDS_HZ.values())
def test_hilbert_plv_is_that_of_scipy_whatever_the_drift(band_hz):
    samples_uv, taps = related_noise(128), analytic_filter(band_hz, 128).real
    np.testing.assert_allclose(taps, taps[::-1], atol=1e-12)  # linear phase
    analytic = signal.hilbert(signal.lfilter(taps, 1, samples_uv, axis=0), axis=0)[256:384]
    drifting_uv = samples_uv + OFFSETS_UV + np.outer(np.arange(len(samples_uv)), [30, -5, 0])
    found = last_features(hilbert_features(band_hz), drifting_uv[:384])
    np.testing.assert_allclose(found, [plv(analytic, pair) for pair in PAIRS], atol=0.005)


def test_morlet_plv_is_that_of_mne():
    feature_set, samples_uv = morlet_features(), related_noise(64)
    # The wavelets are centred between two samples, so the oracle runs at twice the rate.
    doubled = signal.resample(samples_uv, 2 * len(samples_uv))
    maps = tfr_array_morlet(doubled.T[None], 128, np.array(FREQUENCIES_HZ), n_cycles=CYCLES)[0]
    analytic = maps.T[2 * 128 + 63 :: 8][:17]
    expected = [plv(analytic, k.channels)[slice(*k.filters)].mean() - k.offset for k in feature_set.links]
    np.testing.assert_allclose(last_features(feature_set, samples_uv[:256] + OFFSETS_UV), expected, atol=0.002)


def test_the_search_for_pairs_measures_the_plv_that_runs_live():
    feature_set, samples_uv = morlet_features(), related_noise(64, seconds=2)
    searched = locking(morlet_phasors(samples_uv.T[None], np.arange(0, 65, 4), 64))[0]
    columns = [all_pairs(CHANNELS).index(pair) for pair in [("C3", "C4"), ("Cz", "C4")]]
    expected = [
        searched[slice(*k.filters), c].mean() - k.offset for k, c in zip(feature_set.links, columns, strict=True)
    ]
    np.testing.assert_allclose(last_features(feature_set, samples_uv), expected, atol=1e-5)


@pytest.mark.parametrize(
    "make", [wavelet_features, welch_features, yule_walker_features, hilbert_features, morlet_features]
)
def test_nothing_from_before_a_reset_is_left_and_silence_is_finite(make):
    feature_set = make()
    samples_uv = related_noise(feature_set.rate_hz)
    window_uv = samples_uv[: feature_set.window_hops * feature_set.hop_samples]
    used = feature_set.open(CHANNELS)
    last_features(feature_set, 1e4 * samples_uv[: -feature_set.hop_samples], used)
    np.testing.assert_allclose(last_features(feature_set, window_uv, used), last_features(feature_set, window_uv))
    assert np.isfinite(last_features(feature_set, 0 * window_uv)).all()


@pytest.mark.parametrize(
    ("make", "changes", "message"),
    [
        (wavelet_features, {"low_pass": (0.5, 0.5)}, "24 taps"),
        (wavelet_features, {"window_s": 0.05}, "24 taps"),
        (welch_features, {"segment_s": 2}, "divide the window"),
        (welch_features, {"segment_s": 0.3}, "divide the window"),
        (yule_walker_features, {"order": 128}, "order"),
        (hilbert_features, {"links": (Link(("C3", "Pz")),)}, "channels of the model"),
        (hilbert_features, {"taps": ()}, "do not fit"),
        (hilbert_features, {"window_s": 0.5}, "do not fit"),
        (morlet_features, {"links": (Link(PAIRS[0], (40, 51)),)}, "does not exist"),
    ],
)
def test_settings_that_would_overrun_a_buffer_are_refused(make, changes, message):
    with pytest.raises(ValueError, match=message):
        msgspec.structs.replace(make(), **changes).open(CHANNELS)
