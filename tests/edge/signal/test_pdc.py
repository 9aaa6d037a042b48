import msgspec
import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.api import VAR

from edge.features.pdc import Features
from edge.signal.mvar import Mvar, fit_mvar
from edge.signal.pdc import out_in_rates, squared_pdc

CYCLES = np.linspace(0.02, 0.48, 24)
NOISE_SCALES = np.array([1.0, 1.3, 0.8, 1.0, 1.2])

# Example 3 of Baccala and Sameshima (2001), as (lag - 1, to, from).
LAGS = np.zeros((3, 5, 5))
LAGS[0, 0, 0], LAGS[1, 0, 0] = 0.95 * np.sqrt(2), -0.9025
LAGS[1, 1, 0], LAGS[2, 2, 0], LAGS[1, 3, 0] = 0.5, -0.4, -0.5
LAGS[0, 3:, 3:] = 0.25 * np.sqrt(2) * np.array([[1, 1], [-1, 1]])
BETWEEN = ~np.eye(5, dtype=bool)
LINKED = LAGS.any(axis=0)


@pytest.fixture(scope="module")
def realisations():
    """(200, 2000, 5)"""
    x = np.random.default_rng(0).normal(size=(2200, 200, 5)) * NOISE_SCALES
    for n in range(3, len(x)):
        x[n] += sum(x[n - 1 - r] @ LAGS[r].T for r in range(3))
    return x[200:].transpose(1, 0, 2)


def test_a_known_process_gives_its_order_coefficients_and_noise(realisations):
    models = [fit_mvar(x, 8) for x in realisations[:30]]
    assert {len(model.polynomial) - 1 for model in models} == {3}
    np.testing.assert_allclose(np.mean([m.polynomial for m in models], axis=0), [np.eye(5), *-LAGS], atol=0.04)
    np.testing.assert_allclose(np.mean([m.noise.diagonal() for m in models], axis=0), NOISE_SCALES**2, rtol=0.03)


def test_on_one_channel_the_recursion_is_burgs(realisations):
    x = realisations[0, :200, :1]
    polynomial = fit_mvar(x, 2).polynomial
    np.testing.assert_allclose(-polynomial[1:, 0, 0], burg(x[:, 0], 2)[0], atol=1e-6)


def test_the_estimates_and_their_variances_are_near_least_squares(realisations):
    model, reference = fit_mvar(realisations[0], 8), VAR(realisations[0]).fit(3)
    errors = reference.stderr[1:].reshape(3, 5, 5).transpose(0, 2, 1)
    assert np.abs((model.polynomial[1:] + reference.coefs) / errors).max() < 0.3
    np.testing.assert_allclose(np.einsum("ii,jrr->rij", model.noise, model.uncertainty), errors**2, rtol=0.03)


def test_pdc_matches_the_analytic_one(realisations):
    spectrum = np.eye(5) - np.tensordot(np.exp(-2j * np.pi * np.outer(CYCLES, (1, 2, 3))), LAGS, 1)
    analytic = abs(spectrum) ** 2 / (abs(spectrum) ** 2).sum(axis=1, keepdims=True)
    exact = Mvar(np.array([np.eye(5), *-LAGS]), np.eye(5), np.zeros((5, 3, 3)))
    np.testing.assert_allclose(squared_pdc(exact, CYCLES)[0], analytic, atol=1e-12)
    estimates = [squared_pdc(fit_mvar(x, 8), CYCLES)[0] for x in realisations[:30]]
    np.testing.assert_allclose(np.mean(estimates, axis=0), analytic, atol=0.025)


def test_true_links_are_found_and_absent_ones_five_times_in_a_hundred(realisations):
    found = np.mean([np.greater(*squared_pdc(fit_mvar(x, 8), CYCLES)) for x in realisations], axis=(0, 1))
    assert found[LINKED & BETWEEN].min() > 0.99
    assert found[~LINKED & BETWEEN].mean() == pytest.approx(0.05, abs=0.008)
    assert found[~LINKED & BETWEEN].max() < 0.09


@pytest.mark.parametrize(("variances", "freedom"), [((1, 1), 2), ((1, 0), 1), ((1, 3), 1.6)])
def test_the_threshold_is_patnaiks(variances, freedom):
    # At a quarter of the rate, lag 1 is purely imaginary and lag 2 purely real.
    model = Mvar(np.eye(6, 2).reshape(3, 2, 2), np.diag([2.0, 5.0]), np.array([np.diag(variances)] * 2, float))
    level = stats.chi2.ppf(0.95, freedom) * sum(variances) / freedom
    np.testing.assert_allclose(squared_pdc(model, np.array([0.25]))[1][0], [[0, 2 * level], [5 * level, 0]], rtol=1e-6)


def test_the_rate_is_outflow_over_inflow():
    first_drives_second = np.array([[0.6, 0.0], [0.4, 1.0]])
    np.testing.assert_allclose(out_in_rates(first_drives_second), [1 / 0.6, 1 / 1.4])


def _features(samples_uv):
    settings = Features.usual(samples_uv.shape[1])
    stream = settings.open(tuple(map(str, range(samples_uv.shape[1]))))
    stream.reset()
    for hop in np.ascontiguousarray(samples_uv).reshape(-1, settings.hop_samples, samples_uv.shape[1]):
        stream.push(hop)
    return stream.features()


NOISE_UV = np.random.default_rng(2).normal(scale=10, size=(320, 64))
AWKWARD = {
    "average reference": NOISE_UV[:, :6] - NOISE_UV[:, :6].mean(axis=1, keepdims=True),
    "a duplicated channel": NOISE_UV[:, [0, 1, 2, 2]],
    "a flat channel": NOISE_UV[:, :4] * (1, 1, 1, 0),
    "silence": np.zeros((320, 3)),
    "one pure tone": np.outer(np.sin(np.arange(1280) * np.pi / 4), (1, 2, 3)),
    "64 channels": NOISE_UV,
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_signals_give_finite_features(name):
    assert np.isfinite(_features(AWKWARD[name])).all()


def test_gain_and_offset_change_no_feature():
    features = _features(NOISE_UV[:, :9])
    assert features.std() > 0.05
    np.testing.assert_allclose(_features(NOISE_UV[:, :9] * 30 + 50_000), features, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"axes": ((1.0, 0.0),)}, "one value per channel"),
        ({"axes": ()}, "one value"),
        ({"window_s": 0.06}, "too short"),
    ],
)
def test_settings_that_do_not_fit_the_channels_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        msgspec.structs.replace(Features.usual(3), **change).open(("C3", "Cz", "C4"))
