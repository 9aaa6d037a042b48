"""Aldea and Fira: the energy of the Coiflet-4 details D3 (16-32 Hz) and D4 (8-16 Hz), then LDA."""

from edge.features import wavelet
from host.learning import Dataset, fit_for_few_features, held_out_loss
from host.methods.common.contract import FitOptions, Model

CHANNELS = ("C3", "CP3", "P3", "C4", "CP4", "P4")
RATE_HZ = 256
COIFLET_4 = (
    -1.7849909144933469e-06, -3.259647940030751e-06, 3.1229861599195265e-05, 6.233885431278719e-05,
    -0.0002599743371222568, -0.0005890202246332165, 0.0012665610789256603, 0.0037514346971460866,
    -0.0056582838001308835, -0.015211728187697211, 0.02508225333794961, 0.03933442260558915,
    -0.09622042453595264, -0.06662747236681717, 0.43438603311435653, 0.7822389344242826,
    0.41530842700068227, -0.05607731960356926, -0.08126671024919373, 0.02668230466960483,
    0.01606894713157503, -0.007346167936268051, -0.001629492425226786, 0.000892313902537003,
)  # fmt: skip


def fit(dataset: Dataset, options: FitOptions) -> Model:
    """Plain or normalised (log) energies, whichever does better on held-out training trials."""
    normalised, plain = (
        wavelet.Features(rate_hz=RATE_HZ, window_s=1.0, low_pass=COIFLET_4, log=log) for log in (True, False)
    )
    feature_set = min(normalised, plain, key=lambda candidate: held_out_loss(dataset.examples(candidate)))
    return Model(feature_set, fit_for_few_features(options.classifier, dataset.examples(feature_set)))
