"""Loboda et al.: each mirror pair of links votes for the hand opposite the side whose phase locking rose more."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray
from scipy import signal
from sklearn.pipeline import make_pipeline

from edge.decoding import REST
from edge.features import hilbert_plv
from edge.signal import Link
from firmware_bridge.errors import MudriveError
from host.learning import Dataset, Examples, Votes, calibrate, fit_for_few_features, held_out_loss, softmax_classifier
from host.methods.common.contract import FitOptions, Model
from host.recordings import grid_position

CHANNELS = ("FCz", "Cz", "CPz", "FC3", "C3", "CP3", "FC4", "C4", "CP4")
BANDS_HZ = {"mu": (8.0, 12.0), "beta": (12.0, 30.0)}

_RATE_HZ = 128
_FILTER_S, _LOCKING_S = 0.5, 1.0
_SITES_PER_LINE = 3
_VOTE_SIGNS = {REST: 0.0, "left": 1.0, "right": -1.0}


def fit(dataset: Dataset, options: FitOptions) -> Model:
    """In mu or beta, whichever does better on held-out training trials."""
    if options.classifier is None and not set(dataset.classes) <= set(_VOTE_SIGNS):
        raise MudriveError(
            f"the vote tells left from right and cannot learn {', '.join(dataset.classes)}; "
            "use --classes rest,left,right, or --classifier lda"
        )
    candidates = [_relative_to_rest(dataset, band_hz) for band_hz in BANDS_HZ.values()]
    fit_vote = None if options.classifier else partial(_fit_vote, dataset.classes)
    feature_set, examples = min(candidates, key=lambda candidate: held_out_loss(candidate[1], fit_vote))
    return Model(feature_set, fit_vote(examples) if fit_vote else fit_for_few_features(options.classifier, examples))


def mirror_links(channels: Sequence[str]) -> list[tuple[str, str]]:
    """The left hemisphere's links, then their mirror images in the same order.

    They join the midline sites nearest Cz to the sites nearest C3, three of each at most. With no midline site, they
    join those sites to each other.
    """
    at = {position: name for name in channels if (position := grid_position(name))}
    midline = sorted((site for site in at if site[0] == 0), key=lambda site: abs(site[1]))[:_SITES_PER_LINE]
    mirrored = ((x, y) for x, y in at if x < 0 and (-x, y) in at)
    left = sorted(mirrored, key=lambda site: np.hypot(1.1 * (site[0] + 2), site[1]))[:_SITES_PER_LINE]
    links = [(middle, side) for middle in midline for side in left] or list(combinations(left, 2))
    if not links:
        raise MudriveError(
            f"plv-vote finds no mirror pair of links among {', '.join(channels)}; it needs sites such as C3, Cz and C4"
        )
    return [(at[sign * a[0], a[1]], at[sign * b[0], b[1]]) for sign in (1, -1) for a, b in links]


def analytic_filter(band_hz: tuple[float, float], rate_hz: float) -> NDArray[np.complex128]:
    """The real part is a linear-phase FIR band-pass, and the imaginary part its Hilbert transform."""
    half = round(_FILTER_S * rate_hz / 2)
    low_pass = signal.firwin(2 * half + 1, (band_hz[1] - band_hz[0]) / 2, fs=rate_hz)
    taps = 2 * low_pass * np.exp(1j * np.pi * sum(band_hz) * np.arange(-half, half + 1) / rate_hz)
    # Detrending the taps is the same as detrending every stretch that they cover.
    return np.asarray(signal.detrend(taps.real) + 1j * signal.detrend(taps.imag))


def _relative_to_rest(dataset: Dataset, band_hz: tuple[float, float]) -> tuple[hilbert_plv.Features, Examples]:
    pairs = mirror_links(dataset.channels)
    plain = hilbert_plv.Features(
        rate_hz=_RATE_HZ,
        window_s=_FILTER_S + _LOCKING_S,
        band_hz=band_hz,
        taps=tuple((tap.real, tap.imag) for tap in analytic_filter(band_hz, _RATE_HZ).tolist()),
        links=tuple(map(Link, pairs)),
    )
    examples = dataset.examples(plain)
    # With no rest to compare with, the baseline lies midway between the tasks.
    labels = [dataset.classes.index(REST)] if REST in dataset.classes else range(len(dataset.classes))
    baseline = np.mean([examples.features[examples.labels == label].mean(axis=0) for label in labels], axis=0)
    links = tuple(Link(pair, offset=offset) for pair, offset in zip(pairs, baseline.tolist(), strict=True))
    return msgspec.structs.replace(plain, links=links), examples._replace(features=examples.features - baseline)


def _fit_vote(classes: Sequence[str], examples: Examples) -> Any:
    """The majority alone decides which hand is likelier. Training sets only how sure it is, and when it is rest."""
    votes = Votes(examples.features.shape[1] // 2)
    signs = np.array([_VOTE_SIGNS[name] for name in classes])
    weights = np.tile(signs, (votes.pair_count, 1))
    scores = votes.transform(examples.features) @ weights
    slope, offsets = calibrate(scores, examples, offset_groups=np.abs(signs)[None])
    return make_pipeline(votes, softmax_classifier(slope * weights, offsets))
