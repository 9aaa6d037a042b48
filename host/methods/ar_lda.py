"""Chaudhary et al.: Yule-Walker spectra from 8 to 30 Hz, then LDA."""

from edge.features import yule_walker
from host.learning import Dataset, fit_for_few_features
from host.methods.common import spectra
from host.methods.common.contract import FitOptions, Model

CHANNELS = spectra.CHANNELS
ORDER = 16


def fit(dataset: Dataset, options: FitOptions) -> Model:
    feature_set = yule_walker.Features(
        rate_hz=spectra.RATE_HZ,
        window_s=spectra.WINDOW_S,
        band=spectra.band_pass(),
        order=ORDER,
        frequencies_hz=spectra.FREQUENCIES_HZ,
    )
    return Model(feature_set, fit_for_few_features(options.classifier, dataset.examples(feature_set)))
