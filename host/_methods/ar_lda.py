"""Chaudhary et al.: Yule-Walker spectra from 8 to 30 Hz, then LDA."""

from edge._features import yule_walker
from host._methods import FitOptions, Model, _spectra
from host._training.classifiers import fit_for_few_features
from host._training.dataset import Dataset

CHANNELS = _spectra.CHANNELS
ORDER = 16


def fit(dataset: Dataset, options: FitOptions) -> Model:
    feature_set = yule_walker.Features(
        rate_hz=_spectra.RATE_HZ,
        window_s=_spectra.WINDOW_S,
        band=_spectra.band_pass(),
        order=ORDER,
        frequencies_hz=_spectra.FREQUENCIES_HZ,
    )
    return Model(feature_set, fit_for_few_features(options.classifier, dataset.examples(feature_set)))
