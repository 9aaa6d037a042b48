"""`ar-lda` on statsmodels, scipy and scikit-learn."""

import numpy as np
from statsmodels.regression.linear_model import yule_walker

from benchmarks.peers._window import SamplesPeer
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class Peer(SamplesPeer):
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        settings = model.feature_set
        super().__init__(model, channels, settings.band)
        lags = np.arange(1, settings.order + 1)
        self._waves = np.exp(-2j * np.pi * np.outer(lags, settings.frequencies_hz) / settings.rate_hz)

    def features(self) -> Floats:
        order = self.settings.order
        fits = [yule_walker(row, order, method="mle", demean=False, result_object=True) for row in self.window]
        coefficients, sigmas = np.array([fit.rho for fit in fits]), np.array([[fit.sigma] for fit in fits])
        return np.log(2 / self.settings.rate_hz * np.abs(sigmas / (1 - coefficients @ self._waves)) ** 2)
