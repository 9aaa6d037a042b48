"""Filter-bank covariances in the tangent space at the person's own mean, then shrinkage LDA."""

from pyriemann.geometry.mean import mean_riemann

from edge._features import covariance, tangent
from edge._signal.filters import Band
from firmware_bridge._amplifiers.mobilab import USUAL_CHANNELS
from host._methods import FitOptions, Model
from host._training.classifiers import fit_classifier
from host._training.dataset import Dataset

CHANNELS = USUAL_CHANNELS

_RATE_HZ = 160
_WINDOW_S = 1.0
_BANDS_HZ = ((8, 13), (13, 20), (20, 30))
_MOST_MATRICES_FOR_MEAN = 300


def fit(dataset: Dataset, options: FitOptions) -> Model:
    bands = tuple(Band.butterworth(low, high, rate_hz=_RATE_HZ) for low, high in _BANDS_HZ)
    flat = dataset.examples(covariance.Features(rate_hz=_RATE_HZ, window_s=_WINDOW_S, bands=bands)).features
    size = len(dataset.channels)
    matrices = flat[:: 1 + len(flat) // _MOST_MATRICES_FOR_MEAN].reshape(-1, len(bands), size, size)
    references = tuple(tuple(mean_riemann(matrices[:, b], tol=1e-5).ravel().tolist()) for b in range(len(bands)))
    feature_set = tangent.Features(rate_hz=_RATE_HZ, window_s=_WINDOW_S, bands=bands, references=references)
    return Model(feature_set, fit_classifier(options.classifier or "lda", dataset.examples(feature_set)))
